"""`profust replay`: runs a file through the monitors, and sums up their records."""
