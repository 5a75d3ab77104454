"""Gives a plant's variables the setpoints and bands that its starting configuration leaves out."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.dry_run import dry_run
from monitor.calibration.recordings import Recording
from monitor.config.load import Config, load_config
from monitor.core.plant import Model

PLACEHOLDER_BAND = {"good": 1.0, "limit": 2.0}


def without_bands(given: Mapping[str, Any], model: Model) -> list[str]:
    """The variables that have none. With no `[variables]`, any state might be one."""
    variables = given.get("variables") or {name: {} for name in model.states}
    if not isinstance(variables, dict):
        return []
    return [
        name
        for name, table in variables.items()
        if isinstance(table, dict) and not table.keys() & PLACEHOLDER_BAND.keys()
    ]


def fit_setpoints(draft: Draft, config: Config, recordings: Sequence[Recording]) -> list[str]:
    """Returns the variables whose bands are yet to be fitted, which now have placeholders.

    With no `[variables]`, they are the states that are read or have a setpoint, or else all.
    """

    model = config.model

    def is_recorded(key: str) -> bool:
        return any(key in each.keys and len(each.series(key)[0]) for each in recordings)

    names, own = without_bands(draft.settings, model), draft.settings.get("variables") or {}
    if not own:
        names = [name for name in names if is_recorded(name) or is_recorded(f"{name}_sp")] or names
    draft.settings["variables"] = own | {n: own.get(n, {}) | PLACEHOLDER_BAND for n in names}
    names = [name for name in names if own.get(name, {}).get("enabled", True)]
    unset = [name for name in names if "setpoint" not in own.get(name, {})]
    fixed = [name for name in unset if not is_recorded(f"{name}_sp")]
    run = dry_run(load_config(draft.settings), recordings) if fixed else None
    for name in unset:
        setpoint: float | str = "streamed"
        if run and name in fixed:
            if not len(values := run.offsets(name)):
                continue
            is_angle = name in model.angles
            centre = np.angle(np.exp(1j * values).sum()) if is_angle else np.median(values)
            std = float(np.median(run.stds(name))) + float(values.std())
            setpoint = round(float(centre), 2 - math.floor(math.log10(std)))
        draft.set("variables", name, {"setpoint": setpoint})
    return names
