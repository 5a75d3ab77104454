"""Imports from our `models` package, even where a user's own `models.py` hides its name."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

MODELS_FOLDER = Path(__file__).resolve().parents[2] / "models"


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
    return import_file(ours, "profust_models").__name__


def import_file(file: Path, name: str) -> ModuleType:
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
