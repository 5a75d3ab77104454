"""profust: an online health monitor for drones and other dynamic systems.

The names in `__all__` are the whole Python interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from monitor.errors import ConfigError, InputError, SampleError
from monitor.loading.binaries import use_sources_unless_compiled

if TYPE_CHECKING:
    from monitor.config.monitor import Monitor
    from monitor.core.blocks import Debounce, Hysteresis, LowPass, RunningMean, Timer
    from monitor.core.check import Check, Index
    from monitor.core.forecast import Forecaster
    from monitor.core.plant import Plant

__all__ = [
    "Check",
    "ConfigError",
    "Debounce",
    "Forecaster",
    "Hysteresis",
    "Index",
    "InputError",
    "LowPass",
    "Monitor",
    "Plant",
    "RunningMean",
    "SampleError",
    "Timer",
]

# Loaded on first use, so that `profust --help` does not wait for numpy.
_LAZY = {
    "Check": "core.check",
    "Forecaster": "core.forecast",
    "Index": "core.check",
    "Monitor": "config.monitor",
    "Plant": "core.plant",
    **dict.fromkeys(("Debounce", "Hysteresis", "LowPass", "RunningMean", "Timer"), "core.blocks"),
}

use_sources_unless_compiled()


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(f"monitor.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'monitor' has no attribute '{name}'")
