"""Loads a configuration: its settings, and the plant and functions that they name."""

import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from monitor.checks.settings import RATE_OF
from monitor.config.checked import BUNDLED_CONFIGS, Config
from monitor.config.own_checks import load_own_checks, try_own_checks
from monitor.config.references import BUNDLED_PLANTS, bundled_plant, resolve
from monitor.config.reliability import load_reliability
from monitor.config.schema import convert, read_toml
from monitor.config.settings import Settings
from monitor.core.forecast import Forecaster
from monitor.core.panel import RULES, SystemFunction
from monitor.core.plant import Model
from monitor.core.settings import Variable
from monitor.errors import ConfigError, brief, describe, suggest
from monitor.loading.bundled import MODELS_FOLDER, bundled_module

__all__ = ["BUNDLED_CONFIGS", "Config", "ConfigSource", "load_config", "merge"]

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]

FORMAT = 1
_FORECASTS = ("damped", "holt-winters")
_PAPERS_SMOOTHING = {"alpha", "beta", "warmup", "memory"}
_RESERVED_SIGNALS = ("t", "vehicle", "airborne", "frame", "recording")
# As variables, these would give `ppr_<name>` two meanings in a record.
_RESERVED_VARIABLES = ("series", "weighted", "rotors")


def load_config(source: ConfigSource, default_plant: str = "quadrotor") -> Config:
    """Load a bundled name, a TOML file, or a mapping of the same shape."""
    if isinstance(source, Mapping):
        return _build(source, Path.cwd(), default_plant)
    if source in BUNDLED_CONFIGS:
        return _build({"plant": source}, Path.cwd(), default_plant)
    path = Path(source)
    try:
        if not path.exists() and not path.suffix:
            hint = suggest(path.name, BUNDLED_CONFIGS)
            raise ConfigError(f"no such file or bundled configuration; {hint}")
        return _build(read_toml(path), path.parent, default_plant)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from error.__cause__


def _build(data: Mapping[str, Any], folder: Path, default_plant: str) -> Config:
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise ConfigError(f"format: {data['format']} needs a newer profust; this reads {FORMAT}")
    base = data.get("plant", default_plant)
    if isinstance(base, Mapping):
        raise ConfigError('plant: write plant = "name", and put its settings under [parameters]')
    if base in BUNDLED_CONFIGS:
        if data.get("parameters"):  # the bundled analysis is of the bundled airframe
            data = {"reliability": False, **data}
        data = merge(read_toml(MODELS_FOLDER / "configs" / f"{base}.toml"), data)
        # Ahead of the rest, or a misspelt variable would be reported as an incomplete one.
        if isinstance(data["variables"], Mapping):
            _check_names("variables", data["variables"], bundled_plant(base)().states, "state")
    if isinstance(forecast := data.get("forecast"), Mapping) and _PAPERS_SMOOTHING & set(forecast):
        data = {**data, "forecast": {"method": "holt-winters", **forecast}}
    settings = convert(data, Settings)

    model = Model(_make_plant(settings, folder), _RESERVED_SIGNALS)
    config = Config(
        settings=settings,
        model=model,
        variables=_graded_variables(settings, model),
        system=_system(settings.evaluation.system, folder),
        forecaster=_forecaster(settings.forecast.method, folder),
        own_checks=load_own_checks(settings.checks, folder, _RESERVED_SIGNALS),
        reliability=load_reliability(settings.reliability, folder),
    )
    _check_aircraft(config, data)
    _check_names("stream.may_rest", settings.stream.may_rest, model.outputs, "signal")
    try_own_checks(config)
    _check_names("columns", settings.columns, (*config.sample_keys, "vehicle", "frame"), "signal")
    return config


def _check_aircraft(config: Config, data: Mapping[str, Any]) -> None:
    settings = config.settings
    for table in ("rotors", "sensors"):
        if table in data and not config.is_aircraft:
            raise ConfigError(f"{table}: only the plants quadrotor and multirotor have this table")
    if "airframe" in data and settings.plant != "multirotor":
        raise ConfigError("airframe: only the plant multirotor has this table")
    levels = [name for name in RATE_OF if name in config.model.outputs]
    _check_names("sensors.tolerance", settings.sensors.tolerance, levels, "position or angle")
    _check_names("sensors.resets", settings.sensors.resets, levels, "position or angle")
    for name in config.variables.keys() & config.rotor_names:
        raise ConfigError(f"variables.{name}: the rotors' band is set under [rotors]")
    if (frame := settings.airframe.frame) is not None:
        frames = bundled_module("frames")
        layout = frames.rotor_layout(frame)
        if layout is None:
            hint = suggest(frame, frames.FRAMES)
            raise ConfigError(f"airframe.frame: {brief(frame)} is unknown; {hint}")
        if len(settings.rotors.baseline) not in (0, layout.shape[1]):
            raise ConfigError(f"rotors.baseline: the frame has {layout.shape[1]} rotors")


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if both_tables else value
    return merged


def _check_names(table: str, given: Iterable[str], valid: Iterable[str], kind: str) -> None:
    valid = tuple(valid)
    for name in given:
        if name not in valid:
            raise ConfigError(f"{table}.{name}: no such {kind}; {suggest(str(name), valid)}")


def _make_plant(settings: Settings, folder: Path) -> Any:
    if isinstance(settings.plant, str) and settings.plant in BUNDLED_PLANTS:
        return convert(settings.parameters, bundled_plant(settings.plant), "parameters")
    plant = resolve(settings.plant, "plant", folder, BUNDLED_PLANTS)
    if not isinstance(plant, type) and (hasattr(plant, "step") or not callable(plant)):
        if settings.parameters:
            raise ConfigError("parameters: the plant is a ready object; name its class instead")
        return plant
    accepted = inspect.signature(plant).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        _check_names("parameters", settings.parameters, accepted, "parameter")
    try:
        return plant(**settings.parameters)
    except Exception as error:
        raise ConfigError(f"plant: cannot be built: {describe(error)}") from error


def _graded_variables(settings: Settings, model: Model) -> dict[str, Variable]:
    _check_names("variables", settings.variables, model.states, "state")
    variables = {name: each for name, each in settings.variables.items() if each.enabled}
    if not variables:
        raise ConfigError(f"variables: give a band to at least one of {', '.join(model.states)}")
    if not any(variable.weight for variable in variables.values()):
        raise ConfigError("variables: at least one weight must be above 0")
    for name, variable in variables.items():
        if name in _RESERVED_VARIABLES:
            raise ConfigError(f"variables.{name}: the name is taken by ppr_{name}; rename it")
        if name in model.angles and any(math.pi < abs(at) < math.inf for at in variable.corners):
            raise ConfigError(f"variables.{name}.limit: an angle's band is in radians, up to π")
    return variables


def _system(rule: Any, folder: Path) -> str | SystemFunction:
    if rule in RULES:
        return str(rule)
    return _callable(rule, "evaluation.system", folder, RULES)


def _forecaster(method: Any, folder: Path) -> Callable[[], Forecaster] | None:
    if method in _FORECASTS:
        return None
    factory = _callable(method, "forecast.method", folder, _FORECASTS)
    try:
        fits = isinstance(factory(), Forecaster)
    except Exception as error:
        raise ConfigError(f"forecast.method: cannot be built: {describe(error)}") from error
    if not fits:
        raise ConfigError("forecast.method: a forecaster needs update(value) and forecast(steps)")
    return factory


def _callable(reference: Any, key: str, folder: Path, names: Iterable[str]) -> Callable[..., Any]:
    found: object = resolve(reference, key, folder, names)
    if not callable(found):
        raise ConfigError(f"{key}: {brief(reference)} is not a function or a class")
    return found
