"""Samples from files and flight logs, and samples and records to files."""
