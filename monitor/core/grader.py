"""The work done for every evaluation: PPR, its forecast, the time to the limit, and status."""

import math
from typing import NamedTuple

import numpy as np

from monitor.config.load import Config
from monitor.config.settings import Variable
from monitor.core.bands import band_centre, ladder
from monitor.core.forecast import Forecasters, UserForecasters, make_holt_winters
from monitor.core.numerics import Array, Row, Rows, difference, float_fields, wrap
from monitor.core.ppr import fill_tails, reliability
from monitor.core.status import Judge, make_judge
from monitor.core.system import (
    RULES,
    SERIES,
    WEIGHTED,
    BuiltInSystem,
    System,
    SystemFunction,
    UserSystem,
    combine,
)

_METHODS = ("theorem", "healthy-start", "point")
_THEOREM, _HEALTHY_START, _POINT = range(3)
# Past the horizon, a trend counts only if it moves the variable by this share of the forecast's
# own standard deviation, and rests on a history that is this share of the look-ahead. Otherwise
# noise, drawn out far enough, would cross any limit.
_CREDIBLE_TREND = 0.75
_CREDIBLE_HISTORY = 0.5

# `unwrapped` is the series that the forecaster sees, and `reach` how far ahead it is believed.
_VARIABLE = np.dtype(
    float_fields("centre", "is_angle", "offset", "unwrapped", "restarts")
    + [(name, np.int64) for name in ("first_rung", "end_rung", "history", "reach")]
)


class Grader(NamedTuple):
    forecasters: Forecasters
    system: System
    judge: Judge
    variables: Rows
    rungs: Array  # every variable's ladder, side by side
    start_tails: Array
    end_tails: Array
    values: Array
    weights: Array
    method: int
    horizon: int
    lookahead: int
    critical_below: float

    def grade(self, tick: Row, marks: Rows) -> None:
        for variable in range(len(marks)):
            self.values[variable] = self.grade_variable(variable, tick, marks[variable])
            marks[variable]["ppr"] = self.values[variable]
        tick["series"] = combine(SERIES, self.values, self.weights)
        tick["weighted"] = combine(WEIGHTED, self.values, self.weights)
        tick["ppr"] = self.system.overall(self.values)

        tick["forecast"] = self.look_ahead(self.horizon, False)
        for variable in range(len(marks)):
            marks[variable]["forecast"] = self.values[variable]
        tick["time_to_limit"] = tick["step"] * self.steps_to_limit(tick)
        self.judge.decide(tick, marks)

    def grade_variable(self, variable: int, tick: Row, mark: Row) -> float:
        """Eq. 2. Also feeds the forecaster, and leaves in `start_tails` the start of eq. 17."""
        state = self.variables[variable]
        offset = mark["offset"] if tick["airborne"] != 0.0 else np.nan
        if math.isnan(state["offset"]) or state["restarts"] != tick["restarts"]:
            self.forecasters.forget(variable)
            state["unwrapped"], state["history"] = offset, 0
        elif state["is_angle"] != 0.0:
            state["unwrapped"] += difference(offset, state["offset"], True)
        else:
            state["unwrapped"] = offset
        state["offset"], state["restarts"] = offset, tick["restarts"]
        if math.isnan(offset):
            return np.nan
        self.forecasters.learn(variable, state["unwrapped"])
        state["history"] += 1

        first, end = state["first_rung"], state["end_rung"]
        rungs = self.rungs[:, first:end]
        now, before = self.start_tails[first:end], self.end_tails[first:end]
        scale = 0.0 if self.method == _POINT else 1.0
        if self.method == _HEALTHY_START or math.isnan(mark["start_offset"]):
            fill_tails(rungs, state["centre"], 0.0, before)
        else:
            fill_tails(rungs, mark["start_offset"], scale * mark["start_std"], before)
        fill_tails(rungs, offset, scale * mark["spread"], now)
        ppr = reliability(rungs, before, now)
        if self.method == _HEALTHY_START:
            fill_tails(rungs, state["centre"], 0.0, now)
        return ppr

    def look_ahead(self, steps: int, searching: bool) -> float:
        """Eq. 17 into `values`, and eq. 18 if every graded variable has a forecast.

        Eq. 17 spans the whole way there, and on a steady decline it stays above the PPR that will
        be seen on arrival. When `searching` for the limit, the lower of the two counts.
        """
        complete = True
        for variable in range(len(self.variables)):
            state = self.variables[variable]
            self.values[variable] = np.nan
            if math.isnan(state["offset"]):
                continue
            mean, variance = self.forecasters.project(variable, min(steps, self.horizon))
            if steps > self.horizon:
                mean = self.forecasters.project(variable, min(steps, state["reach"]))[0]
            if math.isnan(mean) or math.isnan(variance):
                complete = False
                continue
            mean += state["offset"] - state["unwrapped"]
            # In a search, a wrapped full turn would pass for no change.
            if state["is_angle"] != 0.0 and not searching:
                mean = wrap(mean)
            first, end = state["first_rung"], state["end_rung"]
            rungs, ahead = self.rungs[:, first:end], self.end_tails[first:end]
            fill_tails(rungs, mean, 0.0 if self.method == _POINT else math.sqrt(variance), ahead)
            self.values[variable] = reliability(rungs, self.start_tails[first:end], ahead)
            if searching:
                self.values[variable] = min(self.values[variable], reliability(rungs, ahead, ahead))
        return self.system.overall(self.values) if complete else np.nan

    def steps_to_limit(self, tick: Row) -> float:
        """The first step at which the system's forecast is under the critical level, or NaN."""
        if tick["ppr"] < self.critical_below:
            return 0.0
        if math.isnan(tick["forecast"]):
            return np.nan
        safe, failed = 0, self.horizon
        if tick["forecast"] >= self.critical_below:
            if self.find_trends():
                failed = self.lookahead
            if not self.look_ahead(failed, True) < self.critical_below:
                return np.nan
        while failed - safe > 1:
            middle = (safe + failed) // 2
            if self.look_ahead(middle, True) < self.critical_below:
                failed = middle
            else:
                safe = middle
        return float(failed)

    def find_trends(self) -> bool:
        """Set each variable's `reach`; False if none goes past the horizon."""
        found = False
        for variable in range(len(self.variables)):
            state = self.variables[variable]
            state["reach"] = self.horizon
            seasoned = state["history"] >= _CREDIBLE_HISTORY * self.lookahead
            if seasoned and self.lookahead > self.horizon and not math.isnan(state["offset"]):
                near = self.forecasters.project(variable, 1)[0]
                far, variance = self.forecasters.project(variable, self.lookahead)
                if abs(far - near) > _CREDIBLE_TREND * math.sqrt(variance):
                    state["reach"] = self.lookahead
                    found = True
        return found


def make_grader(
    config: Config, graded: dict[str, Variable], system: str | SystemFunction
) -> Grader:
    settings, bands = config.settings, graded.values()
    ladders = [ladder(band.corners, settings.evaluation.states) for band in bands]
    variables = np.zeros(len(bands), _VARIABLE)
    variables["offset"] = np.nan
    variables["centre"] = [band_centre(band.corners) for band in bands]
    variables["is_angle"] = [name in config.model.angles for name in graded]
    variables["end_rung"] = np.cumsum([each.shape[1] for each in ladders])
    variables["first_rung"][1:] = variables["end_rung"][:-1]
    rungs = np.hstack([np.empty((3, 0)), *ladders])
    weights = np.array([band.weight for band in bands], dtype=float)
    return Grader(
        forecasters=(
            UserForecasters(config.forecaster)
            if config.forecaster
            else make_holt_winters(settings.forecast, len(bands))
        ),
        system=(
            BuiltInSystem(RULES.index(system), weights)
            if isinstance(system, str)
            else UserSystem(system, tuple(graded))
        ),
        judge=make_judge(settings.status, bands),
        variables=variables,
        rungs=rungs,
        start_tails=np.zeros(rungs.shape[1]),
        end_tails=np.zeros(rungs.shape[1]),
        values=np.zeros(len(bands)),
        weights=weights,
        method=_METHODS.index(settings.evaluation.method),
        horizon=settings.forecast.horizon,
        lookahead=settings.forecast.lookahead,
        critical_below=settings.status.critical_below,
    )
