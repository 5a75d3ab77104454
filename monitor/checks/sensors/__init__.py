"""Finds sensors that are silent, frozen or biased."""
