"""Fault detection and isolation for any plant with a model. docs/faults.md has the method."""
