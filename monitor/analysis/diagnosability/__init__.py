"""Says beforehand which declared faults can be detected and told apart: `profust diagnose`."""
