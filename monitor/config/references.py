"""Finds the code that a configuration names: bundled plants, and users' `module:attribute`."""

import functools
import hashlib
import importlib
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from monitor.errors import ConfigError, brief, describe, suggest
from monitor.loading.bundled import bundled_module, import_file

BUNDLED_PLANTS = {
    "quadrotor": ("quadrotor", "Quadrotor"),
    "multirotor": ("multirotor", "Multirotor"),
    "linear": ("linear", "Linear"),
    "level-trend": ("level_trend", "LevelTrend"),
    "dc-motor": ("dc_motor", "DcMotor"),
}


def bundled_plant(name: str) -> Any:
    module, attribute = BUNDLED_PLANTS[name]
    return getattr(bundled_module(module), attribute)


def resolve(reference: Any, key: str, folder: Path | None, built_in: Iterable[str]) -> Any:
    """The object that `reference` names. From Python, an object may stand in place of its name.

    With no `folder`, the settings are not the user's own, and so may not name code.
    """
    if not isinstance(reference, str):
        return reference
    if folder is None:
        raise ConfigError(f"{key}: {brief(reference)} is code, which a data file may not run")
    place, _, attribute = reference.rpartition(":")
    if not place:
        raise ConfigError(
            f"{key}: {brief(reference)} is unknown; {suggest(reference, built_in)} "
            "(your own is named 'file.py:attribute' or 'module:attribute')"
        )
    file = code_file(place, folder)
    if place.endswith(".py") and not file.is_file():
        raise ConfigError(f"{key}: there is no file {file}")
    try:
        module = _import_beside_siblings(file) if file.is_file() else importlib.import_module(place)
    except Exception as error:
        raise ConfigError(f"{key}: cannot import {place}: {describe(error)}") from error
    try:
        return functools.reduce(getattr, attribute.split("."), module)
    except AttributeError:
        public = [name for name in vars(module) if not name.startswith("_")]
        raise ConfigError(
            f"{key}: {place} has no '{attribute}'; {suggest(attribute, public)}"
        ) from None


def code_file(place: str, folder: Path) -> Path:
    """Where `file.py` is, or where `module` would be if it were beside the configuration."""
    return (folder / (place if place.endswith(".py") else f"{place}.py")).resolve()


def _import_beside_siblings(file: Path) -> ModuleType:
    # Named by content too, so that an edited file is read again.
    digest = hashlib.sha256(bytes(file) + file.read_bytes()).hexdigest()[:12]
    sys.path.append(str(file.parent))
    try:
        return import_file(file, f"profust_user_{digest}")
    finally:
        sys.path.remove(str(file.parent))
