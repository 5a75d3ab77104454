"""The last steps of a calibration, which keep it from raising alarms on its own recordings."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.recordings import Recording
from monitor.calibration.trial import Trial, try_out
from monitor.config.load import load_config

log = logging.getLogger("profust")

_ROOM = 1.25
_WIDEST_ANGLE = {"good": 2.5, "limit": 3.14}  # rad


def excuse_sensors(draft: Draft, trial: Trial) -> bool:
    """What a healthy series does is no fault of its sensor. True if a setting has changed."""
    resting, erratic = _named(trial, " sensor frozen"), _named(trial, " sensor erratic")
    if resting:
        log.warning("%s rests on one value, so is never called frozen", ", ".join(resting))
        resting += draft.settings.get("stream", {}).get("may_rest", [])
        draft.set("stream", "may_rest", resting, "These rest on one value in the recordings.")
    if erratic:
        log.warning("%s has many outliers, so none is set aside", ", ".join(erratic))
        draft.set("stream", "gate", math.inf, "Sudden jumps are usual in the recordings.")
    return bool(resting or erratic)


def _named(trial: Trial, fault: str) -> list[str]:
    causes = {text for each in trial.moments for text in each.causes if text.endswith(fault)}
    return sorted({name for text in causes for name in text.removesuffix(fault).split(", ")})


def widen_until_quiet(draft: Draft, recordings: Sequence[Recording]) -> Trial:
    """A band that leaves out a series' rare excursions is stretched to hold them."""
    config = load_config(draft.settings)
    trial = try_out(config, recordings)
    alarming = [each for each in trial.moments if "tracking" in each.kinds]
    if config.vehicle_class.flies or not alarming:
        return trial
    for name in config.variables:
        if any(each.pprs[name] < 0.99 for each in alarming):
            farthest = np.abs(trial.offsets(name)) * _ROOM + 3 * trial.spreads(name)
            good = max(float(farthest.max()), config.variables[name].corners[2])
            band = {"good": good, "limit": 2 * good}
            if name in config.model.angles:
                band = {key: min(band[key], most) for key, most in _WIDEST_ANGLE.items()}
            draft.set("variables", name, band, "Stretched to hold the farthest that was seen.")
    return try_out(load_config(draft.settings), recordings)
