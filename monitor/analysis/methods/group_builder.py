"""Builds the groups that a table of `blocks` describes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from models.reliability.block_diagram import MAX_MEMBERS, Member, Shared
from models.reliability.hazard import Unit
from models.reliability.recovery import Recovery
from models.reliability.redundancy import Group
from models.reliability.series_system import independent_parts
from models.reliability.state_space import phase_limit
from monitor.analysis.methods.block_graph import BlockGraph, kind_of
from monitor.analysis.methods.unit_hazards import HazardReader
from monitor.analysis.section import PROBABILITY, TIME, TIME_OR_ZERO, Section

GROUP_KEYS = ("coverage", "coverage_when_working", "recovery")


@dataclass
class GroupBuilder:
    """Builds each block's `Group`. `n` and `coverage` override a block's n and first coverage."""

    graph: BlockGraph
    hazards: HazardReader = field(default_factory=HazardReader)
    n: Mapping[str, int] = field(default_factory=dict)
    coverage: Mapping[str, float] = field(default_factory=dict)
    extra_keys: tuple[str, ...] = ()  # keys of a block that the caller reads itself
    built: dict[str, Group] = field(default_factory=dict)

    def checked(self, system: Group) -> Group:
        """`system`, if its chains are small enough."""
        with self.graph.blocks.locating_errors():
            for part in independent_parts(system).values():
                phase_limit(part)
        return system

    def member(self, name: str) -> Member:
        """A block as a member of a list: a reference if it is shared, and otherwise its group."""
        return Shared(name) if name in self.graph.owners else self.group(name)

    def owned_by(self, owner: str) -> tuple[Group, ...]:
        return tuple(
            self.group(name)
            for name, block_owner in self.graph.owners.items()
            if block_owner == owner
        )

    def group(self, name: str) -> Group:
        if name not in self.built:
            self.built[name] = self._read(name)
        return self.built[name]

    def _read(self, name: str) -> Group:
        block = self.graph.blocks.table(name)
        kind, common, keys = kind_of(block), None, (*GROUP_KEYS, *self.extra_keys)
        members: list[Member]
        if kind == "units":
            block.allow_only(("rate", "life", "age", "common_cause", "n", "k", *keys))
            units, common = self.hazards.read(name, block, self._count(name, block))
            members = list(map(_as_rate, units))
        elif kind == "copies":
            block.allow_only(("of", "n", "k", *keys), "not with copies of a block")
            members = [self.group(block.text("of"))] * self._count(name, block)
        else:
            block.allow_only(
                (kind, *keys, *(["k"] if kind == "of" else [])), f"not with a list in {kind}"
            )
            members = list(map(self.member, self.graph.members[name]))
        k = len(members) if kind == "series" else block.integer("k", 1, MAX_MEMBERS, 1)
        with block.locating_errors():
            coverage = self._coverage(name, block, len(members), k)
            group = Group(tuple(members), k, coverage, _recovery(block), name, self.owned_by(name))
        if not common:
            return group
        # A common-cause failure exhausts the group at once, so it has the last failure's coverage.
        common = replace(common, coverage=(group.covers(group.spares),))
        return Group((group, common), 2, name=name)

    def _count(self, name: str, block: Section) -> int:
        return self.n.get(name) or block.integer("n", 1, MAX_MEMBERS, 1)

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


def recovery_notes(system: Group) -> list[str]:
    """A note for each recovery time that has too few phases to match its variance."""
    notes = []
    for part in independent_parts(system).values():
        limit = phase_limit(part)
        for group in part.walk():
            if group.spares and group.recovery and group.recovery.phases_needed > limit:
                notes.append(
                    f"{group.name}: to keep the chain small, the recovery time has {limit} phases, "
                    f"which makes its standard deviation {limit**-0.5:.0%} of its mean."
                )
    return list(dict.fromkeys(notes))


def _as_rate(unit: Unit) -> Unit | float:
    """A unit with no wear as its constant rate, which is the form that Wu's theorems need."""
    return unit if unit.wear else unit.rate * unit.fraction


def _recovery(block: Section) -> Recovery | None:
    if "recovery" not in block:
        return None
    table = block.table("recovery").allow_only(("mean", "std"))
    mean = table.number("mean", TIME_OR_ZERO)
    return (
        Recovery(table.number("mean", TIME), table.number("std", TIME_OR_ZERO, mean))
        if mean
        else None
    )
