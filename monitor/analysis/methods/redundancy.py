"""`[redundancy]`: blocks of k out of n, in series and in parallel."""

from dataclasses import dataclass, field
from typing import Any

from models.reliability.chain import Chain
from models.reliability.life import Series, failure_probability
from models.reliability.recovery import Recovery
from models.reliability.redundancy import MAX_MEMBERS, Group, independent_parts, phase_limit
from models.reliability.redundancy_design import (
    check_theorems,
    first_order,
    needed_coverage,
    system_life,
)
from monitor.analysis.methods import Mission, Solution, Solver
from monitor.analysis.section import DELAY, PROBABILITY, RATE, TIME, Section
from monitor.errors import brief

_KINDS = ("rate", "of", "series", "parallel")
_DEEPEST = 12


def read(table: Section, mission: Mission) -> Solver:
    table.only(("system", "blocks", "compare", "target"))
    blocks = table.table("blocks")
    if not blocks.data:
        raise table.error("blocks", "give at least one")
    top = table.choice("system", blocks.data, *(blocks.data if len(blocks.data) == 1 else ()))
    builder = _Builder(blocks)
    system = builder.system(top)
    used = builder.built
    for name in blocks.data.keys() - used.keys():
        raise blocks.error(name, f"is no part of the system, {brief(top)}")

    levels: dict[int, Group] = {}
    if "compare" in table:
        compare = table.table("compare").only(("block", "n"))
        compared, counts = compare.choice("block", used), compare.items("n")
        if "n" not in blocks.table(compared):
            raise compare.error("block", f"{brief(compared)} has no n to vary")
        if not counts.data:
            raise compare.error("n", "give at least one")
        for index in counts.data:
            n = counts.whole(index, 1, MAX_MEMBERS)
            levels[n] = _Builder(blocks, n={compared: n}).system(top)
    if "target" in table:
        target = table.table("target").only(("block", "failure_probability"))
        improved, most = (
            target.choice("block", used),
            target.number("failure_probability", PROBABILITY),
        )
        if not most:
            raise target.error("failure_probability", "must be above 0")

    def failure_of(group: Group) -> float:
        return failure_probability(system_life(group), mission.time)

    def details(chains: list[Chain]) -> dict[str, Any]:
        checked = {name: check_theorems(group, mission.time) for name, group in used.items()}
        found: dict[str, Any] = {
            "states": sum(len(chain.names) for chain in chains),
            "without_recovery": failure_of(system.without_recovery()),
            "first_order": first_order(system, mission.time),
            "groups": {name: each for name, each in checked.items() if each},
        }
        if levels:
            rows = [{"n": n, "failure_probability": failure_of(each)} for n, each in levels.items()]
            best = min(rows, key=lambda row: row["failure_probability"])["n"]
            found["compare"] = {"block": compared, "levels": rows, "best": best}
        if "target" in table:

            def failure_with(coverage: float) -> float:
                return failure_of(_Builder(blocks, coverage={improved: coverage}).system(top))

            found["target"] = {
                "block": improved,
                "failure_probability": most,
                "coverage": needed_coverage(failure_with, most),
                "at_full_coverage": failure_with(1.0),
            }
        return found

    def solve() -> Solution:
        parts = {name: part.chain() for name, part in independent_parts(system).items()}
        chains = list(parts.values())
        return Solution(
            Series(parts), lambda: details(chains), chains=lambda: chains, notes=_notes(system)
        )

    return solve


@dataclass
class _Builder:
    """Builds the blocks, some perhaps with another `n` or another first `coverage`."""

    blocks: Section
    n: dict[str, int] = field(default_factory=dict)
    coverage: dict[str, float] = field(default_factory=dict)
    built: dict[str, Group] = field(default_factory=dict)

    def system(self, top: str) -> Group:
        system = self._group(top, ())
        with self.blocks.blame():
            for part in independent_parts(system).values():
                phase_limit(part)
        return system

    def _group(self, name: str, outer: tuple[str, ...]) -> Group:
        if name in outer:
            raise self.blocks.error(name, f"contains itself: {' → '.join((*outer, name))}")
        if len(outer) >= _DEEPEST or not name.isprintable():
            problem = f"blocks nest {_DEEPEST} deep at most" if name.isprintable() else "bad name"
            raise self.blocks.error(name, problem)
        if name not in self.built:
            self.built[name] = self._read(name, (*outer, name))
        return self.built[name]

    def _read(self, name: str, path: tuple[str, ...]) -> Group:
        block = self.blocks.table(name)
        shared = ("coverage", "coverage_when_working", "recovery")
        kind = block.only((*_KINDS, "n", "k", *shared)).one_of(*_KINDS)
        members: list[Group | float]
        if kind == "rate" or (kind == "of" and not block.is_list("of")):
            n = self.n.get(name) or block.whole("n", 1, MAX_MEMBERS, 1)
            if kind == "rate":
                members = [block.number("rate", RATE)] * n
            else:
                members = [self._group(block.choice("of", self.blocks.data), path)] * n
        else:
            block.only(
                (kind, *shared, *(["k"] if kind == "of" else [])), f"not with a list in {kind}"
            )
            listed = block.items(kind)
            members = [self._group(listed.choice(i, self.blocks.data), path) for i in listed.data]
            if not 1 <= len(members) <= MAX_MEMBERS:
                raise block.error(kind, f"name from 1 to {MAX_MEMBERS} blocks")
        k = len(members) if kind == "series" else block.whole("k", 1, MAX_MEMBERS, 1)
        with block.blame():
            coverage = self._coverage(name, block, len(members), k)
            return Group(tuple(members), k, coverage, _recovery(block), name)

    def _coverage(self, name: str, block: Section, n: int, k: int) -> tuple[float, ...]:
        if "coverage_when_working" in block:
            block.one_of("coverage", "coverage_when_working")
            table = block.table("coverage_when_working")
            for count in (key for key in table.data if not key.isdecimal()):
                raise table.error(count, "expected the number of members that are working")
            values = [table.number(str(count), PROBABILITY) for count in range(n, k, -1)]
            values.append(table.number(str(k), PROBABILITY, 1.0))
        elif block.is_list("coverage"):
            values = block.vector("coverage", PROBABILITY).tolist()
            values = values[:n] if name in self.n else values
        else:
            return (self.coverage.get(name, block.number("coverage", PROBABILITY, 1.0)),) * n
        return (self.coverage[name], *values[1:]) if name in self.coverage else tuple(values)


def _recovery(block: Section) -> Recovery | None:
    if "recovery" not in block:
        return None
    table = block.table("recovery").only(("mean", "std"))
    mean = table.number("mean", DELAY)
    return Recovery(table.number("mean", TIME), table.number("std", DELAY, mean)) if mean else None


def _notes(system: Group) -> list[str]:
    notes = []
    for part in independent_parts(system).values():
        most = phase_limit(part)
        for group in part.walk():
            if group.spares and group.recovery and group.recovery.phases_needed > most:
                notes.append(
                    f"{group.name}: to keep the chain small, the recovery time has {most} phases, "
                    f"which makes its standard deviation {most**-0.5:.0%} of its mean."
                )
    return list(dict.fromkeys(notes))
