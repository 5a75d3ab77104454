"""The life of a group of blocks, some of which may wear out, and what ends it."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from . import transient
from .automaton import ENDS, LOST, OVERLAP, UNCOVERED, Source, automaton, phase_limit
from .chain import Chain
from .checks import Array, ModelError
from .life import Curves, mean_life
from .redundancy import Group
from .wear import Wear, exposure_steps

# Each step has its exact cumulative hazards, so steps matter only where the order of losses does.
_LEAST_STEPS = 64
_MANNER = {UNCOVERED: ", not covered", OVERLAP: ", during a recovery"}


class BlockLife:
    """A Markov chain whose rates may change with time. Its last states are the `ENDS`."""

    step = None

    def __init__(self, group: Group) -> None:
        # At the top, the last loss is the end whether it is handled or not.
        top = replace(group, coverage=group.coverage[: group.spares])
        names, moves, _, self.held = automaton(top, phase_limit(group))
        self.names, self.alive = [*names, *ENDS], len(names)
        self._moves = [
            (at, to, source, rate)
            for at, row in enumerate(moves)
            for (to, source), rate in row.items()
        ]
        self.wears = any(source.wear for _, _, source, _ in self._moves)
        self._depends_on_order = any(
            each.recovery or min(each.coverage, default=1) < 1 for each in top.walk()
        )

    def chain(self) -> Chain:
        if self.wears:
            raise ModelError("a part that wears out has no Markov chain")
        return self._chain

    def probabilities(self, horizon: float, points: int) -> Array:
        """Of each state (points + 1, states), at evenly spaced times."""
        size = len(self.names)
        start, each = np.eye(1, size)[0], sparse.eye_array(size, format="csr")
        if not self.wears:
            return transient.continuous(self._chain.rates, start, horizon / points, points, each)
        stride = math.ceil(_LEAST_STEPS / points) if self._depends_on_order else 1
        times = np.linspace(0, horizon, points * stride + 1)
        tables: dict[Wear | None, list[tuple[float, int, int]]] = defaultdict(list)
        for at, to, source, rate in self._moves:
            tables[source.wear].append((rate, at, to % size))
        layers = []
        for table in tables.values():
            rates, sources, targets = zip(*table, strict=True)
            layers.append(sparse.csr_array((rates, (sources, targets)), (size, size)))
        exposures = np.transpose([exposure_steps(wear, times) for wear in tables])
        return transient.varying(layers, exposures, start)[::stride]

    def curves(self, horizon: float, points: int = 200) -> Curves:
        if not self.wears:
            return self._chain.curves(horizon, points)
        chances = self.probabilities(horizon, points)
        states: dict[str, Array] = {}
        for name, column in zip(self.names, chances.T, strict=True):
            states[name] = states.get(name, 0.0) + column
        up, down = (np.minimum(each.sum(axis=1), 1) for each in np.hsplit(chances, [self.alive]))
        return Curves(np.linspace(0, horizon, points + 1), up, down, states)

    def mttf(self) -> float:
        return mean_life(self) if self.wears else self._chain.mttf()

    def losses(self, horizon: float, steps: int, worth: Array | None = None) -> dict[str, Array]:
        """The reliability that each cause takes in each step, by the midpoint rule.

        `worth` (states, steps) is the reliability that is left in each state, if it is not all.
        """
        chances = self.probabilities(horizon, 2 * steps)[1::2].T
        left = (np.arange(len(self.names)) < self.alive)[:, None] * 1.0 if worth is None else worth
        times = np.linspace(0, horizon, steps + 1)
        flows: dict[tuple[str, Wear | None], list[tuple[int, int, float]]] = defaultdict(list)
        for at, to, source, rate in self._moves:
            if to < 0 or worth is not None:
                flows[source.block + _MANNER.get(to, ""), source.wear].append((at, to, rate))
        found: dict[str, Array] = {}
        for (cause, wear), moves in flows.items():
            flow = sum(rate * chances[at] * (left[at] - left[to]) for at, to, rate in moves)
            found[cause] = found.get(cause, 0.0) + flow * exposure_steps(wear, times)
        return found

    def single_points(self, doomed: frozenset[int] = frozenset()) -> dict[str, float]:
        """For each block, the chance that the first failure of one of its units is the end.

        Reaching one of the states `doomed` is an end too.
        """
        fatal: dict[Source, float] = defaultdict(float)
        whole: dict[Source, float] = defaultdict(float)
        for _, to, source, rate in (move for move in self._moves if not move[0]):
            whole[source] += rate
            fatal[source] += rate * (to <= LOST or to in doomed)
        found: dict[str, float] = {}
        for source in (source for source, rate in fatal.items() if rate):
            found[source.block] = max(found.get(source.block, 0.0), fatal[source] / whole[source])
        return found

    def first_order(self, time: float) -> float:
        firsts = ((source, rate) for at, to, source, rate in self._moves if not at and to <= LOST)
        span = np.array([0, time])
        return sum(rate * float(exposure_steps(source.wear, span)[0]) for source, rate in firsts)

    @cached_property
    def _chain(self) -> Chain:
        size = len(self.names)
        edges = ((at, to % size, rate) for at, to, _, rate in self._moves)
        return Chain(self.names, edges, failed=range(self.alive, size))
