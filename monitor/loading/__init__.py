"""Finds our own code: the compiled modules or their sources, and the bundled `models` package."""
