"""Generates the Markov state space of a block diagram, with identical members lumped.

A state records how many members of each kind are in each of their own states, not which ones. By
symmetry this lumping is exact.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .block_diagram import KOutOfN, Member, Shared, borrowed_by
from .hazard import Unit, Wear
from .recovery import DONE, Phase
from .validation import check_size

_MAX_PHASES = 64  # in the phase-type model of one recovery time
# A chain of more states than this gets fewer phases, which keep the mean recovery time.
_STATE_BUDGET = 4000

# The exits from a group, as negative state indices. The first fails only the group; the others
# fail the whole system.
EXHAUSTED = -1  # fewer than k members work
UNCOVERED = -2  # a member's failure was not covered
DURING_RECOVERY = -3  # a second member failed before the recovery from the first had ended
# Their names, ordered so that each exit is its own index, counted from the end.
FAILED_STATES = ("failed: during recovery", "failed: uncovered", "failed: exhausted")


class FailureSource(NamedTuple):
    """The block whose unit fails in a transition.

    With `wear`, the transition's rate is a multiplier of that Weibull hazard.
    """

    block: str
    wear: Wear | None = None


class StateSpace(NamedTuple):
    """Each list is indexed by state. A target is the index of another state, or an exit."""

    names: list[str]
    transitions: list[dict[tuple[int, FailureSource], float]]  # rates by target and source
    # For each shared block that is used here, the probability of each target when it fails.
    dependent_failures: list[dict[str, dict[int, float]]]
    # The shared blocks that the group owns and that still work.
    working_shared: list[frozenset[str]]


class _State(NamedTuple):
    phase: int  # of the recovery in progress, or DONE
    working: tuple[tuple[tuple[int, int], int], ...]  # ((kind, its substate), how many), sorted


_Outcomes = Iterator[tuple[_State | int, float]]


def phase_limit(group: KOutOfN) -> int:
    """The most phases that each recovery time may have within the state budget.

    Raises `ModelError` if the chain is too large even with two.
    """
    # With shared blocks the count is far too high, so the size is checked as states are found.
    if not any(each.shared for each in group.walk()):
        check_size(group.name, _count_states(group, 2) + len(FAILED_STATES))
    fitting = (
        limit for limit in range(_MAX_PHASES, 2, -1) if _count_states(group, limit) <= _STATE_BUDGET
    )
    return next(fitting, 2)


@functools.lru_cache(maxsize=4096)
def _count_states(member: Member, max_phases: int) -> float:
    """An upper bound on the number of states, capped at 1e12.

    m identical members with s states each have C(s + m − 1, m) lumped states.
    """
    if not isinstance(member, KOutOfN):
        return 1.0
    counts = np.ones(1)  # indexed by the number of members that have failed
    for kind, copies in Counter(member.members).items():
        states = int(_count_states(kind, max_phases))
        lost = range(min(copies, member.spares) + 1)
        kind_counts = [min(math.comb(states + copies - j - 1, copies - j), 10**12) for j in lost]
        counts = np.minimum(np.convolve(counts, kind_counts)[: member.spares + 1], 1e12)
    total = counts[0] + counts[1:].sum() * (1 + len(_phases(member, max_phases)))
    return float(
        min(total * math.prod(_count_states(each, max_phases) for each in member.shared), 1e12)
    )


def _phases(group: KOutOfN, limit: int) -> list[Phase]:
    return group.recovery.phases(limit) if group.recovery else []


def state_space(member: Member, max_phases: int, block: str = "") -> StateSpace:
    """The state space of a group, a shared block or one unit, which is named `block`."""
    if isinstance(member, KOutOfN):
        return _StateSpaceBuilder(member, max_phases).build()
    if isinstance(member, Shared):
        return StateSpace(["working"], [{}], [{member.name: {EXHAUSTED: 1.0}}], [frozenset()])
    unit = member if isinstance(member, Unit) else Unit(member)
    transitions = {(EXHAUSTED, FailureSource(block)): unit.fraction * unit.rate}
    if unit.wear:
        transitions[EXHAUSTED, FailureSource(block, unit.wear)] = unit.fraction
    return StateSpace(["working"], [transitions], [{}], [frozenset()])


class _StateSpaceBuilder:
    """A breadth-first search of a group's reachable states.

    `kinds` holds the state spaces of the group's distinct members, followed by those of the shared
    blocks that it owns.
    """

    def __init__(self, group: KOutOfN, max_phases: int) -> None:
        copies = Counter(group.members)
        self.group, self.phases = group, _phases(group, max_phases)
        self.kinds = [
            state_space(each, max_phases, group.name) for each in (*copies, *group.shared)
        ]
        self.shared_names = {
            kind: each.name for kind, each in enumerate(group.shared, start=len(copies))
        }
        counts = [*copies.values(), *[1] * len(group.shared)]
        self.states = [_State(DONE, tuple(((kind, 0), n) for kind, n in enumerate(counts)))]
        self.state_index = {self.states[0]: 0}

    def build(self) -> StateSpace:
        built, borrowed = StateSpace([], [], [], []), borrowed_by(self.group)
        for state in self.states:  # grows as states are found
            transitions: dict[tuple[int, FailureSource], float] = {}
            for target, source, rate in self._transitions(state):
                if rate > 0:
                    key = self._index_of(target), source
                    transitions[key] = transitions.get(key, 0.0) + rate
            dependent_failures: dict[str, dict[int, float]] = {}
            for name in sorted(borrowed & self._shared_in_use(state)):
                probabilities = dependent_failures[name] = {}
                for target, probability in self._propagate(state, name):
                    number = self._index_of(target)
                    probabilities[number] = probabilities.get(number, 0.0) + probability
            built.names.append(self._name(state))
            built.transitions.append(transitions)
            built.dependent_failures.append(dependent_failures)
            kinds = (kind for (kind, _), _ in state.working)
            built.working_shared.append(
                frozenset(self.shared_names[kind] for kind in kinds if kind in self.shared_names)
            )
        return built

    def _transitions(self, state: _State) -> Iterator[tuple[_State | int, FailureSource, float]]:
        if state.phase != DONE:
            phase = self.phases[state.phase]
            yield _State(phase.then, state.working), FailureSource(self.group.name), phase.rate
        for (kind, substate), count in state.working:
            for (next_substate, source), rate in self.kinds[kind].transitions[substate].items():
                for target, probability in self._member_transition(
                    state, kind, substate, next_substate
                ):
                    yield target, source, count * rate * probability

    def _member_transition(
        self, state: _State, kind: int, substate: int, next_substate: int
    ) -> _Outcomes:
        """The outcomes, with their probabilities, when one member of `kind` changes substate."""
        if next_substate < EXHAUSTED:
            yield next_substate, 1.0
            return
        counts = dict(state.working)
        counts[kind, substate] -= 1
        if next_substate != EXHAUSTED:
            counts[kind, next_substate] = counts.get((kind, next_substate), 0) + 1
        working = tuple(sorted(each for each in counts.items() if each[1]))
        if next_substate != EXHAUSTED:
            yield _State(state.phase, working), 1.0
        elif kind in self.shared_names:
            yield from self._propagate(_State(state.phase, working), self.shared_names[kind])
        elif state.phase != DONE:
            yield DURING_RECOVERY, 1.0
        else:
            failed_members = self.group.n - self._members_working(state)
            coverage = self.group.covers(failed_members)
            entries = [(index, first.entry) for index, first in enumerate(self.phases)]
            yield UNCOVERED, 1 - coverage
            for index, entry in entries or [(DONE, 1.0)]:
                yield (
                    EXHAUSTED if failed_members == self.group.spares else _State(index, working),
                    coverage * entry,
                )

    def _propagate(self, state: _State, failed: str) -> _Outcomes:
        """The outcomes when the shared block `failed` fails each member that depends on it."""
        pending = {state: 1.0}
        while pending:
            state, probability = next(iter(pending.items()))
            del pending[state]
            dependents = (
                key for key, _ in state.working if failed in self._dependent_failures(*key)
            )
            if (dependent := next(dependents, None)) is None:
                yield state, probability
                continue
            for next_substate, branch in self._dependent_failures(*dependent)[failed].items():
                for target, outcome in self._member_transition(state, *dependent, next_substate):
                    if not (joint := probability * branch * outcome):
                        continue
                    if isinstance(target, int):
                        yield target, joint
                    else:
                        pending[target] = pending.get(target, 0.0) + joint

    def _dependent_failures(self, kind: int, substate: int) -> dict[str, dict[int, float]]:
        return self.kinds[kind].dependent_failures[substate]

    def _shared_in_use(self, state: _State) -> set[str]:
        return {name for key, _ in state.working for name in self._dependent_failures(*key)}

    def _index_of(self, target: _State | int) -> int:
        """The index of a state, which is added to the search if it is new. An exit is unchanged."""
        if isinstance(target, int):
            return target
        while self.shared_names:  # drop a shared block that no working member uses
            used = self._shared_in_use(target)
            idle = {kind for kind, name in self.shared_names.items() if name not in used}
            kept = tuple(each for each in target.working if each[0][0] not in idle)
            if kept == target.working:
                break
            target = _State(target.phase, kept)
        if target not in self.state_index:
            self.state_index[target] = len(self.states)
            self.states.append(target)
            check_size(self.group.name, len(self.states), what="states or more")
        return self.state_index[target]

    def _members_working(self, state: _State) -> int:
        return sum(count for (kind, _), count in state.working if kind not in self.shared_names)

    def _name(self, state: _State) -> str:
        name = f"{self._members_working(state)} of {self.group.n} working"
        if state.phase != DONE:
            return f"{name}, recovering"
        return f"{name}, degraded" if any(substate for (_, substate), _ in state.working) else name
