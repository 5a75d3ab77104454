"""Writes a configuration under which healthy recordings are quiet, with some room to spare."""

import logging
import math
import tomllib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.fits import forecast_gains, reading_noise
from monitor.calibration.quiet import excuse_sensors, widen_until_quiet
from monitor.calibration.recordings import Recording, read_recordings
from monitor.calibration.rotors import fit_baseline, fit_proof
from monitor.calibration.series import fit_series
from monitor.calibration.start import read_start
from monitor.calibration.survey import survey
from monitor.calibration.trial import Trial, try_out
from monitor.config.load import Config, load_config
from monitor.core.findings import CRITICAL, WARNING
from monitor.errors import InputError

log = logging.getLogger("profust")

_LEAST_RECORDS = 15
# `good` covers nearly all that was seen with room to spare, and the next flight's tails.
_PERCENTILE, _ROOM, _SIGMAS = 99.9, 1.25, 4.0
# A calm recording says little of a windy day, so an aircraft's bands shrink only so far.
_LEAST_BAND_SHARE = 0.5


def calibrate(paths: Sequence[Path], start: str | None = None) -> str:
    """The text of the configuration. `start` is a configuration whose other settings are kept."""
    # Wild numbers overflow on the way, and what comes of them is checked where it is used.
    with np.errstate(all="ignore"):
        return _calibrate(paths, start)


def _calibrate(paths: Sequence[Path], start: str | None) -> str:
    given, reading = read_start(start)
    plant, columns = survey(paths, reading)
    draft = Draft({"plant": plant} | given)
    if draft.settings["plant"] == "level-trend":
        recordings = fit_series(draft, paths, columns)
    else:
        recordings = read_recordings(paths, load_config(draft.settings))
        _fit_aircraft_noise(draft, recordings)

    config = load_config(draft.settings)
    trial = try_out(config, recordings)
    if sum(math.isfinite(each.ppr) for each in trial.moments) < _LEAST_RECORDS:
        raise InputError(
            "the recordings hold too little flight, or other graded time, to go by; "
            "if their time is not in seconds, give its unit under [columns] in --config"
        )
    if not config.vehicle_class.flies and excuse_sensors(draft, trial):
        trial = try_out(load_config(draft.settings), recordings)
    fits_rotors = len(trial.thrusts) > 0
    if fits_rotors:
        trial = fit_baseline(draft, trial, recordings)
    if config.vehicle_class.flies:
        _refuse_the_unhealthy(trial)
    _fit_bands(draft, config, trial)
    if not config.vehicle_class.flies:  # the default forecast is made for turns
        _fit_forecast(draft, config, trial)
    if fits_rotors:
        fit_proof(draft, trial, recordings)

    statuses = [each.status for each in widen_until_quiet(draft, recordings).moments]
    alarms = statuses.count(WARNING) + statuses.count(CRITICAL)
    verdict = f"With it, {alarms} of their {len(statuses)} graded records raise an alarm."
    log.log(logging.WARNING if alarms else logging.INFO, "calibrated. %s", verdict)
    names = ", ".join(path.name for path in paths)
    text = draft.text(f"Written by `profust calibrate` from {names}. {verdict}")
    load_config(tomllib.loads(text))  # never hand over a file that does not load
    return text


def _refuse_the_unhealthy(trial: Trial) -> None:
    """A fault taken for the norm would never be reported again."""
    for moment in trial.moments:
        if "fall" in moment.kinds or ("rotor" in moment.kinds and moment.rotor_ppr < 0.5):
            raise InputError(
                f"the recordings do not look healthy, from {moment.t:.1f} s; replay them to see why"
            )
    if critical := [each.t for each in trial.moments if each.status is CRITICAL]:
        log.warning("critical at %.1f s before calibration; is it healthy?", critical[0])


def _fit_aircraft_noise(draft: Draft, recordings: Sequence[Recording]) -> None:
    def noise_of(name: str) -> float:
        pieces = [each.series(name)[1] for each in recordings]
        return reading_noise(pieces) if sum(map(len, pieces)) > 20 * len(pieces) else math.nan

    comment = "From the readings' second differences."
    config = load_config(draft.settings["plant"])
    for parameter in config.vehicle_class.noise_parameters:
        if noises := [noise for noise in map(noise_of, parameter.signals) if math.isfinite(noise)]:
            value = max(noises) ** 2 if parameter.is_variance else max(noises)
            least = parameter.least_share * getattr(config.model.plant, parameter.name)
            draft.set("parameters", parameter.name, max(value, least), comment)
            comment = ""


def _fit_bands(draft: Draft, config: Config, trial: Trial) -> None:
    usual = load_config(config.settings.plant).variables if config.vehicle_class.flies else {}
    for name in config.variables:
        offsets, spreads = trial.offsets(name), trial.spreads(name)
        if len(offsets) < _LEAST_RECORDS:
            log.warning("%s keeps its band: it is hardly ever graded in the recordings", name)
            continue
        seen = float(np.percentile(np.abs(offsets), _PERCENTILE))
        rms = math.sqrt(np.mean(offsets**2))
        good = max(_ROOM * seen, _SIGMAS * rms) + 3 * float(np.median(spreads))
        good = max(good, 2 * float(spreads.max()))  # as vague as it is when starting
        limit = 2 * good
        if name in usual:
            *_, usual_good, usual_limit = usual[name].corners
            good = max(good, _LEAST_BAND_SHARE * usual_good)
            limit = good * usual_limit / usual_good
        if name in config.model.angles:
            good, limit = min(good, 2.5), min(limit, 3.14)
        comment = f"Seen: {rms:.3g} RMS from the setpoint, and {_PERCENTILE} % within {seen:.3g}."
        draft.set("variables", name, {"good": good, "limit": limit}, comment)


def _fit_forecast(draft: Draft, config: Config, trial: Trial) -> None:
    horizon = config.settings.forecast.horizon
    if gains := forecast_gains(list(map(trial.offsets, config.variables)), horizon):
        comment = f"The smoothing with the least error {horizon} steps ahead."
        draft.set("forecast", "alpha", gains[0], comment)
        draft.set("forecast", "beta", gains[1])
