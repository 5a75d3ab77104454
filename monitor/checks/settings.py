"""The bundled checks' settings, with their defaults. docs/configuration.md explains them."""

import itertools
import math
from typing import Annotated

from msgspec import Meta

from monitor.core.settings import Finite, Fraction, Interval, NonNegative, Positive, Size, Table

# Each position and angle, with the signal that is its rate.
RATE_OF = {"x": "vx", "y": "vy", "z": "vz", "roll": "p", "pitch": "q", "yaw": "r"}


class Rotors(Table, frozen=True):
    enabled: bool = True
    good: Fraction = 1.0
    limit: Fraction = 0.35
    smoothing: Interval = 0.5
    proof: Annotated[float, Meta(ge=2, le=20)] = 4.5
    baseline: tuple[Size, ...] = ()

    def __post_init__(self) -> None:
        if self.limit >= self.good:
            raise ValueError("limit must be below good")


class Thrust(Table, frozen=True):
    enabled: bool = True
    near: Fraction = 0.08
    hold: Interval = 1.0
    deadline: NonNegative = 2.0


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


class Levels(Table, frozen=True):
    """A quantity's PPR is 1 as far as `good`, and 0 from `limit` on."""

    good: Finite
    limit: Finite

    def __post_init__(self) -> None:
        if self.good == self.limit:
            raise ValueError("good and limit must differ")


class Battery(Table, frozen=True):
    enabled: bool = True
    cells: Annotated[int, Meta(ge=0, le=1000)] = 0
    resting: Levels = Levels(3.55, 3.05)
    loaded: Levels = Levels(3.2, 2.6)


class Vibration(Table, frozen=True):
    enabled: bool = True
    level: Levels = Levels(15.0, 90.0)
    clipping: Levels = Levels(0.0, 500.0)


class Compass(Table, frozen=True):
    enabled: bool = True
    ratio: Levels = Levels(0.5, 3.0)
    interference: Levels = Levels(0.3, 1.8)
    resets: Levels = Levels(3.0, 5.5)


class Navigation(Table, frozen=True):
    enabled: bool = True
    ratio: Levels = Levels(0.5, 3.0)
    distance: Levels = Levels(5.0, 30.0)


class Oscillation(Table, frozen=True):
    enabled: bool = True
    rate: Levels = Levels(0.3, 1.8)


class Link(Table, frozen=True):
    enabled: bool = True
