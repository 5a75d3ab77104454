"""What the core knows of aircraft beyond their tracking: rotors, sensors, and being in the air."""
