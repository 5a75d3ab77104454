"""The configuration that a calibration starts from, which may lack all that is to be measured."""

from pathlib import Path
from typing import Any

from monitor.calibration.file_references import make_absolute
from monitor.calibration.learnt_model import forget_model
from monitor.calibration.plant_bands import PLACEHOLDER_BAND, without_bands
from monitor.calibration.plant_detection import SERIES_PLANT
from monitor.config.learnt_files import LEARNT, with_learnt_files
from monitor.config.load import Config, load_config, load_model, merge
from monitor.config.references import BUNDLED_PLANTS
from monitor.config.schema import read_toml
from monitor.config.vehicle_classes import QUADROTOR, VEHICLE_CLASSES
from monitor.errors import ConfigError


def read_initial_config(
    start: str | None, to_failure: bool = False
) -> tuple[dict[str, Any], Config]:
    """Its settings, and a configuration with which to look through the recordings."""
    if start is None or start in VEHICLE_CLASSES:
        return {"plant": start} if start else {}, load_config(start or QUADROTOR.name)
    if not Path(start).is_file() and start not in BUNDLED_PLANTS:
        return {}, load_config(start)  # which says what is wrong with that name
    try:
        given = read_toml(Path(start)) if Path(start).is_file() else {"plant": start}
        # What will be learnt anew is not read, so its file may be missing or damaged.
        if given.get("plant") == SERIES_PLANT:
            forget_model(given)
        if to_failure and isinstance(life := given.get("life"), dict):
            life.pop(LEARNT, None)
        given = with_learnt_files(given, Path(start).parent)
        make_absolute(given, Path(start).parent)
        if given.get("plant") == SERIES_PLANT:
            return given, load_config(merge(_placeholders(given), given))
        if has_own_model(given):
            bands = dict.fromkeys(without_bands(given, load_model(given)), PLACEHOLDER_BAND)
            # A sensor's fault is measured against its noise, whose guess may be 0.
            return given, load_config(merge({"variables": bands}, given) | {"faults": {}})
        return given, load_config(given)
    except ConfigError as error:
        raise ConfigError(f"{start}: {error}") from None


def has_own_model(given: dict[str, Any]) -> bool:
    """Whether the plant is neither an aircraft nor mere series, and so is never detected."""
    plant = given.get("plant")
    return isinstance(plant, str) and plant != SERIES_PLANT and plant not in VEHICLE_CLASSES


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
