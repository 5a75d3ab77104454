"""A configuration that has been checked, with the code that it names already found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.kind import Kind
from monitor.config.reliability import Reliability
from monitor.config.settings import Settings
from monitor.config.vehicle_classes import VehicleClass
from monitor.core.forecast import Forecaster
from monitor.core.gauge_group import SystemFunction
from monitor.core.plant import Model
from monitor.core.settings import Variable


@dataclass(frozen=True, eq=False)
class Config:
    """It holds no running state, so monitors can share one."""

    source: Mapping[str, Any]  # the settings as they were given, with the plant's name
    settings: Settings
    vehicle_class: VehicleClass
    model: Model
    variables: dict[str, Variable]
    system: str | SystemFunction
    forecaster: Callable[[], Forecaster] | None
    # In their running order: the vehicle class's, though they be switched off; any others that are
    # switched on; and the user's own.
    kinds: tuple[Kind, ...]
    reliability: Reliability | None
    faults: tuple[DeclaredFault, ...] = ()
    # These are found by assembling a monitor.
    sample_keys: tuple[str, ...] = ()  # the numbers that are read: `t`, `airborne`, and the others
    record_keys: tuple[str, ...] = ()  # every key that a record can have
    rotors: int = 0  # the most that can be graded

    @property
    def rotor_names(self) -> tuple[str, ...]:
        return tuple(f"eta{number}" for number in range(1, self.rotors + 1))

    @cached_property
    def ppr_keys(self) -> frozenset[str]:
        """Those whose least is `ppr_overall`."""
        return frozenset(key for kind in self.kinds for key in kind.ppr_keys)

    @cached_property
    def shown_kinds(self) -> tuple[Kind, ...]:
        """Those that have a tile on the pages, in order. Tracking alone needs none."""
        kinds = [kind for kind in self.kinds if kind.index_key or kind.is_own]
        count = sum(self.is_expected(kind) or not self.is_switched_off(kind) for kind in kinds)
        return tuple(sorted(kinds, key=lambda kind: kind.position)) if count > 1 else ()

    @cached_property
    def diagnosing_kinds(self) -> tuple[Kind, ...]:
        return tuple(kind for kind in self.kinds if kind.diagnosis)

    @cached_property
    def units(self) -> Mapping[str, str]:
        """Of the declared signals that it reads. A user's plant or check may mean any unit."""
        return {
            name: spec.unit for name, spec in self.vehicle_class.signal_specs(self.kinds).items()
        }

    def is_switched_off(self, kind: Kind) -> bool:
        return bool(kind.index_key) and kind.index_key not in self.record_keys

    def why_unwatched(self, kind: Kind) -> str:
        return "switched off" if self.is_switched_off(kind) else kind.unwatched

    def is_expected(self, kind: Kind) -> bool:
        """Whether people are told that it is not watched, if it has no data."""
        is_asked_for = kind.is_optional and self.settings_of(kind).is_wanted(False)
        is_learnt = getattr(self.settings_of(kind), "learnt", None) is not None
        return is_asked_for or is_learnt or not kind.is_rarely_fitted

    def settings_of(self, kind: Kind) -> Any:
        return getattr(self.settings, kind.table_name) if kind.settings else None
