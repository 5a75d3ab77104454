"""The table `[model]`, and the model that `profust calibrate` learns from data."""

from typing import Annotated

from msgspec import Meta

from monitor.checks.kind import Switch
from monitor.checks.model.innovation_test import MEMORIES
from monitor.core.settings import Finite, Interval, Size, Table

GUESSED_NOISE_MARGIN = 3.0  # for a Q and an R that nobody has measured

Matrix = list[list[Finite]]


class LearntSignal(Table, frozen=True):
    """The model sees its distance from `centre`, or with no centre its change in one step."""

    name: str
    centre: Finite | None = None


class LearntModel(Table, frozen=True):
    """A vector autoregression with inputs, for m outputs y and p inputs u:

        z(k) = whitening · (y(k) − intercept − coefficients · regressors)

    The regressors are u(k), and then y and u at each of the `order` steps before, latest first.
    """

    period: Interval  # s between steps
    order: Annotated[int, Meta(ge=1, le=1000)]
    outputs: list[LearntSignal]
    inputs: list[LearntSignal]
    intercept: list[Finite]
    coefficients: Matrix
    whitening: Matrix
    # For each of `MEMORIES`, the variance of each mean innovation over that of white noise.
    inflation: list[list[Size]]

    def __post_init__(self) -> None:
        m, p = len(self.outputs), len(self.inputs)
        if not m or len(self.intercept) != m:
            raise ValueError("it needs outputs, and an intercept for each; calibrate again")
        shapes = {
            "coefficients": (m, p + self.order * (m + p)),
            "whitening": (m, m),
            "inflation": (len(MEMORIES), m),
        }
        for name, (rows, columns) in shapes.items():
            matrix = getattr(self, name)
            if len(matrix) != rows or any(len(row) != columns for row in matrix):
                raise ValueError(f"{name} must be {rows} by {columns}; calibrate again")


class ModelSettings(Switch, frozen=True):
    false_alarms_per_hour: Annotated[float, Meta(ge=1e-12, le=1e6)] = 0.001
    # The factor by which the true Q and R may exceed those given.
    noise_margin: Annotated[float, Meta(ge=1, le=1e12)] | None = None
    inputs: tuple[str, ...] = ()  # signals that a learnt model takes as given, and does not predict
    learnt: LearntModel | None = None
