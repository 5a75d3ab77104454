"""The phase of flight."""

ON_THE_GROUND = "on the ground"
