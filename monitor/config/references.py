"""Finds the code that a configuration names: bundled plants, and users' `module:attribute`."""

import functools
import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from monitor.errors import ConfigError, brief, describe, suggest

MODELS_FOLDER = Path(__file__).resolve().parents[2] / "models"

BUNDLED_PLANTS = {
    "quadrotor": ("quadrotor", "Quadrotor"),
    "multirotor": ("multirotor", "Multirotor"),
    "linear": ("linear", "Linear"),
    "level-trend": ("level_trend", "LevelTrend"),
}


def bundled_plant(name: str) -> Any:
    module, attribute = BUNDLED_PLANTS[name]
    return getattr(bundled_module(module), attribute)


def bundled_module(name: str) -> ModuleType:
    return importlib.import_module(f"{_models_package()}.{name}")


def _models_package() -> str:
    """The name of our `models` package: another one if a user's own `models` hides it."""
    ours = MODELS_FOLDER / "__init__.py"
    try:
        found = importlib.util.find_spec("models")
    except ValueError:  # already imported, from somewhere with no file
        found = None
    if found and found.origin and Path(found.origin).resolve() == ours:
        return "models"
    return _import_file(ours, "profust_models").__name__


def resolve(reference: Any, key: str, folder: Path, built_in: Iterable[str]) -> Any:
    """The object that `reference` names. From Python, an object may stand in place of its name."""
    if not isinstance(reference, str):
        return reference
    place, _, attribute = reference.rpartition(":")
    if not place:
        raise ConfigError(
            f"{key}: {brief(reference)} is unknown; {suggest(reference, built_in)} "
            "(your own is named 'file.py:attribute' or 'module:attribute')"
        )
    file = (folder / (place if place.endswith(".py") else f"{place}.py")).resolve()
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


def _import_beside_siblings(file: Path) -> ModuleType:
    # Named by content too, so that an edited file is read again.
    digest = hashlib.sha256(bytes(file) + file.read_bytes()).hexdigest()[:12]
    sys.path.append(str(file.parent))
    try:
        return _import_file(file, f"profust_user_{digest}")
    finally:
        sys.path.remove(str(file.parent))


def _import_file(file: Path, name: str) -> ModuleType:
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, file)
        if spec is None or spec.loader is None:
            raise ImportError(f"{file} is not Python source")
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
