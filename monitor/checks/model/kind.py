"""The declaration of the kind `model`."""

from monitor.checks.kind import Kind
from monitor.checks.model.settings import ModelSettings

KIND = Kind("model", settings=ModelSettings, index=None, inspect="the sensors of those signals")
