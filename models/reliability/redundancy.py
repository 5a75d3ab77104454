"""Nested k-out-of-n groups with a coverage for each failure, and their exact chain (Wu)."""

import functools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .chain import Chain
from .checks import ModelError, check_size, probabilities
from .recovery import DONE, Phase, Recovery

MAX_MEMBERS = 1000
_MOST_PHASES = 64
# Past this many states, a recovery time keeps its mean but gets fewer phases.
_STATES_FOR_PHASES = 4000

# The ways out of a group. Only LOST leaves the system a chance.
LOST, UNCOVERED, OVERLAP = -1, -2, -3
_ENDS = ("failed: during recovery", "failed: uncovered", "failed: exhausted")

# A recovery phase, and how many working members of each kind are in each of their own states.
_State = tuple[int, tuple[tuple[tuple[int, int], int], ...]]


@dataclass(frozen=True)
class Group:
    """Works while `k` of its `members` do. A member is a group, or a unit's failure rate.

    `coverage` is the chance that the first, second... loss of a member is handled; one that is
    not fails the whole system. The loss that exhausts the group may be left out, and is then
    passed up for certain. Losing a member during a `recovery` fails the system too.
    """

    members: tuple["Group | float", ...]
    k: int = 1
    coverage: tuple[float, ...] = ()
    recovery: Recovery | None = None
    name: str = "group"

    def __post_init__(self) -> None:
        object.__setattr__(self, "members", tuple(self.members))
        object.__setattr__(self, "coverage", tuple(self.coverage))
        if not 1 <= self.k <= self.n:
            raise ModelError(f"k: must be from 1 to n, which is {self.n}")
        if not all(isinstance(each, Group) or 0 <= each < math.inf for each in self.members):
            raise ModelError("rate: must be finite, and 0 or more")
        probabilities("coverage", np.array(self.coverage))
        if self.coverage and not self.spares <= len(self.coverage) <= self.n:
            raise ModelError(
                f"coverage: has {len(self.coverage)} entries, and {self.k} out of {self.n} "
                f"needs from {self.spares} to {self.n}"
            )

    def __hash__(self) -> int:  # by name, since hashing every level of members is exponential
        return hash((self.name, self.n, self.k))

    @property
    def n(self) -> int:
        return len(self.members)

    @property
    def spares(self) -> int:
        return self.n - self.k

    def covers(self, earlier_losses: int) -> float:
        return self.coverage[earlier_losses] if earlier_losses < len(self.coverage) else 1.0

    def walk(self) -> list["Group"]:
        """This group and each distinct one within it."""
        inner = (each.walk() for each in dict.fromkeys(self.members) if isinstance(each, Group))
        return list(dict.fromkeys([self, *(group for groups in inner for group in groups)]))

    def without_recovery(self) -> "Group":
        bare = {
            each: each.without_recovery() if isinstance(each, Group) else each
            for each in dict.fromkeys(self.members)
        }
        return replace(self, members=tuple(bare[each] for each in self.members), recovery=None)

    def chain(self) -> Chain:
        """Like members are counted, not told apart, which is exact and far smaller."""
        # At the top, the last loss is the end whether it is handled or not.
        top = replace(self, coverage=self.coverage[: self.spares])
        names, moves = _automaton(top, phase_limit(self))
        size = len(names) + len(_ENDS)
        edges = ((at, to % size, rate) for at, row in enumerate(moves) for to, rate in row.items())
        return Chain([*names, *_ENDS], edges, failed=range(len(names), size))


def independent_parts(system: Group) -> dict[str, Group]:
    """The groups in series at the top. Any one's end is the system's, so they do not interact."""
    if system.spares or not all(isinstance(each, Group) for each in system.members):
        return {system.name: system}
    parts: dict[str, Group] = {}
    for member in system.members:
        for name, part in independent_parts(member).items() if isinstance(member, Group) else ():
            parts[f"{name} ({len(parts) + 1})" if name in parts else name] = part
            check_size(system.name, len(parts), MAX_MEMBERS, "groups in series")
    return parts


def phase_limit(group: Group) -> int:
    """The most phases that a recovery gets. Raises `ModelError` if the chain is too large."""
    check_size(group.name, _count(group, 2) + len(_ENDS))
    fitting = (
        most for most in range(_MOST_PHASES, 2, -1) if _count(group, most) <= _STATES_FOR_PHASES
    )
    return next(fitting, 2)


@functools.lru_cache(maxsize=4096)
def _count(member: Group | float, most_phases: int) -> float:
    if not isinstance(member, Group):
        return 1.0
    ways = np.ones(1)  # by the number of members lost
    for kind, copies in Counter(member.members).items():
        states = int(_count(kind, most_phases))
        lost = range(min(copies, member.spares) + 1)
        own = [min(math.comb(states + copies - j - 1, copies - j), 10**12) for j in lost]
        ways = np.minimum(np.convolve(ways, own)[: member.spares + 1], 1e12)
    return float(min(ways[0] + ways[1:].sum() * (1 + len(_phases(member, most_phases))), 1e12))


def _phases(group: Group, most: int) -> list[Phase]:
    return group.recovery.phases(most) if group.recovery else []


class _Automaton(NamedTuple):
    names: list[str]
    moves: list[dict[int, float]]  # from each state: rates by target state, or by way out


def _automaton(member: Group | float, most_phases: int) -> _Automaton:
    if not isinstance(member, Group):
        return _Automaton(["working"], [{LOST: member}])
    copies = Counter(member.members)
    kinds = [_automaton(kind, most_phases) for kind in copies]
    phases = _phases(member, most_phases)
    states: list[_State] = [(DONE, tuple(((i, 0), n) for i, n in enumerate(copies.values())))]
    numbers = {states[0]: 0}
    built = _Automaton([], [])
    for state in states:  # grows as states are found
        row: dict[int, float] = {}
        for target, rate in _moves(member, kinds, phases, state):
            if rate > 0:
                if not isinstance(target, int) and target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                number = target if isinstance(target, int) else numbers[target]
                row[number] = row.get(number, 0.0) + rate
        built.names.append(_name(member, state))
        built.moves.append(row)
    return built


def _moves(
    group: Group, kinds: list[_Automaton], phases: list[Phase], state: _State
) -> Iterator[tuple[_State | int, float]]:
    phase, working = state
    losses = group.n - sum(count for _, count in working)
    if phase != DONE:
        yield (phases[phase].then, working), phases[phase].rate
    for (kind, at), count in working:
        others = {key: n - (key == (kind, at)) for key, n in working if key != (kind, at) or n > 1}
        for to, each in kinds[kind].moves[at].items():
            rate = count * each
            if to >= 0:
                moved = others | {(kind, to): others.get((kind, to), 0) + 1}
                yield (phase, tuple(sorted(moved.items()))), rate
            elif to != LOST:
                yield to, rate
            elif phase != DONE:
                yield OVERLAP, rate
            else:
                covered, left = group.covers(losses), tuple(others.items())
                yield UNCOVERED, rate * (1 - covered)
                if losses == group.spares:
                    yield LOST, rate * covered
                    continue
                entries = [(index, first.entry) for index, first in enumerate(phases)]
                for index, entry in entries or [(DONE, 1.0)]:
                    yield (index, left), rate * covered * entry


def _name(group: Group, state: _State) -> str:
    phase, working = state
    name = f"{sum(count for _, count in working)} of {group.n} working"
    if phase != DONE:
        return f"{name}, recovering"
    return f"{name}, degraded" if any(at for (_, at), _ in working) else name
