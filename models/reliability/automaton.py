"""The states of a group of blocks and the moves between them, with like members counted."""

import functools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .checks import check_size
from .recovery import DONE, Phase
from .redundancy import Group, Member, Shared, borrowed_by
from .wear import Unit, Wear

_MOST_PHASES = 64
# Past this many states, a recovery time keeps its mean but gets fewer phases.
_STATES_FOR_PHASES = 4000

# The ways out of a group. Only LOST leaves the system a chance.
LOST, UNCOVERED, OVERLAP = -1, -2, -3
ENDS = ("failed: during recovery", "failed: uncovered", "failed: exhausted")


class Source(NamedTuple):
    """The block whose unit fails in a move. With `wear`, the move's rate is a factor of that."""

    block: str
    wear: Wear | None = None


class Automaton(NamedTuple):
    """Each list is by state. A target is another state, or a way out."""

    names: list[str]
    moves: list[dict[tuple[int, Source], float]]  # rates by target and source
    reactions: list[dict[str, dict[int, float]]]  # to a borrowed block's loss: chances by target
    held: list[frozenset[str]]  # the shared blocks that the group holds, and still work


class _State(NamedTuple):
    phase: int  # of recovery
    working: tuple[tuple[tuple[int, int], int], ...]  # how many of each kind are in each state


_Outcomes = Iterator[tuple[_State | int, float]]


def phase_limit(group: Group) -> int:
    """The most phases that a recovery gets. Raises `ModelError` if the chain is too large."""
    if not any(each.shared for each in group.walk()):  # sharing leaves far fewer than are counted
        check_size(group.name, _count(group, 2) + len(ENDS))
    fitting = (
        most for most in range(_MOST_PHASES, 2, -1) if _count(group, most) <= _STATES_FOR_PHASES
    )
    return next(fitting, 2)


@functools.lru_cache(maxsize=4096)
def _count(member: Member, most_phases: int) -> float:
    if not isinstance(member, Group):
        return 1.0
    ways = np.ones(1)  # by the number of members lost
    for kind, copies in Counter(member.members).items():
        states = int(_count(kind, most_phases))
        lost = range(min(copies, member.spares) + 1)
        own = [min(math.comb(states + copies - j - 1, copies - j), 10**12) for j in lost]
        ways = np.minimum(np.convolve(ways, own)[: member.spares + 1], 1e12)
    total = ways[0] + ways[1:].sum() * (1 + len(_phases(member, most_phases)))
    return float(min(total * math.prod(_count(each, most_phases) for each in member.shared), 1e12))


def _phases(group: Group, most: int) -> list[Phase]:
    return group.recovery.phases(most) if group.recovery else []


def automaton(member: Member, most_phases: int, block: str = "") -> Automaton:
    """`block` is the name that a bare unit goes by."""
    if isinstance(member, Group):
        return _Explorer(member, most_phases).explore()
    if isinstance(member, Shared):
        return Automaton(["working"], [{}], [{member.name: {LOST: 1.0}}], [frozenset()])
    unit = member if isinstance(member, Unit) else Unit(member)
    moves = {(LOST, Source(block)): unit.share * unit.rate}
    if unit.wear:
        moves[LOST, Source(block, unit.wear)] = unit.share
    return Automaton(["working"], [moves], [{}], [frozenset()])


class _Explorer:
    """The kinds are the group's distinct members, and then the shared blocks that it holds."""

    def __init__(self, group: Group, most_phases: int) -> None:
        copies = Counter(group.members)
        self.group, self.phases = group, _phases(group, most_phases)
        self.kinds = [automaton(each, most_phases, group.name) for each in (*copies, *group.shared)]
        self.held = {kind: each.name for kind, each in enumerate(group.shared, start=len(copies))}
        counts = [*copies.values(), *[1] * len(group.shared)]
        self.states = [_State(DONE, tuple(((kind, 0), n) for kind, n in enumerate(counts)))]
        self.numbers = {self.states[0]: 0}

    def explore(self) -> Automaton:
        built, borrowed = Automaton([], [], [], []), borrowed_by(self.group)
        for state in self.states:  # grows as states are found
            moves: dict[tuple[int, Source], float] = {}
            for target, source, rate in self._moves(state):
                if rate > 0:
                    key = self._number(target), source
                    moves[key] = moves.get(key, 0.0) + rate
            reactions: dict[str, dict[int, float]] = {}
            for name in sorted(borrowed & self._used(state)):
                chances = reactions[name] = {}
                for target, chance in self._spread(state, name):
                    number = self._number(target)
                    chances[number] = chances.get(number, 0.0) + chance
            built.names.append(self._name(state))
            built.moves.append(moves)
            built.reactions.append(reactions)
            kinds = (kind for (kind, _), _ in state.working)
            built.held.append(frozenset(self.held[kind] for kind in kinds if kind in self.held))
        return built

    def _moves(self, state: _State) -> Iterator[tuple[_State | int, Source, float]]:
        if state.phase != DONE:
            phase = self.phases[state.phase]
            yield _State(phase.then, state.working), Source(self.group.name), phase.rate
        for (kind, at), count in state.working:
            for (to, source), rate in self.kinds[kind].moves[at].items():
                for target, chance in self._move_one(state, kind, at, to):
                    yield target, source, count * rate * chance

    def _move_one(self, state: _State, kind: int, at: int, to: int) -> _Outcomes:
        """One block of a kind goes from its state `at` to its target `to`."""
        if to < LOST:
            yield to, 1.0
            return
        counts = dict(state.working)
        counts[kind, at] -= 1
        if to != LOST:
            counts[kind, to] = counts.get((kind, to), 0) + 1
        left = tuple(sorted(each for each in counts.items() if each[1]))
        if to != LOST:
            yield _State(state.phase, left), 1.0
        elif kind in self.held:
            yield from self._spread(_State(state.phase, left), self.held[kind])
        elif state.phase != DONE:
            yield OVERLAP, 1.0
        else:
            losses = self.group.n - self._members_working(state)
            covered = self.group.covers(losses)
            entries = [(index, first.entry) for index, first in enumerate(self.phases)]
            yield UNCOVERED, 1 - covered
            for index, entry in entries or [(DONE, 1.0)]:
                yield LOST if losses == self.group.spares else _State(index, left), covered * entry

    def _spread(self, state: _State, lost: str) -> _Outcomes:
        """The shared block `lost` is gone, and each block that used it follows in turn."""
        waiting = {state: 1.0}
        while waiting:
            state, chance = next(iter(waiting.items()))
            del waiting[state]
            users = (key for key, _ in state.working if lost in self._reactions(*key))
            if (user := next(users, None)) is None:
                yield state, chance
                continue
            for to, share in self._reactions(*user)[lost].items():
                for target, further in self._move_one(state, *user, to):
                    if not (whole := chance * share * further):
                        continue
                    if isinstance(target, int):
                        yield target, whole
                    else:
                        waiting[target] = waiting.get(target, 0.0) + whole

    def _reactions(self, kind: int, at: int) -> dict[str, dict[int, float]]:
        return self.kinds[kind].reactions[at]

    def _used(self, state: _State) -> set[str]:
        return {name for key, _ in state.working for name in self._reactions(*key)}

    def _number(self, target: _State | int) -> int:
        if isinstance(target, int):
            return target
        while self.held:  # a shared block whose users are all lost has no further failures
            used = self._used(target)
            idle = {kind for kind, name in self.held.items() if name not in used}
            kept = tuple(each for each in target.working if each[0][0] not in idle)
            if kept == target.working:
                break
            target = _State(target.phase, kept)
        if target not in self.numbers:
            self.numbers[target] = len(self.states)
            self.states.append(target)
            check_size(self.group.name, len(self.states), what="states or more")
        return self.numbers[target]

    def _members_working(self, state: _State) -> int:
        return sum(count for (kind, _), count in state.working if kind not in self.held)

    def _name(self, state: _State) -> str:
        name = f"{self._members_working(state)} of {self.group.n} working"
        if state.phase != DONE:
            return f"{name}, recovering"
        return f"{name}, degraded" if any(at for (_, at), _ in state.working) else name
