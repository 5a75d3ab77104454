"""Multirotor samples from PX4 and ArduPilot: their logs, and MAVLink."""
