"""The level of vibration that PX4's Flight Review paints red, and up to which it is good."""

# The metric is in m/s² from 1.13, and in m/s for each step before.
PX4_VIBRATION, OLD_PX4_VIBRATION = 9.81, 0.04
