"""The linear system of a `[coverage]` table, after any sequence of its faults."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np

from models.reliability import validation
from models.reliability.fault_sequences import Faults
from models.reliability.linear_system import LinearSystem
from models.reliability.state_distribution import Moments, state_covariance
from monitor.analysis.expressions import Scope
from monitor.analysis.section import POSITIVE_OR_INF, PROBABILITY, RATE, Section, ValueRange
from monitor.errors import ConfigError, brief

SYSTEM_KEYS = ("A", "B", "Q", "offset", "limits", "polytope")
_MOMENT_KEYS = ("mean", "input_mean", "covariance", "input_covariance", "correlation_time")


class PlantFromTable:
    """Implements `FaultyPlant`. Each fault's settings override those of the faults before it."""

    def __init__(self, table: Section) -> None:
        self._table = table
        self._faults: dict[str, Section] = {}
        for fault in table.tables("faults"):
            fault.allow_only(("name", "kind", "rate", "coverage", "set", *SYSTEM_KEYS))
            if (name := fault.text("name")) in self._faults:
                raise fault.error("name", f"{brief(name)} is there twice")
            self._faults[name] = fault
        if not self._faults:
            raise table.error("faults", "give at least one")
        self.faults = list(self._faults)
        self.kinds = {name: fault.text("kind", name) for name, fault in self._faults.items()}
        self._given = [self._read_given(each) for each in table.tables("given", [])]
        # The dynamics are in seconds, whatever the unit of the failure rates.
        self._in_seconds = Scope(table.scope.parameters, "s")
        order = len(table.with_scope(self._in_seconds).matrix("A"))
        self.states = table.names("states", [f"x{number + 1}" for number in range(order)])
        if len(self.states) != order:
            raise table.error("states", f"has {len(self.states)} names, and A has {order} rows")
        self._state = table.table("state", {}).allow_only(("distribution", *_MOMENT_KEYS))
        kinds = ("uniform", "gaussian", "moments")
        self.distribution = self._state.choice("distribution", kinds, "uniform")

    def system(self, after: Faults) -> LinearSystem:
        with _naming_faults(after):
            scope = self._scope(after, self._in_seconds)
            tables = [
                each.with_scope(scope)
                for each in (self._table, *map(self._faults.get, after))
                if each
            ]
            owner = {key: each for each in tables for key in SYSTEM_KEYS if key in each}
            A = self._matrix(owner.get("A", tables[0]), "A", len(self.states))
            B = self._matrix(owner.get("B", tables[0]), "B")
            Q = owner.get("Q", tables[0]).symmetric("Q", B.shape[1])
            offset = owner["offset"].vector("offset") if "offset" in owner else None
            rows = [owner["polytope"].matrix("polytope")] if "polytope" in owner else []
            if rows:
                with owner["polytope"].locating_errors():
                    validation.check_shape("polytope", rows[0], None, len(A))
            limits = dict.fromkeys(self.states, math.inf)
            for each in (
                each.table("limits", {}).allow_only(self.states, "no such state") for each in tables
            ):
                limits |= {name: each.number(name, POSITIVE_OR_INF) for name in each.data}
            box = np.diag([1 / limit if limit < 1e100 else 0.0 for limit in limits.values()])
            try:
                return LinearSystem(A, B, Q, np.vstack([*rows, box]), offset=offset)
            except validation.ModelError as error:
                source_table = owner.get(str(error).partition(":")[0], self._table)
                raise ConfigError(source_table.key_path(str(error))) from None

    def rate(self, sequence: Faults) -> float:
        with _naming_faults(sequence[:-1]):
            scope = self._scope(sequence[:-1], self._table.scope)
            return self._faults[sequence[-1]].with_scope(scope).number("rate", RATE)

    def given_coverage(self, sequence: Faults) -> float | None:
        for pattern, coverage in self._given:
            if len(pattern) == len(sequence) and all(
                wanted in (name, self.kinds[name])
                for wanted, name in zip(pattern, sequence, strict=True)
            ):
                return coverage
        fault = self._faults[sequence[-1]]
        return fault.number("coverage", PROBABILITY) if "coverage" in fault else None

    def moments(self, after: Faults) -> Moments | None:
        if self.distribution == "uniform":
            self._state.allow_only(
                ("distribution",), 'needs the distribution "gaussian" or "moments"'
            )
            return None
        system = self.system(after)
        table = self._state.with_scope(self._scope(after, self._in_seconds))
        inputs = system.B.shape[1]
        with table.locating_errors(), _naming_faults(after):
            force = system.offset
            if "input_mean" in table:
                force = force + system.B @ validation.vector(
                    "input_mean", table.vector("input_mean"), inputs
                )
            mean = system.rest(force)
            if "mean" in table:
                mean = mean + validation.vector("mean", table.vector("mean"), system.order)
            key = table.one_of("covariance", "input_covariance")
            size = system.order if key == "covariance" else inputs
            covariance = validation.semidefinite(key, table.symmetric(key, size), size)
            if key == "input_covariance":
                time = table.number(
                    "correlation_time", ValueRange("a time above 0", 1, 1e-30, math.inf), math.inf
                )
                covariance = state_covariance(system, covariance, time)
        kind: Literal["gaussian", "moments"] = (
            "gaussian" if self.distribution == "gaussian" else "moments"
        )
        return Moments(kind, mean, covariance)

    def _scope(self, after: Faults, scope: Scope) -> Scope:
        for name in after:
            scope = self._faults[name].with_scope(scope).scope_after()
        return scope

    def _matrix(self, table: Section, name: str, cols: int | None = None) -> validation.Array:
        with table.locating_errors():
            return validation.matrix(name, table.matrix(name), len(self.states), cols)

    def _read_given(self, table: Section) -> tuple[Faults, float]:
        listed = table.allow_only(("faults", "coverage")).items("faults")
        valid = dict.fromkeys([*self.kinds, *self.kinds.values()])
        pattern = tuple(listed.choice(index, valid) for index in listed.data)
        return pattern, table.number("coverage", PROBABILITY)


@contextmanager
def _naming_faults(after: Faults) -> Iterator[None]:
    """Adds the faults that have happened to the message of a `ConfigError`."""
    try:
        yield
    except ConfigError as error:
        if not after or " (after " in str(error):
            raise
        raise ConfigError(f"{error} (after {' > '.join(after)})") from None
