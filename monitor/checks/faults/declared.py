"""A fault that the configuration declares, and the plant's model at each of its sizes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from monitor.core.plant import Model
from monitor.core.settings import Variable

# Plants are built at sizes this far apart, and interpolated between. For a parameter that divides,
# such as a mass, that errs by a ten-thousandth of its effect.
_GRID_STEP = 0.02
_MOST_LOSS = 0.95  # of a parameter; at 0 many plants divide by it


@dataclass(frozen=True, eq=False)
class DeclaredFault:
    """Its size is `healthy + scale * change`, and the filters estimate the `change`."""

    part: Literal["sensor", "actuator", "parameter"]
    name: str
    healthy: float
    scale: float
    least: float  # a smaller change is not named
    band: Variable  # of the size less the healthy one
    has_own_band: bool = False
    position: int = -1  # among the plant's outputs or inputs
    # For a parameter: the model at a value of it, or None if the plant refuses that value.
    build: Callable[[float], Model | None] | None = None

    @property
    def target(self) -> str:
        return f"{self.part}:{self.name}"

    @property
    def is_relative(self) -> bool:
        """Whether the change is a share of the healthy size. Else its scale is that of noise."""
        return self.healthy != 0.0

    def size(self, change: float) -> float:
        return self.healthy + self.scale * change

    def model_at(self, point: int, nominal: Model) -> Model | None:
        """The model at a point of the grid, or None if there is none."""
        change = grid_change(point)
        if self.build is None or point == 0:
            return nominal
        if self.is_relative and self.size(change) / self.healthy < 1.0 - _MOST_LOSS:
            return None
        return self.build(self.size(change))

    def describe(self) -> str:
        """The words for it in a cause."""
        if self.part == "sensor":
            return f"{self.name} sensor biased"
        if self.part == "actuator":
            return f"{self.name} actuator's effectiveness changed"
        return f"parameter {self.name} changed"


def grid_change(point: int) -> float:
    """The grid is even near 0 and geometric far from it, so few points span any range."""
    return math.sinh(_GRID_STEP * point)
