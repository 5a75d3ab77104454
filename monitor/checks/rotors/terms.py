"""The terms of the motion, and what is known of their weights before a flight."""

from monitor.checks.settings import Airframe

GRAVITY = 9.80665
# These are the terms' places. Forces are in g, the climb is in m/s, and angles are in radians.
ONE, LOAD, CLIMB, DRAG, DRAG_X, DRAG_Y, INFLOW, SPIN_UP = range(8)
RATE, TURNING, TERMS = 8, 11, 14  # a rate and an angular acceleration for each axis

# A sideways force of 1 g tilts the vehicle with about this share of the hover thrust, either way.
_DRAG_TORQUE = 0.15
Prior = list[tuple[int, float, float]]  # each term's place, its weight, and that weight's spread


def priors(airframe: Airframe) -> list[Prior]:
    """For the lift and the three torques, as shares of the hover thrust at the rotors' arm.

    Inertia over weight and arm is 0.002 s² on a racer and 0.02 s² on a heavy lifter. Yaw has twice
    the inertia on a tenth of the lever.
    """
    inertias = [(0.007, 0.006), (0.007, 0.006), (0.12, 0.12)]
    if airframe.inertia and airframe.mass and airframe.arm and airframe.torque_ratio:
        levers = (airframe.arm, airframe.arm, airframe.torque_ratio)
        known = [
            inertia / (airframe.mass * GRAVITY * lever)
            for inertia, lever in zip(airframe.inertia, levers, strict=True)
        ]
        inertias = [(each, 0.2 * each) for each in known]
    lift = [
        (ONE, 1.0, 0.3),
        (LOAD, 1.0, 0.3),
        (CLIMB, 0.01, 0.03),
        (DRAG, 0.0, 0.4),
        (INFLOW, 0.0, 1.0),
    ]
    torques = [
        [
            *((ONE, 0.0, 0.3), (LOAD, 0.0, 0.1)),
            *((DRAG_X, 0.0, _DRAG_TORQUE), (DRAG_Y, 0.0, _DRAG_TORQUE)),
            (RATE + axis, 0.0, 0.15 if axis == 2 else 0.03),
            (TURNING + axis, *inertias[axis]),
            (SPIN_UP, 0.0, 0.1) if axis == 2 else (CLIMB, 0.0, 0.01),
        ]
        for axis in range(3)
    ]
    return [lift, *torques]
