"""A whole system as independent parts in series, and the causes of its failure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from .block_life import BlockLife
from .checks import Array, check_size
from .life import Life, Series
from .redundancy import MAX_MEMBERS, Group, Member, borrowed_by

# The midpoint rule on this many steps gives a cause's share to three digits.
_STEPS = 128
# Failures after the reliability has fallen to this move no share.
_SPENT = 1e-4


class Part(Life, Protocol):
    def losses(self, horizon: float, steps: int) -> dict[str, Array]:
        """The reliability that each cause takes in each of `steps` equal steps."""

    def single_points(self) -> dict[str, float]:
        """The chance that each cause ends it alone, where that is above 0."""


@dataclass(frozen=True)
class System(Series):
    parts: Mapping[str, Part]

    def causes(self, time: float) -> dict[str, float]:
        """The chance of failing by `time`, by the failure that came last."""
        while self.curves(time / 2, 1).reliability[-1] < _SPENT:
            time /= 2
        lasting = {
            name: part.curves(time, 2 * _STEPS).reliability[1::2] if len(self.parts) > 1 else 1.0
            for name, part in self.parts.items()
        }
        found: dict[str, float] = {}
        for name, part in self.parts.items():
            others = math.prod(each for key, each in lasting.items() if key != name)
            for cause, steps in part.losses(time, _STEPS).items():
                found[cause] = found.get(cause, 0.0) + float((steps * others).sum())
        return found

    def single_points(self) -> dict[str, float]:
        found: dict[str, float] = {}
        for part in self.parts.values():
            for cause, chance in part.single_points().items():
                found[cause] = max(found.get(cause, 0.0), chance)
        return found


def system_life(system: Group) -> System:
    return System({name: BlockLife(part) for name, part in independent_parts(system).items()})


def independent_parts(system: Group) -> dict[str, Group]:
    """The groups in series at the top. Any one's end is the system's, so they do not interact.

    Those that share a block stay together.
    """
    if system.spares or not any(isinstance(each, Group) for each in system.members):
        return {system.name: system}
    parts: dict[str, Group] = {}
    for members, shared in _linked(system):
        if len(members) == 1 and not shared and isinstance(members[0], Group):
            own = independent_parts(members[0])
        else:
            joined = replace(system, members=members, k=len(members), coverage=(), shared=shared)
            own = {system.name: joined}
        for name, part in own.items():
            parts[f"{name} ({len(parts) + 1})" if name in parts else name] = part
            check_size(system.name, len(parts), MAX_MEMBERS, "groups in series")
    return parts


def _linked(system: Group) -> list[tuple[tuple[Member, ...], tuple[Group, ...]]]:
    """The members in sets that share nothing with each other, each with its shared blocks."""
    held = {each.name: each for each in system.shared}
    sets: list[tuple[list[Member], frozenset[str]]] = []
    for member in system.members:
        members, names = [member], borrowed_by(member)
        while more := frozenset().union(*(held[name].borrowed for name in names)) - names:
            names |= more
        for joined in [each for each in sets if each[1] & names]:
            sets.remove(joined)
            members, names = joined[0] + members, joined[1] | names
        sets.append((members, names))
    return [(tuple(own), tuple(held[name] for name in sorted(names))) for own, names in sets]
