"""The life of a multirotor's rotors: it lasts while those that are left can control it."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .block_life import BlockLife
from .checks import Array
from .controllability import Controllability
from .life import Curves, mean_life
from .wear import Unit

HEALTHY, WEAK, LOST = 0, 1, -1


class Weakening(NamedTuple):
    rate: float = 0.0  # from health
    wear_rate: float = 0.0  # from weakness on to its loss, beside the rotor's usual hazard

    def chances(self, times: Array) -> tuple[Array, Array, Array]:
        """Of being healthy, weak, and worn through."""
        slow, fast = (each * times for each in sorted(self))
        weak = self.rate * times * np.exp(-slow) * exprel(slow - fast)
        # At first the difference is all rounding, and the series is exact to ten digits.
        series = slow * fast / 2 * (1 - (slow + fast) / 3)
        worn = np.where(fast < 1e-5, series, -np.expm1(-self.rate * times) - weak)
        return np.exp(-self.rate * times), weak, np.maximum(worn, 0)


@dataclass(frozen=True)
class Rotors:
    """Rotor i is lost with any of `units[i]`, and its loss is handled with the chance `coverage`.

    `supply` holds the blocks whose loss `stops` rotors, and whatever shares a block with them.
    The rotors `absent` are lost from the start.
    """

    frame: Controllability
    units: Sequence[Mapping[str, Unit]]
    weakening: Weakening = field(default_factory=Weakening)
    coverage: float = 1.0
    supply: BlockLife | None = None
    stops: Mapping[str, frozenset[int]] = field(default_factory=dict)
    absent: frozenset[int] = frozenset()
    step: None = None

    def curves(self, horizon: float, points: int = 200) -> Curves:
        times = np.linspace(0, horizon, points + 1)
        own, uncovered = self._chances(times)
        supplied, down = self._supplied(horizon, points)
        up, whole = np.zeros_like(times), np.zeros_like(times)
        for stopped, share in supplied.items():
            chances = _without(own, stopped)
            up = up + share * self.frame.diagram.chance(chances, True)
            down = down + share * (uncovered + self.frame.diagram.chance(chances, False))
            whole = whole + share * chances[:, HEALTHY].prod(axis=0)
        up, down = np.minimum(up, 1), np.minimum(down, 1)
        states = {"all healthy": whole, "degraded": np.maximum(up - whole, 0), "failed": down}
        return Curves(times, up, down, states)

    def mttf(self) -> float:
        return mean_life(self)

    def endings(self, time: float) -> Array:
        """The chance of each controllable state of the rotors at `time`, shaped like the table."""
        own, joint = self._chances(np.array([time]))[0], np.zeros(self.frame.table.shape)
        for stopped, share in self._supplied(time, 1)[0].items():
            joint += share[-1] * functools.reduce(np.multiply.outer, _without(own, stopped)[..., 0])
        return joint * self.frame.table

    def losses(self, horizon: float, steps: int) -> dict[str, Array]:
        """The reliability that each cause takes in each step, by the midpoint rule."""
        edges, diagram = np.linspace(0, horizon, steps + 1), self.frame.diagram
        own = self._chances((edges[1:] + edges[:-1]) / 2)[0]
        found: dict[str, Array] = defaultdict(lambda: np.zeros(steps))
        worth = {}
        for stopped, shares in self._supplied(horizon, 2 * steps)[0].items():
            chances = _without(own, stopped)
            worth[stopped] = diagram.chance(chances, True)
            up, down = (shares[1::2] * diagram.given(chances, each) for each in (True, False))
            for rotor, cause, at, to, exposure in self._moves(edges):
                flow = own[rotor, at] * exposure
                if rotor not in stopped:
                    found[cause] += flow * np.maximum(down[rotor, to] - down[rotor, at], 0)
                if to == LOST:
                    found[f"{cause}, not covered"] += flow * (1 - self.coverage) * up[rotor, LOST]
        if self.supply:
            left = np.zeros((len(self.supply.names), steps))
            for state, stopped in enumerate(self._stopped_by_state()):
                left[state] = worth.get(stopped, 0.0)
            for cause, each in self.supply.losses(horizon, steps, left).items():
                found[cause] += each
        return found

    def single_points(self) -> dict[str, float]:
        found = {}
        for rotor, cause, at, to, exposure in self._moves(np.array([0.0, 1.0])):
            if at == HEALTHY and exposure[0]:
                handled = self.coverage if to == LOST else 1.0
                found[cause] = 1 - handled * self.frame.survives({rotor}, to)
        if self.supply:
            by_state = enumerate(self._stopped_by_state())
            doomed = frozenset(state for state, each in by_state if not self.frame.survives(each))
            found |= self.supply.single_points(doomed)
        return {cause: chance for cause, chance in found.items() if chance}

    def _moves(self, edges: Array) -> Iterator[tuple[int, str, int, int, Array]]:
        """Each rotor, cause, state before and after, and the cumulative hazard in each step."""
        spans, working = np.diff(edges), range(len(self.frame.levels) - 1)
        for rotor, units in enumerate(self.units):
            for name, unit in units.items():
                exposure = np.diff(unit.exposure(edges))
                yield from ((rotor, name, at, LOST, exposure) for at in working)
            if WEAK in working:
                name = f"rotor {rotor + 1}"
                yield rotor, f"{name} weakens", HEALTHY, WEAK, self.weakening.rate * spans
                yield rotor, name, WEAK, LOST, self.weakening.wear_rate * spans

    def _chances(self, times: Array) -> tuple[Array, Array]:
        """Each rotor's (rotors, levels, times) with every loss handled; and that one is not."""
        exposure = np.array([sum(u.exposure(times) for u in each.values()) for each in self.units])
        healthy, weak, worn = self.weakening.chances(times)
        lasts = np.exp(-exposure)
        lost = -np.expm1(-exposure) + lasts * worn
        levels = [lasts * healthy, lasts * weak][: len(self.frame.levels) - 1]
        chances = np.stack([*levels, self.coverage * lost], axis=1)
        missed = np.minimum((1 - self.coverage) * lost, 1 - 1e-16)
        for rotor in self.absent:
            chances[rotor], chances[rotor, LOST], missed[rotor] = 0.0, 1.0, 0.0
        return chances, -np.expm1(np.log1p(-missed).sum(axis=0))

    def _supplied(self, horizon: float, points: int) -> tuple[dict[frozenset[int], Array], Array]:
        """The chance of each survivable set of rotors being stopped; and that of all the rest."""
        if not self.supply:
            return {frozenset(): np.ones(points + 1)}, np.zeros(points + 1)
        chances = self.supply.probabilities(horizon, points).T
        supplied: dict[frozenset[int], Array] = {}
        down = chances[self.supply.alive :].sum(axis=0)
        for stopped, chance in zip(self._stopped_by_state(), chances, strict=False):
            if self.frame.survives(stopped):
                supplied[stopped] = supplied.get(stopped, 0.0) + chance
            else:
                down = down + chance
        return supplied, down

    def _stopped_by_state(self) -> list[frozenset[int]]:
        return [
            frozenset().union(*(self.stops[name] for name in self.stops.keys() - working))
            for working in (self.supply.held if self.supply else ())
        ]


def _without(chances: Array, stopped: frozenset[int]) -> Array:
    """A stopped rotor is lost whatever its own state. It may still fail unhandled, to be safe."""
    changed = chances.copy()
    for rotor in stopped:
        changed[rotor], changed[rotor, LOST] = 0.0, chances[rotor].sum(axis=0)
    return changed
