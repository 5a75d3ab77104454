"""The checks: one file or small folder for each kind of finding."""
