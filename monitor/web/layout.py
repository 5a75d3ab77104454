"""What a page must know of the configuration to draw records."""

import math
from pathlib import Path
from typing import Any

from monitor.config.load import Config
from monitor.config.references import bundled_module

STATIC = Path(__file__).with_name("static")

_AIRCRAFT_UNITS = {
    **dict.fromkeys(("x", "y", "z"), "m"),
    **dict.fromkeys(("vx", "vy", "vz"), "m/s"),
    **dict.fromkeys(("p", "q", "r"), "rad/s"),
}
# Eq. 22, seen from above with the nose along x and y to the left.
_PAPERS_FRAME = "180ccw -90cw 0ccw 90cw"


def plotted_keys(config: Config) -> tuple[str, ...]:
    each = (f"{kind}_{name}" for name in config.variables for kind in ("est", "std", "offset"))
    rotors = ("ppr_rotors", "thrust_margin", *config.rotor_names) if config.rotors else ()
    return ("status_code", "ppr", "forecast", *each, *rotors)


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
        "frames": bundled_module("frames").FRAMES,
        "frame": _PAPERS_FRAME if settings.plant == "quadrotor" else settings.airframe.frame,
    }
