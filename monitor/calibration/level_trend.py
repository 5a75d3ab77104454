"""Calibrates the level-and-trend plant: each series' noise, drift and setpoint."""

import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.estimators import fit_noise_and_drift, without_outliers
from monitor.calibration.false_alarms import allow_for_slow_signals
from monitor.calibration.plant_bands import PLACEHOLDER_BAND
from monitor.calibration.plant_detection import Column
from monitor.calibration.recordings import Recording
from monitor.config.load import Config, load_config
from monitor.config.units import UNITS, find_unit
from monitor.errors import InputError
from monitor.files.columns import normalise_name, read_heading

log = logging.getLogger("profust")

_LEAST_READINGS = 20
# The innovation gate rejects a step's first few readings, which must not count against the band.
_PERIODS_TO_FOLLOW = 20
_DIRECTION = re.compile("heading|yaw|azimuth|course|direction|compass", re.IGNORECASE)
# Beyond these sizes the filter's variances, which are squares and their products, overflow.
_LEAST_SPAN, _MOST_VALUE = 1e-30, 1e25


def fit_level_trend(
    draft: Draft, read: Callable[[Config], list[Recording]], columns: dict[str, Column]
) -> list[Recording]:
    """`columns` has each signal's column. One named `<signal>_sp` is that signal's setpoint."""
    given = draft.settings.pop("parameters", {}).get("signals", {})
    bands = draft.settings.pop("variables", {})
    names = list(given) or [
        name for name in columns if name[:-3] not in columns or name[-3:] != "_sp"
    ]
    stems = Counter(read_heading(each.name).name for each in columns.values())
    for name in [*names, *(f"{name}_sp" for name in names)]:
        column = columns[name].name if name in columns else name
        is_found = (
            read_heading(column).name == normalise_name(name) and stems[normalise_name(name)] < 2
        )
        if not is_found and column != name and not _setting(draft, name).get("name"):
            draft.set("columns", name, {"name": column})
    angles = {name for name in names if given.get(name, {}).get("angle")}
    recordings = _read(draft, read, names, angles)
    if found := _find_angles(draft, recordings, [n for n in names if n not in angles], columns):
        angles |= found
        recordings = _read(draft, read, names, angles)

    longest_period = 0.0
    for name in names:
        whole = [each.series(name) for each in recordings]
        if is_angle := name in angles:
            whole = [(t, np.unwrap(values)) for t, values in whole]
        segments = [without_outliers(each) for each in whole if len(each[0]) >= _LEAST_READINGS]
        if reason := _why_unusable([values for _, values in segments]):
            log.warning("%s is left out: %s", name, reason)
            for key in (name, f"{name}_sp"):
                draft.settings.get("columns", {}).pop(key, None)
            continue
        values = np.concatenate([values for _, values in segments])
        noise, drift = fit_noise_and_drift(segments)
        fitted = {"noise": noise, "drift": drift} | ({"angle": True} if is_angle else {})
        draft.set("parameters.signals", name, fitted, f"The likeliest for {len(values)} readings.")
        setpoints = np.concatenate([each.series(f"{name}_sp")[1] for each in recordings])
        streamed = len(setpoints) > 0
        centre = np.angle(np.exp(1j * values).sum()) if is_angle else np.median(values)
        centre = round(float(centre), 1 - math.floor(math.log10(noise)))
        own = bands.get(name, {})
        period = max(float(np.percentile(np.diff(t), 99)) for t, _ in segments)
        if streamed and np.ptp(setpoints):
            rate = float(np.abs(np.diff(setpoints)).max()) / (_PERIODS_TO_FOLLOW * period)
            own = {"follow_rate": rate} | own
        setpoint = own.get("setpoint", "streamed" if streamed else centre)
        draft.set("variables", name, own | {"setpoint": setpoint} | PLACEHOLDER_BAND)
        longest_period = max(longest_period, period)
    if "variables" not in draft.settings:
        raise InputError("no series can be calibrated")
    allow_for_slow_signals(draft, longest_period)
    return recordings


def _setting(draft: Draft, name: str) -> dict[str, Any]:
    return dict(draft.settings.get("columns", {}).get(name, {}))


def _read(
    draft: Draft, read: Callable[[Config], list[Recording]], names: list[str], angles: set[str]
) -> list[Recording]:
    reading: dict[str, Any] = {
        "parameters": {"signals": {n: {"noise": 1.0, "angle": n in angles} for n in names}},
        "variables": dict.fromkeys(names, PLACEHOLDER_BAND),
    }
    return read(load_config(draft.settings | reading))


def _find_angles(
    draft: Draft, recordings: list[Recording], names: list[str], columns: dict[str, Column]
) -> set[str]:
    """An angle has at least two of these: an angle's unit, a direction's name, and a wrap round."""
    angles = set()
    for name in names:
        values = np.concatenate([each.series(name)[1] for each in recordings])
        set_unit = _setting(draft, name).get("unit")
        spelling = set_unit or (columns[name].unit if name in columns else "")
        unit = find_unit(spelling)
        if not len(values) or (unit and unit.quantity != "angle"):
            continue
        is_in_degrees = not unit and np.abs(values).max() > 1.01 * math.tau
        scale = 1.0 if set_unit else (unit or UNITS["deg" if is_in_degrees else "rad"]).scale
        turns = scale * values / math.tau
        wraps = np.abs(turns).max() <= 1.01 and (np.abs(np.diff(turns)) > 0.75).any()
        if bool(unit) + bool(_DIRECTION.search(name)) + wraps >= 2:
            angles.add(name)
            if scale != 1.0:
                comment = "An angle. Its band is in radians, as are its samples on a topic."
                draft.set("columns", name, {"unit": spelling if unit else "deg"}, comment)
                if f"{name}_sp" in columns:
                    draft.set("columns", f"{name}_sp", {"unit": spelling if unit else "deg"})
    return angles


def _why_unusable(segments: Sequence[np.ndarray[Any, Any]]) -> str:
    if not segments:
        return f"it has under {_LEAST_READINGS} readings"
    if not any(np.ptp(values) for values in segments):
        return "it never changes, so nothing tells how far it may"
    if (
        max(map(np.ptp, segments)) < _LEAST_SPAN
        or max(abs(v).max() for v in segments) > _MOST_VALUE
    ):
        return "its numbers are too large or too small; give it a scale under [columns]"
    if all((np.diff(values) > 0).all() for values in segments):
        return "it only ever counts up"
    return ""
