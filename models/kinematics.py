"""Pieces of motion that several plants' kernels have in common."""

import math

from .kernel import Array

# Euler angles are singular at 90° of pitch; a tumble must get through with finite numbers.
_LEAST_COS_PITCH = 1e-2


def turn_attitude(x: Array, first: int, dt: float, x_next: Array, F: Array) -> None:
    """Advance roll, pitch and yaw by the body rates; `x[first:]` is roll, pitch, yaw, p, q, r."""
    roll, pitch, yaw, p, q, r = first, first + 1, first + 2, first + 3, first + 4, first + 5
    sin_roll, cos_roll = math.sin(x[roll]), math.cos(x[roll])
    cos_pitch = math.cos(x[pitch])
    sec_pitch = 1.0 / math.copysign(max(abs(cos_pitch), _LEAST_COS_PITCH), cos_pitch)
    tan_pitch = math.sin(x[pitch]) * sec_pitch
    turning = x[r] * cos_roll + x[q] * sin_roll
    pitching = x[q] * cos_roll - x[r] * sin_roll

    x_next[roll] += dt * (x[p] + tan_pitch * turning)
    x_next[pitch] += dt * pitching
    x_next[yaw] += dt * sec_pitch * turning

    F[roll, roll] += dt * tan_pitch * pitching
    F[roll, pitch] = dt * sec_pitch * sec_pitch * turning
    F[roll, p] = dt
    F[roll, q] = dt * tan_pitch * sin_roll
    F[roll, r] = dt * tan_pitch * cos_roll
    F[pitch, roll] = -dt * turning
    F[pitch, q] = dt * cos_roll
    F[pitch, r] = -dt * sin_roll
    F[yaw, roll] = dt * sec_pitch * pitching
    F[yaw, pitch] = dt * sec_pitch * tan_pitch * turning
    F[yaw, q] = dt * sec_pitch * sin_roll
    F[yaw, r] = dt * sec_pitch * cos_roll


def add_wandering_rate(level: int, rate: int, intensity: float, dt: float, Q: Array) -> None:
    """Add the noise of a rate whose variance grows by `intensity` a second, and of its integral."""
    Q[level, level] += intensity * dt * dt * dt / 3.0
    Q[level, rate] += intensity * dt * dt / 2.0
    Q[rate, level] += intensity * dt * dt / 2.0
    Q[rate, rate] += intensity * dt
