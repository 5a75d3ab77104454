"""What a page must know of the configuration to draw records."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from monitor.config.load import Config
from monitor.loading.bundled import bundled_module
from monitor.replay.kinds import INSPECT, SWITCHED_OFF, aircraft_kinds
from monitor.replay.summary import NOTABLE_LOSS, UNHARMED_PPR

STATIC = Path(__file__).with_name("static")

_AIRCRAFT_UNITS = {
    **dict.fromkeys(("x", "y", "z"), "m"),
    **dict.fromkeys(("vx", "vy", "vz"), "m/s"),
    **dict.fromkeys(("p", "q", "r"), "rad/s"),
}
# Eq. 22, seen from above with the nose along x and y to the left.
_PAPERS_FRAME = "180ccw -90cw 0ccw 90cw"
# These are plotted beside a kind's own index.
_KEYS_OF_KIND = {
    "thrust": ("control_margin",),
    "battery": (
        *("battery_voltage", "battery_resting_voltage"),
        *("battery_time_left", "std_battery_time_left"),
    ),
    "vibration": ("vibration_level",),
    "navigation": ("north", "east"),
}


def plotted_keys(config: Config) -> tuple[str, ...]:
    each = (f"{kind}_{name}" for name in config.variables for kind in ("est", "std", "offset"))
    keys = ["status_code", "ppr", "forecast", *each]
    keys += (f"{prefix}{name}" for name in config.rotor_names for prefix in ("", "std_"))
    for kind in aircraft_kinds(config):
        if kind.lack != SWITCHED_OFF:
            keys += (kind.index, *_KEYS_OF_KIND.get(kind.name, ()))
    return tuple(dict.fromkeys(keys))


def describe_layout(config: Config) -> dict[str, Any]:
    settings = config.settings
    units = _AIRCRAFT_UNITS if config.is_aircraft else {}
    variables = [
        {
            "name": name,
            "unit": units.get(name, ""),
            "angle": name in config.model.angles,
            "corners": [at if math.isfinite(at) else None for at in variable.corners],
        }
        for name, variable in config.variables.items()
    ]
    return {
        "variables": variables,
        "warning": settings.status.warning_below,
        "critical": settings.status.critical_below,
        "horizon": settings.forecast.horizon,
        "period": settings.evaluation.period,
        "rotors": config.rotors,
        "rotorBand": [settings.rotors.limit, settings.rotors.good],
        "unproved": {"under": NOTABLE_LOSS, "ppr": UNHARMED_PPR},
        "kinds": [asdict(kind) for kind in aircraft_kinds(config)],
        "inspect": INSPECT if config.is_aircraft else {},
        "commands": list(config.model.inputs) if config.is_aircraft else [],
        "vibration": [settings.vibration.level.good, settings.vibration.level.limit],
        "compact": settings.service.compact,
        "frames": bundled_module("frames").FRAMES,
        "frame": _PAPERS_FRAME if settings.plant == "quadrotor" else settings.airframe.frame,
    }
