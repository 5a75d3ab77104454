"""The linear system of a `[coverage]` table, after any sequence of its faults."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np

from models.reliability import checks
from models.reliability.ellipsoids import LinearSystem
from models.reliability.sequences import Faults
from models.reliability.spread import Moments, state_covariance
from monitor.analysis.expressions import Scope
from monitor.analysis.section import LIMIT, PROBABILITY, RATE, Kind, Section
from monitor.errors import ConfigError, brief

SYSTEM_KEYS = ("A", "B", "Q", "offset", "limits", "polytope")
_MOMENT_KEYS = ("mean", "input_mean", "covariance", "input_covariance", "correlation_time")


class WrittenPlant:
    def __init__(self, table: Section) -> None:
        self._table = table
        self._faults: dict[str, Section] = {}
        for fault in table.tables("faults"):
            fault.only(("name", "kind", "rate", "coverage", "set", *SYSTEM_KEYS))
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
        order = len(table.within(self._in_seconds).matrix("A"))
        self.states = table.names("states", [f"x{number + 1}" for number in range(order)])
        if len(self.states) != order:
            raise table.error("states", f"has {len(self.states)} names, and A has {order} rows")
        self._state = table.table("state", {}).only(("distribution", *_MOMENT_KEYS))
        kinds = ("uniform", "gaussian", "moments")
        self.distribution = self._state.choice("distribution", kinds, "uniform")

    def system(self, after: Faults) -> LinearSystem:
        with _noting(after):
            scope = self._scope(after, self._in_seconds)
            tables = [
                each.within(scope) for each in (self._table, *map(self._faults.get, after)) if each
            ]
            owner = {key: each for each in tables for key in SYSTEM_KEYS if key in each}
            A = self._checked(owner.get("A", tables[0]), "A", len(self.states))
            B = self._checked(owner.get("B", tables[0]), "B")
            Q = owner.get("Q", tables[0]).symmetric("Q", B.shape[1])
            offset = owner["offset"].vector("offset") if "offset" in owner else None
            rows = [owner["polytope"].matrix("polytope")] if "polytope" in owner else []
            if rows:
                with owner["polytope"].blame():
                    checks.check_shape("polytope", rows[0], None, len(A))
            limits = dict.fromkeys(self.states, math.inf)
            for each in (
                each.table("limits", {}).only(self.states, "no such state") for each in tables
            ):
                limits |= {name: each.number(name, LIMIT) for name in each.data}
            box = np.diag([1 / limit if limit < 1e100 else 0.0 for limit in limits.values()])
            try:
                return LinearSystem(A, B, Q, np.vstack([*rows, box]), offset=offset)
            except checks.ModelError as error:
                blamed = owner.get(str(error).partition(":")[0], self._table)
                raise ConfigError(blamed.place(str(error))) from None

    def rate(self, sequence: Faults) -> float:
        with _noting(sequence[:-1]):
            scope = self._scope(sequence[:-1], self._table.scope)
            return self._faults[sequence[-1]].within(scope).number("rate", RATE)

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
            self._state.only(("distribution",), 'needs the distribution "gaussian" or "moments"')
            return None
        system = self.system(after)
        table, inputs = self._state.within(self._scope(after, self._in_seconds)), system.B.shape[1]
        with table.blame(), _noting(after):
            force = system.offset
            if "input_mean" in table:
                force = force + system.B @ checks.vector(
                    "input_mean", table.vector("input_mean"), inputs
                )
            mean = system.rest(force)
            if "mean" in table:
                mean = mean + checks.vector("mean", table.vector("mean"), system.order)
            key = table.one_of("covariance", "input_covariance")
            size = system.order if key == "covariance" else inputs
            covariance = checks.semidefinite(key, table.symmetric(key, size), size)
            if key == "input_covariance":
                time = table.number(
                    "correlation_time", Kind("a time above 0", 1, 1e-30, math.inf), math.inf
                )
                covariance = state_covariance(system, covariance, time)
        kind: Literal["gaussian", "moments"] = (
            "gaussian" if self.distribution == "gaussian" else "moments"
        )
        return Moments(kind, mean, covariance)

    def _scope(self, after: Faults, scope: Scope) -> Scope:
        for name in after:
            scope = self._faults[name].within(scope).changes()
        return scope

    def _checked(self, table: Section, name: str, cols: int | None = None) -> checks.Array:
        with table.blame():
            return checks.matrix(name, table.matrix(name), len(self.states), cols)

    def _read_given(self, table: Section) -> tuple[Faults, float]:
        listed = table.only(("faults", "coverage")).items("faults")
        valid = dict.fromkeys([*self.kinds, *self.kinds.values()])
        pattern = tuple(listed.choice(index, valid) for index in listed.data)
        return pattern, table.number("coverage", PROBABILITY)


@contextmanager
def _noting(after: Faults) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        if not after or " (after " in str(error):
            raise
        raise ConfigError(f"{error} (after {' > '.join(after)})") from None
