"""Every setting of a configuration, with its default. docs/configuration.md explains them."""

import codecs
import itertools
import math
import re
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from monitor.config.units import UNITS
from monitor.errors import brief, suggest

Finite = Annotated[float, Meta(ge=-1e30, le=1e30)]
Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0, le=1e30)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Gain = Annotated[float, Meta(gt=0, le=1)]
Interval = Annotated[float, Meta(ge=1e-4, le=1e9)]
Steps = Annotated[int, Meta(ge=1, le=1_000_000)]
Size = Annotated[float, Meta(gt=0, le=1e30)]

MAX_PERIODS_PER_WINDOW = 10_000
RATE_OF = {"x": "vx", "y": "vy", "z": "vz", "roll": "p", "pitch": "q", "yaw": "r"}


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
    method: Any = "holt-winters"
    horizon: Steps = 10
    lookahead: Steps = 150
    alpha: Gain = 0.3
    beta: Fraction = 0.03
    warmup: Annotated[int, Meta(ge=2, le=1_000_000)] = 10
    memory: Annotated[float, Meta(ge=1)] = 100.0


class Status(Table, frozen=True):
    warning_below: Fraction = 0.8
    critical_below: Fraction = 0.5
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


class Rotors(Table, frozen=True):
    enabled: bool = True
    good: Fraction = 0.85
    limit: Fraction = 0.45
    smoothing: Interval = 0.5
    baseline: tuple[Size, ...] = ()

    def __post_init__(self) -> None:
        if self.limit >= self.good:
            raise ValueError("limit must be below good")


class Airframe(Table, frozen=True):
    frame: str | None = None
    thrust_curve: tuple[tuple[Fraction, NonNegative], ...] = ()
    mass: Size | None = None
    inertia: tuple[Size, Size, Size] | None = None
    arm: Size | None = None
    torque_ratio: Size | None = None

    def __post_init__(self) -> None:
        curve = self.thrust_curve
        rises = all(a[0] < b[0] and a[1] <= b[1] for a, b in itertools.pairwise(curve))
        if curve and not (rises and curve[0][0] == 0 and curve[-1][0] == 1 and curve[-1][1] > 0):
            raise ValueError("thrust_curve must be rising [command, newtons] pairs, from 0 to 1")
        if self.mass and not curve:
            raise ValueError("mass needs thrust_curve")
        if self.inertia and not (curve and self.arm and self.torque_ratio and self.frame):
            raise ValueError("inertia needs frame, arm, torque_ratio and thrust_curve")


class Sensors(Table, frozen=True):
    diagnose: bool = True
    tolerance: dict[str, Positive] = {}
    jump_alarm: Positive = math.inf
    resets: tuple[str, ...] = ()


class Service(Table, frozen=True):
    prefix: str = "profust"
    silent_after: Interval = 2.0
    forget_after: Interval = 3600.0
    checkpoint_every: Annotated[float, Meta(ge=0.05, le=1e9)] = 2.0
    max_vehicles: Steps = 10_000

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w.:-]+(/[\w.:-]+)*", self.prefix):
            raise ValueError(
                f"prefix {brief(self.prefix)} must be topic levels of letters, digits and _.:-"
            )


class Column(Table, frozen=True):
    name: str | None = None
    unit: str | None = None
    scale: Finite = 1.0
    offset: Finite = 0.0

    def __post_init__(self) -> None:
        if self.unit is not None and self.unit not in UNITS:
            raise ValueError(f"unit {brief(self.unit)} is unknown; {suggest(self.unit, UNITS)}")
        if self.scale == 0:
            raise ValueError("scale must not be 0")


class Csv(Table, frozen=True):
    delimiter: Annotated[str, Meta(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    time_format: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter in ('"', "\n", "\r"):
            raise ValueError("delimiter cannot be a quote or a line break")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(f"encoding {brief(self.encoding)} is unknown") from None


class Settings(Table, frozen=True):
    plant: Any
    format: Annotated[int, Meta(ge=1)] = 1
    engine: Literal["auto", "numba", "filterpy"] = "auto"
    reliability: str | bool = False
    parameters: dict[str, Any] = {}
    variables: dict[str, Variable] = {}
    evaluation: Evaluation = Evaluation()
    forecast: Forecast = Forecast()
    status: Status = Status()
    stream: Stream = Stream()
    rotors: Rotors = Rotors()
    airframe: Airframe = Airframe()
    sensors: Sensors = Sensors()
    service: Service = Service()
    columns: dict[str, Column] = {}
    csv: Csv = Csv()
