"""A system as independent parts in series, and the causes of its failure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from .block_diagram import MAX_MEMBERS, KOutOfN, Member, borrowed_by
from .block_markov import BlockMarkovModel
from .life import Life, Series
from .validation import Array, check_size

_STEPS = 128  # of the midpoint rule, which gives each cause's fraction to three digits
_MIN_RELIABILITY = 1e-4  # failures after R(t) falls to this are too few to change the fractions


class Part(Life, Protocol):
    """A life that can also attribute its failures to causes."""

    def failure_increments(self, horizon: float, steps: int) -> dict[str, Array]:
        """The probability of failure that each cause adds in each of `steps` equal time steps."""

    def single_points(self) -> dict[str, float]:
        """For each cause, the probability that it fails the part alone, where that is above 0."""


@dataclass(frozen=True)
class SeriesSystem(Series):
    parts: Mapping[str, Part]

    def causes(self, time: float) -> dict[str, float]:
        """The probability of failure by `time`, split by the event that completed the failure.

        The parts are competing risks: a part's failure counts while all the others still work.
        """
        while self.curves(time / 2, 1).reliability[-1] < _MIN_RELIABILITY:
            time /= 2
        reliabilities = {
            name: part.curves(time, 2 * _STEPS).reliability[1::2] if len(self.parts) > 1 else 1.0
            for name, part in self.parts.items()
        }
        by_cause: dict[str, float] = {}
        for name, part in self.parts.items():
            others_working = math.prod(each for key, each in reliabilities.items() if key != name)
            for cause, increments in part.failure_increments(time, _STEPS).items():
                by_cause[cause] = by_cause.get(cause, 0.0) + float(
                    (increments * others_working).sum()
                )
        return by_cause

    def single_points(self) -> dict[str, float]:
        points: dict[str, float] = {}
        for part in self.parts.values():
            for cause, probability in part.single_points().items():
                points[cause] = max(points.get(cause, 0.0), probability)
        return points


def system_life(system: KOutOfN) -> SeriesSystem:
    return SeriesSystem(
        {name: BlockMarkovModel(part) for name, part in independent_parts(system).items()}
    )


def independent_parts(system: KOutOfN) -> dict[str, KOutOfN]:
    """Decomposes the outermost series groups into independent modules, to be solved separately.

    Members that depend on the same shared block stay in one module.
    """
    if system.spares or not any(isinstance(each, KOutOfN) for each in system.members):
        return {system.name: system}
    parts: dict[str, KOutOfN] = {}
    for members, shared in _dependent_sets(system):
        if len(members) == 1 and not shared and isinstance(members[0], KOutOfN):
            modules = independent_parts(members[0])
        else:
            joined = replace(system, members=members, k=len(members), coverage=(), shared=shared)
            modules = {system.name: joined}
        for name, part in modules.items():
            parts[f"{name} ({len(parts) + 1})" if name in parts else name] = part
            check_size(system.name, len(parts), MAX_MEMBERS, "groups in series")
    return parts


def _dependent_sets(system: KOutOfN) -> list[tuple[tuple[Member, ...], tuple[KOutOfN, ...]]]:
    """The members in sets that have no shared block in common, each with its shared blocks."""
    shared_by_name = {each.name: each for each in system.shared}
    sets: list[tuple[list[Member], frozenset[str]]] = []
    for member in system.members:
        members, names = [member], borrowed_by(member)
        while more := frozenset().union(*(shared_by_name[name].borrowed for name in names)) - names:
            names |= more
        for joined in [each for each in sets if each[1] & names]:
            sets.remove(joined)
            members, names = joined[0] + members, joined[1] | names
        sets.append((members, names))
    return [
        (tuple(set_members), tuple(shared_by_name[name] for name in sorted(names)))
        for set_members, names in sets
    ]
