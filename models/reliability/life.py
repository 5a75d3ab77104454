"""What every method gives in the end: R(t), and the mean time to failure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.integrate import cumulative_simpson, cumulative_trapezoid

from .checks import Array

FOREVER = 1e100  # an MTTF past this is taken as infinite

_PANEL_POINTS, _PANEL_RATIO = 512, 8
_MOST_CYCLES = 8192


class Curves(NamedTuple):
    """`failure` is 1 − `reliability`, and each is accurate where it is small."""

    times: Array
    reliability: Array
    failure: Array
    states: dict[str, Array]


class Life(Protocol):
    @property
    def step(self) -> float | None:
        """The length of a cycle, if time is discrete."""

    def curves(self, horizon: float, points: int = 200) -> Curves:
        """At evenly spaced times from 0 to `horizon`."""

    def mttf(self) -> float:
        """Infinite if there is any chance of never failing."""


class Survey(NamedTuple):
    """A whole life on a grid that is finer towards 0. `uptime` is the integral of R."""

    times: Array
    reliability: Array
    failure: Array
    uptime: Array


def failure_probability(life: Life, time: float) -> float:
    return float(life.curves(time, 1).failure[-1])


def failure_rate(curves: Curves, time: float) -> float:
    """The constant rate that gives the curves' last reliability in `time`."""
    up, down = float(curves.reliability[-1]), float(curves.failure[-1])
    if down < 0.5:
        return -math.log1p(-down) / time
    return -math.log(up) / time if up > 0 else math.inf


def mean_life(life: Life) -> float:
    """The integral of R, for a life that has no better way to its MTTF."""
    scale = 1.0
    while life.curves(scale, 1).reliability[-1] > 0.5:
        scale *= _PANEL_RATIO
        if scale > FOREVER:
            return math.inf
    while life.curves(scale / 2, 1).reliability[-1] < 0.5:
        scale /= 2
    whole = survey(life, scale, 1e-10)
    has_levelled_off = whole.reliability[-1] > max(0.999 * whole.reliability[-_PANEL_POINTS], 1e-10)
    return math.inf if has_levelled_off else float(whole.uptime[-1])


def survey(life: Life, scale: float, until: float) -> Survey:
    """From a ten-thousandth of `scale`, a time near the MTTF, to where R is under `until`."""
    horizon, points = scale * math.log(1 / until), _PANEL_POINTS
    if life.step:
        horizon = life.step * 2 ** math.ceil(math.log2(horizon / life.step))
        points = _MOST_CYCLES
    panels = [life.curves(horizon, points)]
    while panels[-1].reliability[-1] > until and len(panels) < 12:
        panels.append(life.curves(panels[-1].times[-1] * _PANEL_RATIO, points))
    while panels[0].times[1] > 1.5 * (life.step or scale * 1e-4):
        panels.insert(0, life.curves(panels[0].times[-1] / _PANEL_RATIO, points))

    pieces = [np.array([[0.0], [1.0], [0.0], [0.0]])]
    for times, reliability, failure, _ in panels:
        first = int(np.argmin(np.abs(times - pieces[-1][0, -1])))
        times, reliability, failure = times[first:], reliability[first:], failure[first:]
        if life.step:  # R holds through each cycle, and the trapezoid is half a cycle short
            gained = cumulative_trapezoid(reliability, times, initial=0)
            gained += life.step / 2 * (reliability[0] - reliability)
        else:
            gained = cumulative_simpson(reliability, x=times, initial=0)
        pieces.append(np.array([times, reliability, failure, pieces[-1][3, -1] + gained])[:, 1:])
    return Survey(*np.concatenate(pieces, axis=1))


@dataclass(frozen=True)
class Series:
    """Independent parts that are all needed. Each is solved alone, so their states only add."""

    parts: Mapping[str, Life]
    step: None = None

    def curves(self, horizon: float, points: int = 200) -> Curves:
        reliability, failure = np.ones(points + 1), np.zeros(points + 1)
        states: dict[str, Array] = {}
        for name, part in self.parts.items():
            own = part.curves(horizon, points)
            failure = np.minimum(failure + reliability * own.failure, 1.0)
            reliability = reliability * own.reliability
            prefix = f"{name}: " if len(self.parts) > 1 else ""
            states |= {prefix + state: values for state, values in own.states.items()}
        return Curves(np.linspace(0, horizon, points + 1), reliability, failure, states)

    def mttf(self) -> float:
        each = [part.mttf() for part in self.parts.values()]
        if len(each) == 1 or math.isinf(min(each)):
            return min(each)
        return float(survey(self, 1 / sum(1 / mean for mean in each), 1e-10).uptime[-1])


@dataclass(frozen=True)
class Lifetime:
    """A time to failure with a frozen scipy distribution."""

    distribution: Any
    step: None = None

    def curves(self, horizon: float, points: int = 200) -> Curves:
        times = np.linspace(0, horizon, points + 1)
        with np.errstate(over="ignore"):
            up, down = self.distribution.sf(times), self.distribution.cdf(times)
        return Curves(times, up, down, {"working": up, "failed": down})

    def mttf(self) -> float:
        return float(self.distribution.mean())
