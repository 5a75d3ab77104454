"""Sharpens the test of a multirotor's rotors, by what its healthy flights show."""

import logging
from collections.abc import Sequence

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.recordings import Recording
from monitor.calibration.trial import Trial, try_out
from monitor.checks.rotors.settings import RotorSettings
from monitor.config.load import load_config

log = logging.getLogger("profust")

# These are standard deviations: the proofs that are tried, and the room left for a rougher day.
_TRIED_PROOFS, _ROOM = (3.0, 3.5), 0.75
# Fewer seconds of flight than this hold too few gusts to tell what they can pass for.
_LEAST_SECONDS = 120.0


def _try_with(draft: Draft, recordings: Sequence[Recording], **settings: object) -> Trial:
    rotors = draft.settings.get("rotors", {}) | settings
    return try_out(load_config(draft.settings | {"rotors": rotors}), recordings)


def _rotor_alarms(trial: Trial) -> int:
    return sum("rotor" in each.kinds for each in trial.moments)


def fit_baseline(draft: Draft, trial: Trial, recordings: Sequence[Recording]) -> Trial:
    """Returns the trial again, with the baseline: only a loss that comes or goes is left in it."""
    if _rotor_alarms(trial) > len(trial.moments) / 2:
        log.warning(
            "a rotor looks weak throughout, and the baseline will take that for the vehicle's "
            "trim; check the rotors before you use it"
        )
    thrusts = trial.thrusts[trial.thrusts.any(axis=1)]  # all may idle for a moment
    shares = np.median(thrusts / thrusts.mean(axis=1, keepdims=True), axis=0)
    comment = (
        "Each rotor's healthy thrust over the mean, so that a rotor that weakens between flights "
        "shows. Calibrate again if the load changes."
    )
    baseline = np.maximum(shares, 0.01).tolist()
    trial_with_it = _try_with(draft, recordings, baseline=baseline)
    if _rotor_alarms(trial_with_it) > _rotor_alarms(trial):
        log.warning("no baseline is written, as the recordings differ in trim; was the load moved?")
        return trial
    draft.set("rotors", "baseline", baseline, comment)
    return trial_with_it


def fit_proof(draft: Draft, trial: Trial, recordings: Sequence[Recording]) -> None:
    """Lower the proof that a loss needs, if these flights stay well under it. It never rises."""
    steps = np.diff([each.t for each in trial.moments if each.thrusts])
    if steps[(steps > 0) & (steps < 2)].sum() < _LEAST_SECONDS:
        return
    in_force = load_config(draft.settings).settings.table(RotorSettings).proof
    for proof in (each for each in _TRIED_PROOFS if each + _ROOM < in_force):
        if not _rotor_alarms(_try_with(draft, recordings, proof=proof)):
            comment = f"Standard deviations. The recordings name no rotor even at {proof:g}."
            draft.set("rotors", "proof", proof + _ROOM, comment)
            return
