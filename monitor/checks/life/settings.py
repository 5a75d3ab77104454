"""The table `[life]`, and what `profust calibrate --to-failure` learns for it."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from monitor.checks.kind import Switch
from monitor.core.settings import Finite, NonNegative, Size, Table

Vector = tuple[Finite, ...]
Matrix = tuple[Vector, ...]


def _require_shape(name: str, value: Vector | Matrix, *shape: int) -> None:
    rows = [len(row) for row in value if isinstance(row, tuple)]
    if len(value) != shape[0] or rows != list(shape[1:]) * shape[0]:
        raise ValueError(
            f"{name} must hold {' by '.join(map(str, shape))} numbers; calibrate again"
        )


def _require_covariance(name: str, value: Matrix, size: int) -> None:
    _require_shape(name, value, size, size)
    if not np.allclose(value, np.transpose(value)) or np.linalg.eigvalsh(value)[0] <= 0:
        raise ValueError(f"{name} must be symmetric and positive definite; calibrate again")


class IndexModel(Table, frozen=True):
    """How readings become the health index, which has one to three components."""

    signals: Annotated[tuple[str, ...], Meta(min_length=1)]
    holds: tuple[NonNegative, ...]  # s for which a slow signal's reading counts
    # (conditions, signals): the healthy readings in each operating condition
    centres: Annotated[Matrix, Meta(min_length=1)]
    condition_weights: Vector  # of each signal's distance from a centre, to find the nearest
    gains: Matrix  # (conditions, signals): these standardise a reading's distance from its centre
    bounds: tuple[Size, ...]  # a standardised reading that is further from 0 is an outlier
    mean: Vector  # of the standardised readings over whole lives, to fill in missing ones
    covariance: Matrix
    weights: Annotated[Matrix, Meta(min_length=1)]  # (components, signals)

    def __post_init__(self) -> None:
        size = len(self.signals)
        for name in ("holds", "condition_weights", "bounds", "mean"):
            _require_shape(name, getattr(self, name), size)
        _require_shape("centres", self.centres, len(self.centres), size)
        _require_shape("gains", self.gains, len(self.centres), size)
        _require_shape("weights", self.weights, len(self.weights), size)
        _require_covariance("covariance", self.covariance, size)


class Prior(Table, frozen=True):
    """The distribution over units of: the log of the life in seconds, asinh of the growth, the
    index when new, and the index at failure. The index's noise has a variance of 1."""

    units: Annotated[int, Meta(ge=2)]
    mean: Vector
    covariance: Matrix
    period: Size  # s between the readings that it was learnt from
    noise_factor: Size  # on the noise's variance, which allows for its autocorrelation
    forgetting: NonNegative  # the variance that a reading gains over a typical life
    widening: tuple[Size, Size]  # of the interval, below and above the median

    def __post_init__(self) -> None:
        _require_covariance("covariance", self.covariance, max(len(self.mean), 1))
        if not (self.mean and abs(self.mean[0]) < 30):
            raise ValueError("mean must begin with the log of a life in seconds; calibrate again")


class LearntLife(Table, frozen=True):
    index: IndexModel
    prior: Prior

    def __post_init__(self) -> None:
        _require_shape("prior.mean", self.prior.mean, 2 + 2 * len(self.index.weights))


class LifeSettings(Switch, frozen=True):
    cycle: NonNegative = 86400.0
    warning_within: NonNegative = 0.0
    critical_within: NonNegative = 0.0
    learnt: LearntLife | None = None
