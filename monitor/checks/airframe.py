"""The table `[airframe]`: what a user knows of a multirotor's build."""

import itertools

from monitor.core.settings import Fraction, NonNegative, Size, Table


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
