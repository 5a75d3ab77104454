"""Writes a configuration under which healthy recordings raise no alarm, with a margin."""

import logging
import math
import tomllib
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.dry_run import DryRun, dry_run
from monitor.calibration.estimators import forecast_gains, measurement_noise
from monitor.calibration.false_alarms import (
    MARGIN,
    WIDEST_ANGLE,
    inhibit_sensor_alarms,
    widen_alarming_bands,
)
from monitor.calibration.file_references import make_relative
from monitor.calibration.initial_config import has_own_model, read_initial_config
from monitor.calibration.learnt_model import learn_model
from monitor.calibration.level_trend import fit_level_trend
from monitor.calibration.ordinary_wear import allow_for_wear, is_model_asked_for
from monitor.calibration.plant_bands import fit_setpoints
from monitor.calibration.plant_detection import detect_plant
from monitor.calibration.plant_noise import fit_plant_noise, widen_noise_margin
from monitor.calibration.recordings import Recording, read_recordings
from monitor.calibration.rotors import fit_baseline, fit_threshold
from monitor.calibration.sampling_error import effective_sample_size, student_quantile
from monitor.calibration.to_failure import learn_life, read_healthy_parts, read_serviceable_parts
from monitor.checks import fall
from monitor.checks.rotors import kind as rotor
from monitor.config.load import Config, load_config
from monitor.config.vehicle_classes import vehicle_class_of
from monitor.core.findings import CRITICAL, WARNING
from monitor.core.numerics import Array
from monitor.errors import InputError

log = logging.getLogger("profust")

_LEAST_RECORDS = 15
# `good` covers a percentile of what was seen, times a margin, and the tails of a normal error.
_PERCENTILE, _SIGMAS = 99.9, 4.0
_MOST_SIGMAS = 20.0  # even a series that only drifts must have a band that it can leave
# A calm recording says little of a windy day, so an aircraft's bands shrink only so far.
_LEAST_BAND_SHARE = 0.5


def calibrate(
    paths: Sequence[Path],
    start: str | None = None,
    out: Path | None = None,
    to_failure: bool = False,
) -> str:
    """The text of the configuration. `start` is a configuration whose other settings are kept.

    If the text is to be saved as `out`, large matrices go to files beside that, and not into it.
    With `to_failure`, each vehicle is healthy at first, and its recording ends at its failure.
    """
    # Extreme values overflow on the way. The results are checked where they are used.
    with np.errstate(all="ignore"):
        return _calibrate(paths, start, out, to_failure)


def _calibrate(paths: Sequence[Path], start: str | None, out: Path | None, to_failure: bool) -> str:
    given, reading = read_initial_config(start, to_failure)
    plant, columns = (given["plant"], {}) if has_own_model(given) else detect_plant(paths, reading)
    draft, banded = Draft({"plant": plant} | given), None
    read = read_healthy_parts if to_failure else read_recordings
    if has_own_model(given):
        recordings = read(paths, reading)
        fit_plant_noise(draft, reading, recordings)
        banded = fit_setpoints(draft, reading, recordings)
    elif vehicle_class_of(draft.settings["plant"]).noise_parameters:
        recordings = read(paths, load_config(draft.settings))
        _fit_noise_parameters(draft, recordings)
    else:
        recordings = fit_level_trend(draft, partial(read, paths), columns)

    config = load_config(draft.settings)
    banded = list(config.variables) if banded is None else banded
    run = dry_run(config, recordings)
    if sum(math.isfinite(each.ppr) for each in run.evaluations) < _LEAST_RECORDS:
        what = "flight" if config.vehicle_class.flies else "graded time"
        raise InputError(
            f"the recordings hold too little {what} to go by; "
            "if their time is not in seconds, give its unit under [columns] in --config"
        )
    if not config.vehicle_class.flies and inhibit_sensor_alarms(draft, run):
        run = dry_run(load_config(draft.settings), recordings)
    fits_rotors = len(run.thrusts) > 0
    if fits_rotors:
        run = fit_baseline(draft, run, recordings)
    if config.vehicle_class.flies:
        _require_healthy(run)
    _fit_bands(draft, config, banded, run, recordings)
    if has_own_model(given):
        widen_noise_margin(draft, recordings)
    elif not config.vehicle_class.flies:  # an aircraft's default forecast is tuned for manoeuvres
        _fit_forecast(draft, config, run)
    # A model of new units would take all wear for a fault.
    wants_model = not to_failure or is_model_asked_for(draft)
    if wants_model and getattr(config.model.plant, "is_model_free", False):
        learn_model(draft, recordings)
    if fits_rotors:
        fit_threshold(draft, run, recordings)

    run = widen_alarming_bands(draft, banded, recordings)
    statuses = [each.status for each in run.evaluations]
    alarms = statuses.count(WARNING) + statuses.count(CRITICAL)
    outcome = f"With it, {alarms} of their {len(statuses)} graded records raise an alarm."
    log.log(logging.WARNING if alarms else logging.INFO, "calibrated. %s", outcome)
    if to_failure:
        allow_for_wear(draft, banded, read_serviceable_parts(paths, config))
        learn_life(draft, paths)
    names = ", ".join(path.name for path in paths)
    heading = f"Written by `profust calibrate` from {names}. {outcome}"
    load_config(tomllib.loads(draft.text(heading)))  # never hand over a file that does not load
    if out:
        draft.move_learnt_to_files(out)
        make_relative(draft.settings, out.parent)
    return draft.text(heading)


def _require_healthy(run: DryRun) -> None:
    """A fault that was calibrated in as normal would never be reported again."""
    for each in run.evaluations:
        if fall.KIND.name in each.kinds or (rotor.KIND.name in each.kinds and each.rotor_ppr < 0.5):
            raise InputError(
                f"the recordings do not look healthy, from {each.t:.1f} s; replay them to see why"
            )
    if critical := [each.t for each in run.evaluations if each.status is CRITICAL]:
        log.warning("critical at %.1f s before calibration; is it healthy?", critical[0])


def _fit_noise_parameters(draft: Draft, recordings: Sequence[Recording]) -> None:
    def noise_of(name: str) -> float:
        segments = [each.series(name)[1] for each in recordings]
        return (
            measurement_noise(segments)
            if sum(map(len, segments)) > 20 * len(segments)
            else math.nan
        )

    comment = "From the readings' second differences."
    config = load_config(draft.settings["plant"])
    for parameter in config.vehicle_class.noise_parameters:
        if noises := [noise for noise in map(noise_of, parameter.signals) if math.isfinite(noise)]:
            value = max(noises) ** 2 if parameter.is_variance else max(noises)
            least = parameter.least_share * getattr(config.model.plant, parameter.name)
            draft.set("parameters", parameter.name, max(value, least), comment)
            comment = ""


def _fit_bands(
    draft: Draft, config: Config, names: Sequence[str], run: DryRun, recordings: Sequence[Recording]
) -> None:
    """For the offsets e from the setpoint: good = max(1.25·|e|₉₉.₉, 4·RMS(e)) + 3·median(std)."""
    bundled = load_config(config.settings.plant).variables if config.vehicle_class.flies else {}
    for name in names:
        offsets, stds = run.offsets(name), run.stds(name)
        if len(offsets) < _LEAST_RECORDS:
            log.warning("%s keeps its band: it is hardly ever graded in the recordings", name)
            continue
        seen = float(np.percentile(np.abs(offsets), _PERCENTILE))
        rms = math.sqrt(np.mean(offsets**2))
        sigmas = _SIGMAS if bundled else _sigmas_of_series(name, offsets, recordings)
        good = max(MARGIN * seen, sigmas * rms) + 3 * float(np.median(stds))
        good = max(
            good, 2 * float(stds.max())
        )  # the estimate is that uncertain as the filter starts
        limit = 2 * good
        if name in bundled:
            *_, bundled_good, bundled_limit = bundled[name].corners
            good = max(good, _LEAST_BAND_SHARE * bundled_good)
            limit = good * bundled_limit / bundled_good
        if name in config.model.angles:
            good, limit = min(good, WIDEST_ANGLE["good"]), min(limit, WIDEST_ANGLE["limit"])
        comment = f"Seen: {rms:.3g} RMS from the setpoint, and {_PERCENTILE} % within {seen:.3g}."
        draft.set("variables", name, {"good": good, "limit": limit}, comment)


def _sigmas_of_series(name: str, offsets: Array, recordings: Sequence[Recording]) -> float:
    """A series that wanders slowly has shown little of its range, which Student's t allows for."""
    count = effective_sample_size(offsets)
    if name in recordings[0].keys:  # the estimate of a steady, noisy series is slow too
        readings = np.concatenate([each.series(name)[1] for each in recordings])
        count = max(count, effective_sample_size(readings))
    sigmas = student_quantile(_SIGMAS, count - 1) * math.sqrt(1 + 1 / count)
    if sigmas > 2 * _SIGMAS:
        log.warning("%s drifts throughout the recordings, so its band is wide; check it", name)
    return min(sigmas, _MOST_SIGMAS)


def _fit_forecast(draft: Draft, config: Config, run: DryRun) -> None:
    horizon = config.settings.forecast.horizon
    if gains := forecast_gains(list(map(run.offsets, config.variables)), horizon):
        comment = f"The smoothing with the least error {horizon} steps ahead."
        draft.set("forecast", "alpha", gains[0], comment)
        draft.set("forecast", "beta", gains[1])
