"""Flights and services over each vehicle's life, and what they say of the next flight."""
