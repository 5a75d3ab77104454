"""Life distributions: the reliability function R(t) and the mean time to failure (MTTF)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.integrate import cumulative_simpson, cumulative_trapezoid

from .validation import Array

MAX_FINITE_MTTF = 1e100  # in the model's time unit; a longer MTTF is reported as infinite

# R(t) is tabulated on panels: even grids from 0 whose lengths form a geometric series.
_PANEL_POINTS = 512
_DISCRETE_PANEL_POINTS = 8192  # where time is in cycles
_PANEL_RATIO = 8  # of one panel's length to the previous one's


class Curves(NamedTuple):
    """R(t), the failure probability 1 − R(t) and the state probabilities, at `times`.

    `reliability` and `failure` are computed separately, so each is accurate where it is small.
    """

    times: Array
    reliability: Array
    failure: Array
    states: dict[str, Array]


class Life(Protocol):
    """A distribution of the time to failure, which is what every method returns."""

    @property
    def step(self) -> float | None:
        """The length of a cycle, if time is discrete."""

    def curves(self, horizon: float, points: int = 200) -> Curves:
        """The curves at evenly spaced times from 0 to `horizon`."""

    def mttf(self) -> float:
        """The mean time to failure, which is infinite if the system may never fail."""


class SurvivalTable(NamedTuple):
    """R(t) over a whole life, on a grid that is finer towards 0. `uptime` is ∫ R dt up to t."""

    times: Array
    reliability: Array
    failure: Array
    uptime: Array


def failure_probability(life: Life, time: float) -> float:
    return float(life.curves(time, 1).failure[-1])


def failure_rate(curves: Curves, time: float) -> float:
    """The equivalent constant failure rate, −ln(R) / `time`, for the curves' last R."""
    up, down = float(curves.reliability[-1]), float(curves.failure[-1])
    if down < 0.5:
        return -math.log1p(-down) / time
    return -math.log(up) / time if up > 0 else math.inf


def mttf_by_quadrature(life: Life) -> float:
    """MTTF = ∫ R(t) dt, for a life that has no direct solution for it."""
    scale = 1.0
    while life.curves(scale, 1).reliability[-1] > 0.5:
        scale *= _PANEL_RATIO
        if scale > MAX_FINITE_MTTF:
            return math.inf
    while life.curves(scale / 2, 1).reliability[-1] < 0.5:
        scale /= 2
    table = tabulate_survival(life, scale, 1e-10)
    has_levelled_off = table.reliability[-1] > max(0.999 * table.reliability[-_PANEL_POINTS], 1e-10)
    return math.inf if has_levelled_off else float(table.uptime[-1])


def tabulate_survival(life: Life, scale: float, min_reliability: float) -> SurvivalTable:
    """Tabulates R from 1e-4 of `scale`, a time near the MTTF, until it is under `min_reliability`.

    The uptime is integrated by Simpson's rule, or summed over the cycles in discrete time.
    """
    horizon, points = scale * math.log(1 / min_reliability), _PANEL_POINTS
    if life.step:
        horizon = life.step * 2 ** math.ceil(math.log2(horizon / life.step))
        points = _DISCRETE_PANEL_POINTS
    panels = [life.curves(horizon, points)]
    while panels[-1].reliability[-1] > min_reliability and len(panels) < 12:
        panels.append(life.curves(panels[-1].times[-1] * _PANEL_RATIO, points))
    while panels[0].times[1] > 1.5 * (life.step or scale * 1e-4):
        panels.insert(0, life.curves(panels[0].times[-1] / _PANEL_RATIO, points))

    pieces = [np.array([[0.0], [1.0], [0.0], [0.0]])]
    for times, reliability, failure, _ in panels:
        first = int(np.argmin(np.abs(times - pieces[-1][0, -1])))
        times, reliability, failure = times[first:], reliability[first:], failure[first:]
        if life.step:  # R is constant within a cycle, so the trapezoid is half a cycle short
            uptime = cumulative_trapezoid(reliability, times, initial=0)
            uptime += life.step / 2 * (reliability[0] - reliability)
        else:
            uptime = cumulative_simpson(reliability, x=times, initial=0)
        pieces.append(np.array([times, reliability, failure, pieces[-1][3, -1] + uptime])[:, 1:])
    return SurvivalTable(*np.concatenate(pieces, axis=1))


@dataclass(frozen=True)
class Series:
    """Independent parts in series: R(t) = Π R_i(t).

    Each part is solved alone, so the number of states is their sum and not their product.
    """

    parts: Mapping[str, Life]
    step: None = None

    def curves(self, horizon: float, points: int = 200) -> Curves:
        reliability, failure = np.ones(points + 1), np.zeros(points + 1)
        states: dict[str, Array] = {}
        for name, part in self.parts.items():
            part_curves = part.curves(horizon, points)
            failure = np.minimum(failure + reliability * part_curves.failure, 1.0)
            reliability = reliability * part_curves.reliability
            prefix = f"{name}: " if len(self.parts) > 1 else ""
            states |= {prefix + state: values for state, values in part_curves.states.items()}
        return Curves(np.linspace(0, horizon, points + 1), reliability, failure, states)

    def mttf(self) -> float:
        mttfs = [part.mttf() for part in self.parts.values()]
        if len(mttfs) == 1 or math.isinf(min(mttfs)):
            return min(mttfs)
        return float(tabulate_survival(self, 1 / sum(1 / mean for mean in mttfs), 1e-10).uptime[-1])


@dataclass(frozen=True)
class Lifetime:
    """A time to failure given by a frozen `scipy.stats` distribution."""

    distribution: Any
    step: None = None

    def curves(self, horizon: float, points: int = 200) -> Curves:
        times = np.linspace(0, horizon, points + 1)
        with np.errstate(over="ignore"):
            up, down = self.distribution.sf(times), self.distribution.cdf(times)
        return Curves(times, up, down, {"working": up, "failed": down})

    def mttf(self) -> float:
        return float(self.distribution.mean())
