"""The last steps of a calibration, which keep it from raising alarms on its own recordings."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.dry_run import DryRun, dry_run
from monitor.calibration.recordings import Recording
from monitor.checks import tracking
from monitor.config.load import load_config

log = logging.getLogger("profust")

MARGIN = 1.25
WIDEST_ANGLE = {"good": 2.5, "limit": 3.14}  # rad


def allow_for_slow_signals(draft: Draft, longest_period: float) -> None:
    if longest_period > 0.3:  # s, of which three are about the default
        comment = "Three of the slowest signal's waits."
        draft.set("stream", "stale_after", 3 * longest_period, comment)


def inhibit_sensor_alarms(draft: Draft, run: DryRun) -> bool:
    """Turns off the sensor tests that healthy series fail. True if a setting has changed."""
    constant, erratic = _signals_with(run, " sensor frozen"), _signals_with(run, " sensor erratic")
    if constant:
        log.warning("%s rests on one value, so is never called frozen", ", ".join(constant))
        constant += draft.settings.get("stream", {}).get("may_rest", [])
        draft.set("stream", "may_rest", constant, "These rest on one value in the recordings.")
    if erratic:
        log.warning("%s has many outliers, so none is set aside", ", ".join(erratic))
        draft.set("stream", "gate", math.inf, "Sudden jumps are usual in the recordings.")
    return bool(constant or erratic)


def _signals_with(run: DryRun, fault: str) -> list[str]:
    causes = {text for each in run.evaluations for text in each.causes if text.endswith(fault)}
    return sorted({name for text in causes for name in text.removesuffix(fault).split(", ")})


def widen_alarming_bands(
    draft: Draft, names: Sequence[str], recordings: Sequence[Recording]
) -> DryRun:
    """Widens a band that leaves out a series' rare offsets e, to good = max(1.25·|e| + 3·std)."""
    config = load_config(draft.settings)
    run = dry_run(config, recordings)
    alarming = [each for each in run.evaluations if tracking.KIND.name in each.kinds]
    if config.vehicle_class.flies or not (alarming and names):
        return run
    for name in names:
        if any(each.pprs[name] < 0.99 for each in alarming):
            farthest = np.abs(run.offsets(name)) * MARGIN + 3 * run.stds(name)
            good = max(float(farthest.max()), config.variables[name].corners[2])
            band = {"good": good, "limit": 2 * good}
            if name in config.model.angles:
                band = {key: min(band[key], most) for key, most in WIDEST_ANGLE.items()}
            draft.set("variables", name, band, "Stretched to hold the farthest that was seen.")
    return dry_run(load_config(draft.settings), recordings)
