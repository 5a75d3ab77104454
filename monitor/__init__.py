"""profust: an online health monitor for drones and other dynamic systems.

The names in `__all__` are the whole Python interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from monitor.errors import ConfigError, InputError, SampleError

if TYPE_CHECKING:
    from monitor.core.forecast import Forecaster
    from monitor.core.monitor import Monitor
    from monitor.core.plant import Plant

__all__ = ["ConfigError", "Forecaster", "InputError", "Monitor", "Plant", "SampleError"]

# Loaded on first use, so that `profust --help` does not wait for numpy.
_LAZY = {"Forecaster": "forecast", "Monitor": "monitor", "Plant": "plant"}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(f"monitor.core.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'monitor' has no attribute '{name}'")
