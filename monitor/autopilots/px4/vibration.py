"""The level up to which PX4's vibration metric is good.

It is where Flight Review's plot "Vibration Metrics" turns red: see its
app/plot_app/configured_plots.py. Orange begins at half.
"""

PX4_VIBRATION = 9.81  # m/s², from PX4 1.13
# Before 1.13 the metric is a change of velocity in one IMU step. Red is at 0.04, but the level
# grows with the step, which no log gives, and healthy vehicles exceed it. So twice that is good.
OLD_PX4_VIBRATION = 0.08  # m/s
