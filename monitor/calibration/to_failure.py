"""`calibrate --to-failure`: learns the kind `life` from units that ran to failure."""

import logging
import warnings
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.calibration.draft import Draft
from monitor.calibration.life_model import HEALTHY_SHARE, Unit, conditions_of, fit_index
from monitor.calibration.life_validation import CrossValidation, Outcome, prior_of
from monitor.calibration.recordings import Recording, read_recordings
from monitor.checks.life.settings import LearntLife
from monitor.config.load import Config, load_config
from monitor.core.clock import GAP_PERIODS
from monitor.core.numerics import TIME_SLACK, Array
from monitor.errors import InputError

log = logging.getLogger("profust")

_LEAST_UNITS = 3
_LEAST_ROWS = 20  # of a unit, and of its healthy part
_MOST_ROWS = 2000  # of a unit; a longer recording is thinned
_LEAST_SIGNIFICANCE = 6.0  # standard errors; noise alone gives about 2
_HOLD_PERIODS = 3.0  # of a slow signal, for which its reading counts
_WARNING_SHARE, _CRITICAL_SHARE = 0.1, 0.03  # of the median life
_TIME_UNITS = (("days", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0))


def read_healthy_parts(paths: Sequence[Path], config: Config) -> list[Recording]:
    """The early part of each vehicle's recording, which gives the noise and the setpoints."""
    if config.vehicle_class.flies:
        raise InputError(
            "--to-failure is not for an aircraft's flights, whose signals follow its manoeuvres "
            "and not its wear; `profust logbook` follows that"
        )
    recordings = read_recordings(paths, config)
    if len(recordings) < _LEAST_UNITS:
        raise InputError(
            f"--to-failure needs at least {_LEAST_UNITS} units, and the recordings hold "
            f"{len(recordings)}; give a file for each, or a column `vehicle`"
        )
    return _first_parts(recordings, HEALTHY_SHARE)


def read_serviceable_parts(paths: Sequence[Path], config: Config) -> list[Recording]:
    """Each vehicle's recording, until about when its remaining life is to give a warning."""
    return _first_parts(read_recordings(paths, config), 1 - _WARNING_SHARE)


def _first_parts(recordings: Sequence[Recording], share: float) -> list[Recording]:
    parts = []
    for each in recordings:
        at_work = np.flatnonzero(each.is_at_work())
        count = min(max(int(share * len(at_work)), _LEAST_ROWS), len(at_work))
        rows = each.rows[: at_work[count - 1] + 1] if count else each.rows
        parts.append(Recording(each.path, each.keys, rows, each.frame))
    return parts


def learn_life(draft: Draft, paths: Sequence[Path]) -> None:
    """Sets `[life]`. Each recording is the whole life of one unit."""
    config = load_config(draft.settings)
    recordings = read_recordings(paths, config)
    signals = [*config.model.outputs, *config.model.inputs]
    signals = [name for name in signals if any(len(each.series(name)[0]) for each in recordings)]
    units = [unit for each in recordings if (unit := _unit(each, signals, config))]
    if len(units) < _LEAST_UNITS:
        raise InputError(
            f"--to-failure needs at least {_LEAST_UNITS} units with {_LEAST_ROWS} readings each, "
            f"and the recordings hold {len(units)}"
        )
    holds = _holds(units)
    units = [_thinned(_held(unit, holds)) for unit in units]
    period = float(np.median([unit.ages[-1] / (len(unit.ages) - 1) for unit in units]))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of empty columns
        index, fitted = fit_index(units, signals, holds, conditions_of(units))
        if not fitted.significance >= _LEAST_SIGNIFICANCE:
            raise InputError(
                "--to-failure: no signal moves the same way as the units age, so nothing tells of "
                "their wear; does each recording end at its failure?"
            )
        validation = CrossValidation(units, index, period)
    choice, widening = validation.choose()
    learnt = LearntLife(
        replace(index, weights=index.weights[: choice.components]),
        replace(prior_of(fitted, choice, period), widening=widening),
    )
    life = validation.typical_life
    comment = _describe(validation.outcome(choice, widening), len(units), life, len(index.centres))
    log.info("%s", comment)
    draft.set_learnt("life", msgspec.json.decode(msgspec.json.encode(learnt)), comment)
    for key, share in (("warning_within", _WARNING_SHARE), ("critical_within", _CRITICAL_SHARE)):
        if key not in draft.settings["life"]:
            draft.set("life", key, share * life, f"{share * 100:.0f} % of the median life.")


def _unit(recording: Recording, signals: Sequence[str], config: Config) -> Unit | None:
    """A row for each evaluation, on the clock that stops in gaps and while the plant is idle."""
    rows = recording.rows[(at_work := np.flatnonzero(recording.is_at_work()))]
    t, readings = rows[:, 0], rows[:, [recording.keys.index(name) for name in signals]]
    steps = np.diff(t, prepend=t[:1])
    if (steps > 0).sum() >= _LEAST_ROWS - 1:
        usual = np.median(steps[steps > 0])
        longest = max(config.settings.stream.max_gap, GAP_PERIODS * usual)
        is_break = (np.abs(steps) > longest) | (np.diff(at_work, prepend=at_work[0]) > 1)
        ages = np.cumsum(np.where(is_break, usual, steps))
        is_in_order = ages >= np.maximum.accumulate(ages)
        ages, readings = ages[is_in_order], readings[is_in_order]
        numbers = np.ceil((ages - TIME_SLACK) / config.settings.evaluation.period)
        lasts = np.flatnonzero(np.diff(numbers, append=np.inf))
        latest = _latest_rows(np.abs(readings) < 1e100)[lasts]
        is_new = latest > np.r_[-1, lasts[:-1]][:, None]
        if len(lasts) >= _LEAST_ROWS and is_new.any():
            return Unit(
                ages[lasts], np.where(is_new, np.take_along_axis(readings, latest, 0), np.nan)
            )
    log.warning("a unit in %s is left out: it has under %d readings", recording.path, _LEAST_ROWS)
    return None


def _latest_rows(is_given: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each cell, the last row up to it that has a reading in its column, or -1."""
    return np.maximum.accumulate(np.where(is_given, np.arange(len(is_given))[:, None], -1))


def _holds(units: Sequence[Unit]) -> Array:
    """A signal that most rows lack is slow, and its reading is held. Another's gap is filled in."""
    given = sum(np.isfinite(unit.readings).sum(axis=0) for unit in units)
    periods = sum(unit.ages[-1] for unit in units) / np.maximum(given, 1)
    return np.where(
        2 * given <= sum(len(unit.ages) for unit in units), _HOLD_PERIODS * periods, 0.0
    )


def _held(unit: Unit, holds: Array) -> Unit:
    latest = _latest_rows(np.isfinite(unit.readings))
    counts = (latest >= 0) & (unit.ages[:, None] - unit.ages[latest] <= holds)
    return Unit(unit.ages, np.where(counts, np.take_along_axis(unit.readings, latest, 0), np.nan))


def _thinned(unit: Unit) -> Unit:
    kept = np.linspace(0, len(unit.ages) - 1, min(len(unit.ages), _MOST_ROWS)).round().astype(int)
    return Unit(unit.ages[kept], unit.readings[kept])


def _describe(outcome: Outcome, units: int, life: float, conditions: int) -> str:
    name, seconds = next((each for each in _TIME_UNITS if life >= 10 * each[1]), _TIME_UNITS[-1])
    if name == "days" and life < 100 * seconds:
        name, seconds = _TIME_UNITS[1]

    def worded(time: float) -> str:
        return f"{float(f'{time / seconds:.3g}'):g} {name}"

    def rms(errors: Array) -> float:
        return float(np.sqrt(np.mean(errors**2)))

    left, (low, median, high) = outcome.left, outcome.predicted.T
    is_late = left <= np.quantile(left, 0.25)
    error, by_age = rms(median - left), rms(outcome.by_age_alone - left)
    if rms((median - left)[is_late]) >= rms((outcome.by_age_alone - left)[is_late]):
        log.warning("the signals predict the remaining life no better than a unit's age does")
    where = f" in {conditions} operating conditions" if conditions > 1 else ""
    return (
        f"Remaining life is learnt from {units} units{where}, whose median life is {worded(life)}. "
        f"On units that were held out, its RMS error is {worded(error)}, against {worded(by_age)} "
        f"by age alone. Within {worded(left[is_late].max())} of failure it is "
        f"{worded(rms((median - left)[is_late]))}, and the 90 % interval is "
        f"{worded(float(np.median((high - low)[is_late])))} wide. The interval is scaled to hold "
        f"{np.mean((low <= left) & (left <= high)) * 100:.0f} % of those lives."
    )
