"""The core's settings, with their defaults. docs/configuration.md explains them."""

import math
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

Finite = Annotated[float, Meta(ge=-1e30, le=1e30)]
Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0, le=1e30)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Gain = Annotated[float, Meta(gt=0, le=1)]
Interval = Annotated[float, Meta(ge=1e-4, le=1e9)]
Steps = Annotated[int, Meta(ge=1, le=1_000_000)]
Size = Annotated[float, Meta(gt=0, le=1e30)]

MAX_PERIODS_PER_WINDOW = 10_000


class Table(Struct, frozen=True):
    pass


class Variable(Table, frozen=True):
    good: float | tuple[float, float]
    limit: float | tuple[float, float]
    setpoint: Finite | Literal["streamed"] = 0.0
    follow_rate: Positive = math.inf
    weight: NonNegative = 1.0
    enabled: bool = True

    def __post_init__(self) -> None:
        limit_low, good_low, good_high, limit_high = self.corners
        if not good_low <= good_high or good_low == math.inf or good_high == -math.inf:
            raise ValueError("good must be a distance of 0 or more, or a range [low, high]")
        if not (limit_low <= good_low and good_high <= limit_high and limit_low < limit_high):
            raise ValueError("limit must enclose good")
        open_sides = math.isinf(good_low), math.isinf(good_high)
        if open_sides != (math.isinf(limit_low), math.isinf(limit_high)) or all(open_sides):
            raise ValueError("a band may be open on one side, with inf in both good and limit")

    @property
    def corners(self) -> tuple[float, float, float, float]:
        """The trapezoid's corners from low to high, as offsets from the setpoint."""
        good, limit = (
            side if isinstance(side, tuple) else (-side, side) for side in (self.good, self.limit)
        )
        return limit[0], good[0], good[1], limit[1]


class Evaluation(Table, frozen=True):
    period: Interval = 0.2
    window: Interval = 0.2
    method: Literal["theorem", "healthy-start", "point"] = "theorem"
    states: Annotated[int, Meta(ge=2, le=10_000)] = 100
    system: Any = "series"

    def __post_init__(self) -> None:
        if self.window > MAX_PERIODS_PER_WINDOW * self.period:
            raise ValueError(f"window may be at most {MAX_PERIODS_PER_WINDOW} times period")


class Forecast(Table, frozen=True):
    method: Any = "damped"
    horizon: Steps = 10
    lookahead: Steps = 150
    alpha: Gain = 0.3
    beta: Fraction = 0.03
    warmup: Annotated[int, Meta(ge=2, le=1_000_000)] = 10
    memory: Annotated[float, Meta(ge=1)] = 100.0


class Status(Table, frozen=True):
    warning_below: Fraction = 0.8
    critical_below: Fraction = 0.5
    tracking_delay: NonNegative = 0.0
    hysteresis: Fraction = 0.05
    deadline: NonNegative = 1.0
    outright_deadline: Annotated[float, Meta(ge=0)] = math.inf
    clear_after: NonNegative = 1.0
    settle: NonNegative = 1.0

    def __post_init__(self) -> None:
        if self.critical_below > self.warning_below:
            raise ValueError("critical_below must not be above warning_below")
        if self.warning_below + self.hysteresis > 1:
            raise ValueError("warning_below + hysteresis is above 1, so no warning could clear")


class Stream(Table, frozen=True):
    stale_after: Interval = 1.0
    max_gap: Interval = 2.0
    setpoint_hold: Positive = math.inf
    gate: Annotated[float, Meta(ge=1)] = 5.0
    confirm: Steps = 3
    may_rest: tuple[str, ...] = ()
