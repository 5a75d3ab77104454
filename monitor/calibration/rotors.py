"""Sharpens the test of a multirotor's rotors, by what its healthy flights show."""

import logging
from collections.abc import Sequence

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.recordings import Recording
from monitor.calibration.trial import Trial, try_out
from monitor.config.load import load_config

log = logging.getLogger("profust")

# These are standard deviations: the proofs that are tried, and the room left for a rougher day.
_TRIED_PROOFS, _ROOM = (3.0, 3.5), 0.75
# Fewer seconds of flight than this hold too few gusts to tell what they can pass for.
_LEAST_SECONDS = 120.0


def fit_baseline(draft: Draft, trial: Trial, recordings: Sequence[Recording]) -> Trial:
    """Returns the trial again, with the baseline: only a loss that comes or goes is left in it."""
    if np.mean(["rotor" in each.kinds for each in trial.moments]) > 0.5:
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
    draft.set("rotors", "baseline", np.maximum(shares, 0.01).tolist(), comment)
    return try_out(load_config(draft.settings), recordings)


def fit_proof(draft: Draft, trial: Trial, recordings: Sequence[Recording]) -> None:
    """Lower the proof that a loss needs, if these flights stay well under it. It never rises."""
    steps = np.diff([each.t for each in trial.moments if each.thrusts])
    if steps[(steps > 0) & (steps < 2)].sum() < _LEAST_SECONDS:
        return
    in_force = load_config(draft.settings).settings.rotors.proof
    for proof in (each for each in _TRIED_PROOFS if each + _ROOM < in_force):
        settings = draft.settings | {"rotors": draft.settings["rotors"] | {"proof": proof}}
        moments = try_out(load_config(settings), recordings).moments
        if not any("rotor" in each.kinds for each in moments):
            comment = f"Standard deviations. The recordings name no rotor even at {proof:g}."
            draft.set("rotors", "proof", proof + _ROOM, comment)
            return
