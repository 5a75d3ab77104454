"""Calibrates the level-and-trend plant: each series' noise, drift and setpoint."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.fits import level_and_trend, without_wild_values
from monitor.calibration.recordings import Recording, read_recordings
from monitor.config.load import load_config
from monitor.errors import InputError

log = logging.getLogger("profust")

_LEAST_READINGS = 20
# The gate holds back a step for a few readings, which must not count against the band.
_WAITS_TO_FOLLOW = 20
_PLACEHOLDER_BAND = {"good": 1.0, "limit": 2.0}


def fit_series(draft: Draft, paths: Sequence[Path], columns: dict[str, str]) -> list[Recording]:
    """`columns` has each signal's column. One named `<signal>_sp` is that signal's setpoint."""
    given = draft.settings.pop("parameters", {}).get("signals", {})
    bands = draft.settings.pop("variables", {})
    names = list(given) or [
        name for name in columns if name[:-3] not in columns or name[-3:] != "_sp"
    ]
    for name in [*names, *(f"{name}_sp" for name in names)]:
        if columns.get(name, name) != name and name not in draft.settings.get("columns", {}):
            draft.set("columns", name, {"name": columns[name]})
    reading: dict[str, Any] = {
        "parameters": {"signals": {name: {"noise": 1.0} for name in names}},
        "variables": dict.fromkeys(names, _PLACEHOLDER_BAND),
    }
    recordings = read_recordings(paths, load_config(draft.settings | reading))

    longest_silence = 0.0
    for name in names:
        whole = [each.series(name) for each in recordings]
        pieces = [without_wild_values(each) for each in whole if len(each[0]) >= _LEAST_READINGS]
        if reason := _unfit([values for _, values in pieces]):
            log.warning("%s is left out: %s", name, reason)
            for key in (name, f"{name}_sp"):
                draft.settings.get("columns", {}).pop(key, None)
            continue
        is_angle = given.get(name, {}).get("angle", False)
        if is_angle:
            pieces = [(t, np.unwrap(values)) for t, values in pieces]
        values = np.concatenate([values for _, values in pieces])
        noise, drift = level_and_trend(pieces)
        fitted = {"noise": noise, "drift": drift} | ({"angle": True} if is_angle else {})
        draft.set("parameters.signals", name, fitted, f"The likeliest for {len(values)} readings.")
        setpoints = np.concatenate([each.series(f"{name}_sp")[1] for each in recordings])
        streamed = len(setpoints) > 0
        middle = round(float(np.median(values)), 1 - math.floor(math.log10(noise)))
        own = bands.get(name, {})
        wait = max(float(np.percentile(np.diff(t), 99)) for t, _ in pieces)
        if streamed and np.ptp(setpoints):
            rate = float(np.abs(np.diff(setpoints)).max()) / (_WAITS_TO_FOLLOW * wait)
            own = {"follow_rate": rate} | own
        setpoint = own.get("setpoint", "streamed" if streamed else middle)
        draft.set("variables", name, own | {"setpoint": setpoint} | _PLACEHOLDER_BAND)
        longest_silence = max(longest_silence, wait)
    if "variables" not in draft.settings:
        raise InputError("no series can be calibrated")
    if longest_silence > 0.3:
        draft.set(
            "stream", "stale_after", 3 * longest_silence, "Three of the slowest signal's waits."
        )
    return recordings


def _unfit(pieces: Sequence[np.ndarray[Any, Any]]) -> str:
    if not pieces:
        return f"it has under {_LEAST_READINGS} readings"
    if not any(np.ptp(values) for values in pieces):
        return "it never changes, so nothing tells how far it may"
    if all((np.diff(values) > 0).all() for values in pieces):
        return "it only ever counts up"
    return ""
