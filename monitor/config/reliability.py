"""A result of `profust analyze`, as the monitor needs it. Nothing here solves anything."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from monitor.checks.mission.check import Lookup, OneRotorLookup
from monitor.checks.mission.frame_lookup import FrameLookup
from monitor.core.settings import Fraction
from monitor.errors import ConfigError
from monitor.io.encoding import open_text
from monitor.io.json_text import encode
from monitor.loading.bundled import MODELS_FOLDER, bundled_module

RESULT_FORMAT = 1
BUNDLED_RESULTS = {"quadrotor": MODELS_FOLDER / "reliability" / "examples" / "quadrotor.json"}

_PUBLISHED = (
    *("format", "model", "method", "illustrative", "time_unit", "mission_time"),
    *("reliability", "failure_probability", "mttf", "maintenance", "modes", "curve"),
)


class Mode(Struct, frozen=True):
    effectiveness: Fraction
    mission_reliability: Fraction


class _Weak(Struct):
    effectiveness: Fraction
    loss: Fraction


class _Live(Struct):
    endings: list[list[Fraction]]
    chances: list[Fraction]
    weak: _Weak | None = None


class _Multirotor(Struct):
    frame: str
    yaw: Literal["held", "free"]
    hover_thrust: Fraction
    coverage: Fraction
    live: _Live


class _Needed(Struct):
    format: Annotated[int, Meta(ge=1)]
    model: dict[str, Any]
    modes: Annotated[tuple[Mode, ...], Meta(min_length=1)]
    method: str = ""
    multirotor: _Multirotor | None = None


@dataclass(frozen=True)
class Reliability:
    """`payload` is what the service publishes. `rotors` is 0 if the model is of no airframe."""

    lookup: Lookup
    payload: bytes
    rotors: int = 0
    frame: str | None = None


def load_reliability(reference: str | bool, folder: Path) -> Reliability | None:
    if reference is False:
        return None
    if reference is True:
        raise ConfigError('reliability: name a JSON file or "quadrotor", or write false')
    path = BUNDLED_RESULTS.get(reference, folder / reference)
    try:
        with path.open("rb") as binary, open_text(binary) as text:
            result = json.load(text)
        version = result.get("format") if isinstance(result, dict) else None
        if isinstance(version, int) and version > RESULT_FORMAT:
            raise ConfigError(f"has format {version}, which needs a newer profust")
        needed = msgspec.convert(result, _Needed)
        return _joinable(needed, encode({key: result[key] for key in _PUBLISHED if key in result}))
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
    except ConfigError as error:
        problem = str(error)
    except (ValueError, RecursionError) as error:
        problem = f"is not the JSON that `profust analyze --out` writes: {error}"
    raise ConfigError(f"reliability: {path} {problem}")


def _joinable(result: _Needed, payload: bytes) -> Reliability:
    modes = [(each.effectiveness, each.mission_reliability) for each in result.modes]
    if (own := result.multirotor) is None:
        return Reliability(OneRotorLookup(modes), payload, 4 if result.method == "vehicle" else 0)
    layout, live = bundled_module("frames").rotor_layout(own.frame), own.live
    if layout is None or any(len(each) != layout.shape[1] for each in live.endings):
        raise ValueError("multirotor.frame does not go with multirotor.live")
    endings = np.reshape(live.endings, (len(live.chances), layout.shape[1]))
    # Which side of a face the hover is on does not depend on the arm or the torque ratio.
    geometry = bundled_module("authority")
    authority = geometry.Authority(geometry.wrenches(layout, 1.0, 1.0, own.yaw == "held"))
    weak = (live.weak.effectiveness, live.weak.loss) if live.weak else None
    lookup = FrameLookup(
        authority,
        own.hover_thrust,
        modes[0][1],
        endings,
        np.array(live.chances),
        weak,
        own.coverage,
    )
    return Reliability(lookup, payload, layout.shape[1], own.frame)
