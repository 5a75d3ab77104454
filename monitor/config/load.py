"""Loads a configuration: its settings, and the plant and functions that they name."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from monitor.checks.faults import kind as fault
from monitor.checks.faults.settings import FaultSettings
from monitor.checks.kind import Kind
from monitor.checks.rotors.check import RotorCheck
from monitor.config.assemble import assemble
from monitor.config.checked import Config
from monitor.config.faults import declare_faults
from monitor.config.learnt_files import with_learnt_files
from monitor.config.own_checks import load_own_kinds
from monitor.config.plants import make_plant
from monitor.config.references import bundled_plant, resolve
from monitor.config.reliability import BUNDLED_RESULTS, load_reliability
from monitor.config.schema import convert, read_toml
from monitor.config.settings import AllSettings, Settings
from monitor.config.vehicle_classes import KINDS, VEHICLE_CLASSES, VehicleClass, vehicle_class_of
from monitor.core.forecast import Forecaster
from monitor.core.gauge_group import RULES, SystemFunction
from monitor.core.plant import Model
from monitor.core.settings import Variable
from monitor.errors import ConfigError, brief, check_names, describe, suggest
from monitor.loading.bundled import MODELS_FOLDER

__all__ = ["Config", "ConfigSource", "load_config", "load_model", "load_stored_config", "merge"]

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
    if source in VEHICLE_CLASSES:
        return _build({"plant": source}, Path.cwd(), default_plant)
    path = Path(source)
    try:
        if not path.exists() and not path.suffix:
            hint = suggest(path.name, VEHICLE_CLASSES)
            raise ConfigError(f"no such file or bundled configuration; {hint}")
        return _build(read_toml(path), path.parent, default_plant)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from error.__cause__


def load_model(data: Mapping[str, Any]) -> Model:
    """The plant alone, from settings whose other tables may be incomplete."""
    of_plant = {key: data[key] for key in ("plant", "parameters", "noise") if key in data}
    return Model(make_plant(convert(of_plant, Settings), Path.cwd())[0], _RESERVED_SIGNALS)


def load_stored_config(settings: Mapping[str, Any]) -> Config:
    """Load settings that came inside a data file. They may run no code, and open no other file."""
    if settings.get("reliability") not in tuple(BUNDLED_RESULTS):
        settings = {key: value for key, value in settings.items() if key != "reliability"}
    return _build(settings, None, "quadrotor")


def _build(data: Mapping[str, Any], folder: Path | None, default_plant: str) -> Config:
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise ConfigError(f"format: {data['format']} needs a newer profust; this reads {FORMAT}")
    data = with_learnt_files(data, folder)
    base = data.get("plant", default_plant)
    if isinstance(base, Mapping):
        raise ConfigError('plant: write plant = "name", and put its settings under [parameters]')
    vehicle_class, source = vehicle_class_of(base), {**data, "plant": base}
    if vehicle_class.name:
        if data.get("parameters"):  # the bundled analysis is of the bundled airframe
            data = {"reliability": False, **data}
        data = merge(read_toml(MODELS_FOLDER / "configs" / f"{base}.toml"), data)
        # Ahead of the rest, or a misspelt variable would be reported as an incomplete one.
        if isinstance(data["variables"], Mapping):
            check_names("variables", data["variables"], bundled_plant(base)().states, "state")
    if isinstance(forecast := data.get("forecast"), Mapping) and _PAPERS_SMOOTHING & set(forecast):
        data = {**data, "forecast": {"method": "holt-winters", **forecast}}
    settings = convert(data, AllSettings)
    _check_tables(data, vehicle_class)

    plant, factory = make_plant(settings, folder)
    model = Model(plant, _RESERVED_SIGNALS)
    variables = _graded_variables(settings, model)
    if fault.KIND not in vehicle_class.kinds and settings.table(FaultSettings).is_any_declared:
        raise ConfigError(f"faults: the plant {base} has a diagnosis of its own, and no such table")
    config = Config(
        source=source,
        settings=settings,
        vehicle_class=vehicle_class,
        model=model,
        variables=variables,
        system=_system(settings.evaluation.system, folder),
        forecaster=_forecaster(settings.forecast.method, folder),
        kinds=_kinds(settings, vehicle_class, folder),
        reliability=load_reliability(settings.reliability, folder or Path()),
        faults=declare_faults(settings.table(FaultSettings), model, factory, variables),
    )
    check_names("stream.may_rest", settings.stream.may_rest, model.outputs, "signal")
    config = _with_keys(config)
    check_names("columns", settings.columns, (*config.sample_keys, "vehicle", "frame"), "signal")
    return config


def _check_tables(data: Mapping[str, Any], vehicle_class: VehicleClass) -> None:
    for table in data.keys() - vehicle_class.tables:
        if owners := [name for name, each in VEHICLE_CLASSES.items() if table in each.tables]:
            who = f"plants {' and '.join(owners)} have" if owners[1:] else f"plant {owners[0]} has"
            raise ConfigError(f"{table}: only the {who} this table")


def _kinds(
    settings: Settings, vehicle_class: VehicleClass, folder: Path | None
) -> tuple[Kind, ...]:
    own = load_own_kinds(settings.checks, folder, _RESERVED_SIGNALS)
    kinds = {kind.name: kind for kind in vehicle_class.kinds}
    if not settings.table(FaultSettings).is_any_declared:
        kinds.pop(fault.KIND.name, None)
    taken = [key for each in own for key in each.keys]
    taken += [f"ppr_{name}" for name in settings.variables]
    for kind in KINDS.values():
        if kind.is_optional and getattr(settings, kind.table_name).is_wanted(False):
            kinds.setdefault(kind.name, kind)
        elif kind is not fault.KIND and not kind.is_reserved and any(map(kind.may_write, taken)):
            kinds.pop(kind.name, None)
    bundled = [kind for name, kind in kinds.items() if name not in settings.checks]
    return (*sorted(bundled, key=lambda kind: kind.runs_last), *own)


def _with_keys(config: Config) -> Config:
    """It assembles one monitor, so each check also finds any mistake in its settings now."""
    pipeline = assemble(config, "")
    record_keys, rotors = pipeline.reporter.keys(), pipeline.find(RotorCheck)
    [(key, count)] = Counter(record_keys).most_common(1)
    if count > 1 and any(key in kind.keys for kind in config.kinds if kind.is_own):
        raise ConfigError(f"checks: the key '{key}' is in the records already; rename the index")
    for kind in config.kinds:
        if count > 1 and kind.is_optional and key in kind.keys:
            problem = f"its key '{key}' is in the records already; rename the variable"
            raise ConfigError(f"{kind.table_name}: {problem}")
    return replace(
        config,
        sample_keys=("t", *pipeline.sample.by_name),
        record_keys=tuple(record_keys),
        rotors=len(rotors.rotors) if rotors else 0,
    )


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if both_tables else value
    return merged


def _graded_variables(settings: Settings, model: Model) -> dict[str, Variable]:
    check_names("variables", settings.variables, model.states, "state")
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


def _system(rule: Any, folder: Path | None) -> str | SystemFunction:
    if rule in RULES:
        return str(rule)
    return _callable(rule, "evaluation.system", folder, RULES)


def _forecaster(method: Any, folder: Path | None) -> Callable[[], Forecaster] | None:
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


def _callable(
    reference: Any, key: str, folder: Path | None, names: Iterable[str]
) -> Callable[..., Any]:
    found: object = resolve(reference, key, folder, names)
    if not callable(found):
        raise ConfigError(f"{key}: {brief(reference)} is not a function or a class")
    return found
