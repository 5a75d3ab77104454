"""Judges each rotor by the share of its commanded thrust that it delivers."""
