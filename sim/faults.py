"""Schedules of faults: of rotors, of sensors, and of the whole aircraft."""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct

Seconds = Annotated[float, Meta(ge=0)]
Signal = Literal["x", "y", "z", "vx", "vy", "vz", "roll", "pitch", "yaw", "p", "q", "r"]

_TIME_TOLERANCE = 1e-9  # s, so that rounding cannot delay an edge by one step
_DEFAULT_SIZES = {
    "battery": 20.0,  # times the healthy rate of discharge
    "vibration": 70.0,  # m/s²
    "compass": 1.2,  # rad
    "gps-glitch": 20.0,  # m
    "oscillation": 1.0,  # rad/s
}


class Fault(Struct, frozen=True, kw_only=True):
    """Acts from `start` until `end`; with a `period`, only for the first `duty` of each one."""

    start: Seconds = 0.0
    end: Seconds = math.inf
    period: Annotated[float, Meta(gt=0, le=1e30)] | None = None
    duty: Annotated[float, Meta(gt=0, le=1)] = 0.5

    def __post_init__(self) -> None:
        if self.end <= self.start:
            raise ValueError("end must be after start")

    def acts_at(self, t: float) -> bool:
        t += _TIME_TOLERANCE
        if not self.start <= t < self.end:
            return False
        return self.period is None or (t - self.start) % self.period < self.duty * self.period


class RotorFault(Fault, frozen=True, kw_only=True):
    rotors: Annotated[list[Annotated[int, Meta(ge=1)]], Meta(min_length=1)]
    effectiveness: Annotated[float, Meta(ge=0, le=1)]
    kind: Literal["step", "ramp", "intermittent"] = "step"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind == "ramp" and math.isinf(self.end):
            raise ValueError("a ramp needs an end: the time when it reaches its effectiveness")
        if (self.kind == "intermittent") != (self.period is not None):
            raise ValueError('period and kind = "intermittent" go together')

    def effectiveness_at(self, t: float) -> float:
        if self.kind == "ramp":  # wear is permanent, so a ramp holds its final value
            progress = min(max((t - self.start) / (self.end - self.start), 0.0), 1.0)
            return 1.0 - progress * (1.0 - self.effectiveness)
        return self.effectiveness if self.acts_at(t) else 1.0


class SensorFault(Fault, frozen=True, kw_only=True):
    """With no `signals` it affects them all. The controller sees it only if it is `in_loop`."""

    kind: Literal["bias", "freeze", "dropout"]
    signals: list[Signal] = []
    bias: Annotated[float, Meta(ge=-1e30, le=1e30)] | None = None
    in_loop: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.kind == "bias") != (self.bias is not None):
            raise ValueError('bias and kind = "bias" go together')


class AircraftFault(Fault, frozen=True, kw_only=True):
    kind: Literal[
        "battery", "vibration", "compass", "gps-glitch", "gps-loss", "oscillation", "link"
    ]
    size: Annotated[float, Meta(gt=0, le=1e6)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size is not None and self.kind not in _DEFAULT_SIZES:
            raise ValueError(f'kind = "{self.kind}" has no size')

    @property
    def magnitude(self) -> float:
        """`size`, or the default for this kind."""
        return self.size or _DEFAULT_SIZES.get(self.kind, 1.0)
