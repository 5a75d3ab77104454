"""The battery: its state, how long it will last, and its check."""
