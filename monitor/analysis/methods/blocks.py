"""Builds the groups that a table of `blocks` describes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from models.reliability.automaton import phase_limit
from models.reliability.recovery import Recovery
from models.reliability.redundancy import MAX_MEMBERS, Group, Member, Shared
from models.reliability.system import independent_parts
from models.reliability.wear import Unit
from monitor.analysis.methods.block_graph import BlockGraph, kind_of
from monitor.analysis.methods.parts import Parts
from monitor.analysis.section import DELAY, PROBABILITY, TIME, Section

GROUP_KEYS = ("coverage", "coverage_when_working", "recovery")


@dataclass
class Builder:
    """Builds the blocks, some perhaps with another `n` or another first `coverage`."""

    graph: BlockGraph
    parts: Parts = field(default_factory=Parts)
    n: Mapping[str, int] = field(default_factory=dict)
    coverage: Mapping[str, float] = field(default_factory=dict)
    own_keys: tuple[str, ...] = ()  # those that the caller reads from a block
    built: dict[str, Group] = field(default_factory=dict)

    def checked(self, system: Group) -> Group:
        """`system`, if its chains are small enough."""
        with self.graph.blocks.blame():
            for part in independent_parts(system).values():
                phase_limit(part)
        return system

    def named(self, name: str) -> Member:
        """What stands for a block in a list."""
        return Shared(name) if name in self.graph.holders else self.group(name)

    def held_by(self, holder: str) -> tuple[Group, ...]:
        return tuple(self.group(name) for name, own in self.graph.holders.items() if own == holder)

    def group(self, name: str) -> Group:
        if name not in self.built:
            self.built[name] = self._read(name)
        return self.built[name]

    def _read(self, name: str) -> Group:
        block = self.graph.blocks.table(name)
        kind, common, keys = kind_of(block), None, (*GROUP_KEYS, *self.own_keys)
        members: list[Member]
        if kind == "units":
            block.only(("rate", "life", "age", "common_cause", "n", "k", *keys))
            units, common = self.parts.read(name, block, self._count(name, block))
            members = list(map(_bare, units))
        elif kind == "copies":
            block.only(("of", "n", "k", *keys), "not with copies of a block")
            members = [self.group(block.text("of"))] * self._count(name, block)
        else:
            block.only(
                (kind, *keys, *(["k"] if kind == "of" else [])), f"not with a list in {kind}"
            )
            members = list(map(self.named, self.graph.members[name]))
        k = len(members) if kind == "series" else block.whole("k", 1, MAX_MEMBERS, 1)
        with block.blame():
            coverage = self._coverage(name, block, len(members), k)
            group = Group(tuple(members), k, coverage, _recovery(block), name, self.held_by(name))
        if not common:
            return group
        # The common cause exhausts the group at one stroke, and so has its last loss's coverage.
        common = replace(common, coverage=(group.covers(group.spares),))
        return Group((group, common), 2, name=name)

    def _count(self, name: str, block: Section) -> int:
        return self.n.get(name) or block.whole("n", 1, MAX_MEMBERS, 1)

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


def _bare(unit: Unit) -> Unit | float:
    """Wu's theorems are for plain rates."""
    return unit if unit.wear else unit.rate * unit.share


def _recovery(block: Section) -> Recovery | None:
    if "recovery" not in block:
        return None
    table = block.table("recovery").only(("mean", "std"))
    mean = table.number("mean", DELAY)
    return Recovery(table.number("mean", TIME), table.number("std", DELAY, mean)) if mean else None
