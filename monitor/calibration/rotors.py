"""Fits the rotors' baseline, and the threshold of their GLR test, to healthy flights."""

import logging
from collections.abc import Sequence

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.dry_run import DryRun, dry_run
from monitor.calibration.recordings import Recording
from monitor.checks.rotors.kind import KIND
from monitor.checks.rotors.settings import RotorSettings
from monitor.config.load import load_config

log = logging.getLogger("profust")

# These are standard deviations: the thresholds that are tried, and a margin for a windier day.
_TRIED_THRESHOLDS, _MARGIN = (3.0, 3.5), 0.75
_LEAST_SECONDS = 120.0  # of flight; less has too few gusts to show how large they make the test


def _run_with(draft: Draft, recordings: Sequence[Recording], **settings: object) -> DryRun:
    rotors = draft.settings.get("rotors", {}) | settings
    return dry_run(load_config(draft.settings | {"rotors": rotors}), recordings)


def _rotor_alarms(run: DryRun) -> int:
    return sum(KIND.name in each.kinds for each in run.evaluations)


def fit_baseline(draft: Draft, run: DryRun, recordings: Sequence[Recording]) -> DryRun:
    """Each rotor's baseline is the median over time of its thrust / the rotors' mean thrust.

    Returns the dry run with that baseline, in which only a loss that comes or goes still shows.
    """
    if _rotor_alarms(run) > len(run.evaluations) / 2:
        log.warning(
            "a rotor looks weak throughout, and the baseline will take that for the vehicle's "
            "trim; check the rotors before you use it"
        )
    thrusts = run.thrusts[run.thrusts.any(axis=1)]  # all may idle for a moment
    shares = np.median(thrusts / thrusts.mean(axis=1, keepdims=True), axis=0)
    comment = (
        "Each rotor's healthy thrust over the mean, so that a rotor that weakens between flights "
        "shows. Calibrate again if the load changes."
    )
    baseline = np.maximum(shares, 0.01).tolist()
    run_with_it = _run_with(draft, recordings, baseline=baseline)
    if _rotor_alarms(run_with_it) > _rotor_alarms(run):
        log.warning("no baseline is written, as the recordings differ in trim; was the load moved?")
        return run
    draft.set("rotors", "baseline", baseline, comment)
    return run_with_it


def fit_threshold(draft: Draft, run: DryRun, recordings: Sequence[Recording]) -> None:
    """Sets `proof` to the lowest threshold that gives no alarm, plus a margin. It never rises."""
    steps = np.diff([each.t for each in run.evaluations if each.thrusts])
    if steps[(steps > 0) & (steps < 2)].sum() < _LEAST_SECONDS:
        return
    current = load_config(draft.settings).settings.table(RotorSettings).proof
    for threshold in (each for each in _TRIED_THRESHOLDS if each + _MARGIN < current):
        if not _rotor_alarms(_run_with(draft, recordings, proof=threshold)):
            comment = f"Standard deviations. The recordings name no rotor even at {threshold:g}."
            draft.set("rotors", "proof", threshold + _MARGIN, comment)
            return
