"""Keeps each variable's setpoint, fixed or streamed, and measures the distance from it."""

import math

import numpy as np

from monitor.config.settings import Variable
from monitor.core.numerics import ABSENT, Row, Rows, difference, float_fields, usable

# `trail` follows the setpoint at `follow_rate`: the least progress that the vehicle should make.
_TARGET = np.dtype(
    float_fields("fixed", "streamed", "streamed_at", "trail", "follow_rate", "hold", "is_angle")
)


def receive_setpoint(target: Row, value: float, t: float) -> None:
    """Take a sample's `<name>_sp`. Null or NaN withdraws the streamed setpoint."""
    if value != ABSENT:
        target["streamed"] = value if usable(value) else np.nan
        target["streamed_at"] = t


def offset_from_setpoint(target: Row, estimate: float, t: float, dt: float) -> float:
    """How far `estimate` is from where it should be; NaN if there is no setpoint just now."""
    setpoint, is_angle = target["streamed"], target["is_angle"] != 0.0
    if math.isnan(setpoint) or t - target["streamed_at"] > target["hold"]:
        setpoint = target["fixed"]
    offset = difference(estimate, setpoint, is_angle)
    if math.isnan(offset):
        target["trail"] = np.nan
        return offset
    if math.isinf(target["follow_rate"]):
        return offset

    # After a step, anywhere between the trail and the setpoint is on target. The trail also keeps
    # up with the vehicle, so ground once gained may not be lost.
    allowed = offset
    if not math.isnan(target["trail"]):
        allowed = difference(target["trail"], setpoint, is_angle)
        allowed = math.copysign(max(abs(allowed) - target["follow_rate"] * dt, 0.0), allowed)
    allowed = min(max(offset, min(allowed, 0.0)), max(allowed, 0.0))
    target["trail"] = setpoint + allowed
    return offset - allowed


def make_targets(variables: dict[str, Variable], angles: tuple[str, ...], hold: float) -> Rows:
    targets = np.zeros(len(variables), _TARGET)
    targets["streamed"] = targets["trail"] = np.nan
    targets["hold"] = hold
    for target, (name, variable) in zip(targets, variables.items(), strict=True):
        target["fixed"] = np.nan if variable.setpoint == "streamed" else variable.setpoint
        target["follow_rate"] = variable.follow_rate
        target["is_angle"] = name in angles
    return targets
