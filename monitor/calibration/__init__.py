"""`profust calibrate`: settings from healthy recordings."""
