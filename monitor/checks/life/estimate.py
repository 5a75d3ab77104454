"""Chooses the window and the clock over which a quantity degrades, and gives its remaining life."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.checks.life.degradation import (
    ANY_SETTLING,
    QUICK_SETTLING,
    Degradation,
    fit_degradation,
)
from monitor.checks.life.history import COUNT, ELAPSED, MEAN, VARIANCE, WORKED, pooled
from monitor.core.gauge import Gauge
from monitor.core.numerics import Array
from monitor.core.ppr import Tails, reliability

_POINTS = 40  # that a window is pooled into
# Logs of Bayes factors. The first is large, since a monitor looks many times at many quantities.
_ODDS_TO_BEGIN, _ODDS_TO_GO_ON, _ODDS_OF_ELAPSED_TIME = 5.0, 0.0, 3.0
# A filter makes wander look smooth over few evaluations. So within `good`, those need more.
_FEW_EVALUATIONS, _ODDS_OF_FEW = 160.0, 8.0
_CYCLE_MARGIN = 1.5  # on the steepest slope of a sine, since no cycle is quite one
_LEAST_PROGRESS = 0.1  # of the way from the baseline to the limit
_LEAST_RISE = 4.0  # standard deviations of the estimate, within which a filter's own error drifts
_RESOLVED_DURATION = 0.25  # of the window; wear that took less is fitted in a shorter one
_LEAST_DURATION = 0.12  # of the window; over fewer points a step can pass for wear
_MATERIAL_BREAKS = 0.02  # of the window; with less, the two clocks are taken to agree
_REPAIR_SIGMAS = 4.0
_BISECTIONS = 20


class Estimate(NamedTuple):
    """Its levels are offsets times the direction, so that they rise with wear."""

    ends: Array  # the quantiles of the time at which life ends
    is_elapsed: bool  # that time is on the clock that goes on through breaks
    window: float  # evaluations
    level: float
    repaired_below: float


def critical_offset(gauge: Gauge, direction: float, critical_below: float) -> float:
    """The steady offset at which the gauge's PPR becomes critical, times `direction`."""
    band, tails = gauge.band, Tails(gauge.band)
    inner, outer = band.centre, band.limit_high if direction > 0 else band.limit_low
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        tails.set_distribution(middle, gauge.std_scale * gauge.std)
        inner, outer = (
            (inner, middle) if reliability(tails, tails) < critical_below else (middle, outer)
        )
    return direction * outer


@np.errstate(all="ignore")  # extreme values overflow, and then give no fit
def estimate_life(
    bins: Array,
    windows: Sequence[float],
    gauge: Gauge,
    direction: float,
    limit: float,
    cycle: float,
    is_known: bool,
    is_fault: bool,
) -> Estimate | None:
    """Tries `windows`, which are numbers of evaluations, in their order.

    `cycle` is the period of a healthy cycle in seconds. `is_known` says that a life is given now.
    """
    ages = np.cumsum(bins[::-1, COUNT])[::-1] - bins[:, COUNT] / 2
    found = None
    for window in windows:
        inside = ages < window
        points = pooled(bins[inside], np.floor(ages[inside] * (_POINTS / window)))
        fit, clock = _fit_on_either_clock(points, direction, limit, is_known, is_fault)
        if fit is None or fit.duration < _LEAST_DURATION:
            continue
        rise = fit.level - fit.baseline
        if rise < max(_LEAST_PROGRESS * (limit - fit.baseline), _LEAST_RISE * gauge.std):
            continue
        if not is_known and _may_be_healthy(bins, points, fit, gauge, direction, cycle):
            continue
        values = bins[inside, MEAN] - np.interp(bins[inside, WORKED], *points[:, [WORKED, MEAN]].T)
        scatter = np.average(values**2 + bins[inside, VARIANCE], weights=bins[inside, COUNT])
        drop = max(rise / 2, _REPAIR_SIGMAS * math.sqrt(scatter))
        found = Estimate(fit.crossings, clock == ELAPSED, window, fit.level, fit.level - drop)
        if fit.duration >= _RESOLVED_DURATION:
            break
    return found


def _fit_on_either_clock(
    points: Array, direction: float, limit: float, is_known: bool, is_fault: bool
) -> tuple[Degradation | None, int]:
    """Wear stops when the work does, unless the data show that it went on through the breaks."""
    values, odds = direction * points[:, MEAN], _ODDS_TO_GO_ON if is_known else _ODDS_TO_BEGIN
    # A fault does not warm up, and the estimate of a steady drift bends a little as it catches up.
    settling = QUICK_SETTLING if is_fault else ANY_SETTLING
    fit = fit_degradation(points[:, WORKED], values, limit, odds, settling)
    if np.ptp(points[:, ELAPSED]) > (1 + _MATERIAL_BREAKS) * np.ptp(points[:, WORKED]):
        other = fit_degradation(points[:, ELAPSED], values, limit, odds, settling)
        if other and (not fit or other.log_evidence > fit.log_evidence + _ODDS_OF_ELAPSED_TIME):
            return other, ELAPSED
    return fit, WORKED


def _may_be_healthy(
    bins: Array, points: Array, fit: Degradation, gauge: Gauge, direction: float, cycle: float
) -> bool:
    """Within `good` a short rise may be wander, and a slow one may be part of the first cycle."""
    band = gauge.band
    edge = band.good_high if direction > 0 else -band.good_low
    is_short = points[:, COUNT].sum() < _FEW_EVALUATIONS
    if fit.level <= edge and is_short and fit.log_odds < _ODDS_OF_FEW:
        return True
    if fit.level > edge or np.ptp(bins[:, WORKED]) >= cycle:
        return False
    half_width = (band.good_high - band.good_low) / 2
    amplitude = half_width if math.isfinite(half_width) else edge - fit.baseline
    slope = 0.8 * (fit.level - fit.baseline) / (fit.duration * np.ptp(points[:, WORKED]))
    return bool(slope < _CYCLE_MARGIN * amplitude * math.tau / cycle)
