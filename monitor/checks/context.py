"""What a check is built from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar, cast

from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.signals import SignalSpec
from monitor.core.check import Check
from monitor.core.estimator import Estimator
from monitor.core.gauge_group import SystemFunction
from monitor.core.grading import Grading
from monitor.core.samples import Sample
from monitor.core.settings import Stream, Table, Variable

C = TypeVar("C", bound=Check)
T = TypeVar("T", bound=Table)


@dataclass
class Context:
    """The parts of one vehicle's pipeline, while its checks are being built in their order."""

    vehicle: str
    sample: Sample
    estimator: Estimator
    grading: Grading
    stream: Stream
    variables: Mapping[str, Variable]  # those that are graded against their setpoints
    system: str | SystemFunction  # how their PPRs are combined
    tables: Mapping[type[Table], Table]  # the configuration's tables, by their classes
    signals: Mapping[str, SignalSpec]  # those that are declared
    stated_units: Mapping[str, str]  # of the columns that have one, as `rad` if it means that
    frame: str | None  # the layout of the rotors, where the vehicle class fixes it
    faults: tuple[DeclaredFault, ...] = ()  # those that the table `[faults]` declares
    checks: list[Check] = field(default_factory=list)  # those built so far

    def settings(self, table: type[T]) -> T:
        return cast(T, self.tables[table])

    def find(self, check_class: type[C]) -> C | None:
        """An earlier check, to read from."""
        return next((check for check in self.checks if isinstance(check, check_class)), None)

    def get(self, check_class: type[C]) -> C:
        """As `find`, for one that the vehicle class must have."""
        if (check := self.find(check_class)) is None:
            raise LookupError(f"{check_class.__name__} must come earlier in the vehicle class")
        return check
