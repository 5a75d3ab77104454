"""Builds the plant that a configuration names, from its `[parameters]` or from other values."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from monitor.config.noise import with_noise
from monitor.config.references import BUNDLED_PLANTS, bundled_plant, resolve
from monitor.config.schema import convert
from monitor.config.settings import Settings
from monitor.errors import ConfigError, check_names, describe


@dataclass(frozen=True)
class PlantFactory:
    maker: Callable[..., Any]  # a class or a function
    settings: Settings
    is_bundled: bool

    @property
    def values(self) -> dict[str, Any]:
        """The parameters, with the defaults of those that are not given."""
        accepted = inspect.signature(self.maker).parameters.values()
        defaults = {each.name: each.default for each in accepted if each.default is not each.empty}
        return {**defaults, **self.settings.parameters}

    def build(self, changes: Mapping[str, Any] | None = None) -> Any:
        parameters = {**self.settings.parameters, **(changes or {})}
        return with_noise(self._make(parameters), self.settings.noise)

    def _make(self, parameters: dict[str, Any]) -> Any:
        if self.is_bundled and isinstance(self.maker, type):
            return convert(parameters, self.maker, "parameters")
        try:
            return self.maker(**parameters)
        except Exception as error:
            raise ConfigError(f"plant: cannot be built: {describe(error)}") from error


def make_plant(settings: Settings, folder: Path | None) -> tuple[Any, PlantFactory | None]:
    """The plant, and what made it, unless it is a ready object."""
    if isinstance(settings.plant, str) and settings.plant in BUNDLED_PLANTS:
        factory = PlantFactory(bundled_plant(settings.plant), settings, True)
        return factory.build(), factory
    plant = resolve(settings.plant, "plant", folder, BUNDLED_PLANTS)
    if not isinstance(plant, type) and (hasattr(plant, "step") or not callable(plant)):
        if settings.parameters:
            raise ConfigError("parameters: the plant is a ready object; name its class instead")
        return with_noise(plant, settings.noise), None
    accepted = inspect.signature(plant).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        check_names("parameters", settings.parameters, accepted, "parameter")
    factory = PlantFactory(plant, settings, False)
    return factory.build(), factory
