"""The configuration that a calibration starts from, which may lack all that is to be measured."""

from pathlib import Path
from typing import Any

from monitor.calibration.plant_detection import SERIES_PLANT
from monitor.config.learnt_files import with_learnt_files
from monitor.config.load import Config, load_config, merge
from monitor.config.schema import read_toml
from monitor.config.vehicle_classes import QUADROTOR, VEHICLE_CLASSES
from monitor.errors import ConfigError, InputError


def read_initial_config(start: str | None) -> tuple[dict[str, Any], Config]:
    """Its settings, and a configuration with which to look through the recordings."""
    if start is None or start in VEHICLE_CLASSES:
        return {"plant": start} if start else {}, load_config(start or QUADROTOR.name)
    try:
        given = read_toml(Path(start)) if Path(start).is_file() else {}
        given = with_learnt_files(given, Path(start).parent)
        if given.get("plant") == SERIES_PLANT:
            return given, load_config(merge(_placeholders(given), given))
    except ConfigError as error:
        raise ConfigError(f"{start}: {error}") from None
    config = load_config(start)
    if not config.vehicle_class.noise_parameters:
        known = ", ".join(name for name, each in VEHICLE_CLASSES.items() if each.noise_parameters)
        raise InputError(f"{start}: calibrate knows the plants {known} and {SERIES_PLANT}")
    return given, config


def _placeholders(given: dict[str, Any]) -> dict[str, Any]:
    """Values for what has yet to be measured, so that the configuration loads."""

    def names(table: Any) -> list[str]:
        return list(table) if isinstance(table, dict) else []

    parameters = given.get("parameters")
    signals = names(parameters.get("signals") if isinstance(parameters, dict) else None)
    mapped = [name.removesuffix("_sp") for name in names(given.get("columns"))]
    others = [name for name in mapped if name not in ("t", "vehicle", "frame", "airborne")]
    signals = signals or [*others, *names(given.get("variables"))] or ["signal"]
    return {
        "parameters": {"signals": {name: {"noise": 1.0} for name in signals}},
        "variables": {name: {"good": 1.0, "limit": 2.0} for name in signals},
    }
