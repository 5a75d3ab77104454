"""The names of the attitude's signals, and its angles from degrees and quaternions."""

import math

import numpy as np

from monitor.core.numerics import Array

ANGLES, RATES = ("roll", "pitch", "yaw"), ("p", "q", "r")
ANGLE_SETPOINTS = ("roll_sp", "pitch_sp", "yaw_sp")


def from_degrees(angle: float) -> float:
    """Radians in ±π."""
    return math.radians(math.remainder(angle, 360)) if math.isfinite(angle) else math.nan


def euler_angles(quaternions: Array) -> Array:
    """Roll, pitch and yaw (k, 3) of Hamilton quaternions (k, 4); NaN where one is no rotation."""
    norm = np.linalg.norm(quaternions, axis=1)
    w, x, y, z = quaternions.T / np.where(np.abs(norm - 1) < 0.1, norm, np.nan)
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1, 1))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    return np.column_stack([roll, pitch, yaw])
