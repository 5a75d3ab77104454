"""A result of `profust analyze`, as the monitor needs it. Nothing here solves anything."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from monitor.config.references import MODELS_FOLDER
from monitor.core.settings import Fraction
from monitor.encoding import open_text
from monitor.errors import ConfigError
from monitor.jsontext import encode

RESULT_FORMAT = 1
BUNDLED_RESULTS = {"quadrotor": MODELS_FOLDER / "reliability" / "examples" / "quadrotor.json"}

_PUBLISHED = (
    *("format", "model", "method", "illustrative", "time_unit", "mission_time"),
    *("reliability", "failure_probability", "mttf", "maintenance", "modes", "curve"),
)


class Mode(Struct, frozen=True):
    effectiveness: Fraction
    mission_reliability: Fraction


class _Needed(Struct):
    format: Annotated[int, Meta(ge=1)]
    model: dict[str, Any]
    modes: Annotated[tuple[Mode, ...], Meta(min_length=1)]


@dataclass(frozen=True)
class Reliability:
    """The first of `modes` is the healthy one. `payload` is what the service publishes."""

    modes: tuple[Mode, ...]
    payload: bytes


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
        modes = msgspec.convert(result, _Needed).modes
        return Reliability(modes, encode({key: result[key] for key in _PUBLISHED if key in result}))
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
    except ConfigError as error:
        problem = str(error)
    except (ValueError, RecursionError) as error:
        problem = f"is not the JSON that `profust analyze --out` writes: {error}"
    raise ConfigError(f"reliability: {path} {problem}")
