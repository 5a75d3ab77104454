"""ArduCopter: DataFlash logs, and what its parameters and flight modes mean."""
