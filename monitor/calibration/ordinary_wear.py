"""Keeps the wear that every unit goes through from raising an alarm before its life does."""

from collections.abc import Sequence

from monitor.calibration.draft import Draft
from monitor.calibration.dry_run import dry_run
from monitor.calibration.false_alarms import MARGIN, WIDEST_ANGLE
from monitor.calibration.recordings import Recording
from monitor.checks.model.check import NAME as MODEL
from monitor.config.load import load_config

_SIGMAS = 3.0  # of the estimate, as for the other bands


def is_model_asked_for(draft: Draft) -> bool:
    return bool(draft.settings.get(MODEL, {}).get("enabled"))


def allow_for_wear(draft: Draft, names: Sequence[str], recordings: Sequence[Recording]) -> None:
    """Stretches the bands of `names` on the side to which the units wear in `recordings`.

    It also turns the kind `model` off if that takes their wear for a fault.
    """
    config = load_config(draft.settings)
    run = dry_run(config, recordings)
    for name in names:
        offsets, doubt = run.offsets(name), _SIGMAS * run.stds(name)
        if not len(offsets):
            continue
        _, good_low, good_high, _ = config.variables[name].corners
        low = min(float((MARGIN * offsets - doubt).min()), good_low)
        high = max(float((MARGIN * offsets + doubt).max()), good_high)
        if (low, high) == (good_low, good_high):
            continue
        band = {"good": [low, high], "limit": [2 * low, 2 * high]}
        if name in config.model.angles:
            band = {
                key: [max(band[key][0], -most), min(band[key][1], most)]
                for key, most in WIDEST_ANGLE.items()
            }
        draft.set("variables", name, band, "Stretched to hold all but the end of each life.")
    if not is_model_asked_for(draft) and any(MODEL in each.kinds for each in run.evaluations):
        draft.set(MODEL, "enabled", False, "Ordinary wear fails this test, long before the end.")
