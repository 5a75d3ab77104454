"""The table `[faults]`."""

from typing import Annotated

from msgspec import Meta

from monitor.core.settings import Table, Variable


class FaultBand(Table, frozen=True):
    """As a variable's band, in distances from the healthy size."""

    good: float | tuple[float, float]
    limit: float | tuple[float, float]

    def __post_init__(self) -> None:
        _, low, high, _ = Variable(self.good, self.limit).corners
        if not low <= 0.0 <= high:
            raise ValueError("good is measured from the healthy size, so it must include 0")


class FaultSettings(Table, frozen=True):
    sensors: tuple[str, ...] = ()
    actuators: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    least_change: Annotated[float, Meta(ge=0, le=0.25)] = 0.02
    least_bias: Annotated[float, Meta(ge=0, le=1e9)] = 1.0
    bands: dict[str, FaultBand] = {}

    @property
    def is_any_declared(self) -> bool:
        return bool(self.sensors or self.actuators or self.parameters)
