"""A configuration that has been checked, with the code that it names already found."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from monitor.config.reliability import Reliability
from monitor.config.settings import Settings
from monitor.core.check import Check
from monitor.core.forecast import Forecaster
from monitor.core.panel import SystemFunction
from monitor.core.plant import Model
from monitor.core.settings import Variable

BUNDLED_CONFIGS = ("quadrotor", "multirotor")


@dataclass(frozen=True, eq=False)
class Config:
    """A checked configuration. It holds no running state, so monitors can share one."""

    settings: Settings
    model: Model
    variables: dict[str, Variable]
    system: str | SystemFunction
    forecaster: Callable[[], Forecaster] | None
    own_checks: tuple[Callable[[], Check], ...]
    reliability: Reliability | None

    @cached_property
    def sample_keys(self) -> tuple[str, ...]:
        """The numbers that are read from a sample: the time, `airborne`, and then the others."""
        from monitor.config.assemble import assemble  # which needs this class

        return ("t", *assemble(self, "").sample.by_name)

    @property
    def is_aircraft(self) -> bool:
        return self.settings.plant in BUNDLED_CONFIGS

    @property
    def rotors(self) -> int:
        """The most rotors that can be graded."""
        return len(self.model.inputs) if self.is_aircraft and self.settings.rotors.enabled else 0

    @property
    def rotor_names(self) -> tuple[str, ...]:
        return tuple(f"eta{number}" for number in range(1, self.rotors + 1))

    @property
    def has_frame(self) -> bool:
        """Whether the rotors are judged by the balance of a frame, and not by the filter."""
        return self.settings.plant == "multirotor" and self.rotors > 0
