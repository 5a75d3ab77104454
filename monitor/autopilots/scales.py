"""The level of vibration from which PX4's Flight Review paints red, and up to which it is good.

See the plot "Vibration Metrics" in its app/plot_app/configured_plots.py. Orange begins at half.
"""

# The metric is in m/s² from 1.13, and in m/s for each step before. Red is 0.04 there, but the
# level grows with a step that no log gives, and sound vehicles fly above it. So twice that is good.
PX4_VIBRATION, OLD_PX4_VIBRATION = 9.81, 0.08
