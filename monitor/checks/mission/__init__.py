"""The reliability of a mission for the vehicle as it is diagnosed now, from an offline result."""
