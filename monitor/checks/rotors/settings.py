"""The table `[rotors]`."""

from typing import Annotated

from msgspec import Meta

from monitor.core.settings import Fraction, Interval, Size, Table


class RotorSettings(Table, frozen=True):
    enabled: bool = True
    good: Fraction = 1.0
    limit: Fraction = 0.35
    smoothing: Interval = 0.5
    proof: Annotated[float, Meta(ge=2, le=20)] = 4.5
    baseline: tuple[Size, ...] = ()

    def __post_init__(self) -> None:
        if self.limit >= self.good:
            raise ValueError("limit must be below good")
