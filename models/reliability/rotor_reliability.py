"""The reliability of a multirotor's rotors: it flies while those that remain can control it."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .block_markov import BlockMarkovModel
from .controllability import Controllability
from .hazard import Unit
from .life import Curves, mttf_by_quadrature
from .validation import Array

# A rotor's states, as indices into `Controllability.levels`.
HEALTHY = 0
WEAK = 1
FAILED = -1


class Degradation(NamedTuple):
    """A rotor's degradation as a Markov chain: healthy → weak → failed."""

    rate: float = 0.0  # from healthy to weak
    wear_rate: float = 0.0  # from weak to failed, in addition to the rotor's usual hazard

    def probabilities(self, times: Array) -> tuple[Array, Array, Array]:
        """The probabilities of the three states. The time to failure is hypoexponential."""
        slow, fast = (each * times for each in sorted(self))
        weak = self.rate * times * np.exp(-slow) * exprel(slow - fast)
        # At small times the difference cancels, and the Taylor series is good to ten digits.
        series = slow * fast / 2 * (1 - (slow + fast) / 3)
        worn = np.where(fast < 1e-5, series, -np.expm1(-self.rate * times) - weak)
        return np.exp(-self.rate * times), weak, np.maximum(worn, 0)


@dataclass(frozen=True)
class RotorReliability:
    """A multi-state system of independent rotors, whose structure function is controllability.

    Rotor i fails when any of `units[i]` does, and its failure is covered with the probability
    `coverage`. `supply` models the blocks whose failure `stops` rotors, with every block that they
    depend on. R(t) is the decision diagram's probability, conditioned on the supply's state and
    summed over those states.
    """

    frame: Controllability
    units: Sequence[Mapping[str, Unit]]
    degradation: Degradation = field(default_factory=Degradation)
    coverage: float = 1.0
    supply: BlockMarkovModel | None = None
    stops: Mapping[str, frozenset[int]] = field(default_factory=dict)
    initially_failed: frozenset[int] = frozenset()
    step: None = None

    def curves(self, horizon: float, points: int = 200) -> Curves:
        times = np.linspace(0, horizon, points + 1)
        rotor_states, uncovered = self._rotor_probabilities(times)
        supplied, down = self._supply_probabilities(horizon, points)
        up, all_healthy = np.zeros_like(times), np.zeros_like(times)
        for stopped, supply_probability in supplied.items():
            probabilities = _with_stopped(rotor_states, stopped)
            up = up + supply_probability * self.frame.diagram.probability(probabilities, True)
            down = down + supply_probability * (
                uncovered + self.frame.diagram.probability(probabilities, False)
            )
            all_healthy = all_healthy + supply_probability * probabilities[:, HEALTHY].prod(axis=0)
        up, down = np.minimum(up, 1), np.minimum(down, 1)
        states = {
            "all healthy": all_healthy,
            "degraded": np.maximum(up - all_healthy, 0),
            "failed": down,
        }
        return Curves(times, up, down, states)

    def mttf(self) -> float:
        return mttf_by_quadrature(self)

    def final_state_probabilities(self, time: float) -> Array:
        """The probability of each controllable state at `time`, shaped like `frame.table`."""
        rotor_states = self._rotor_probabilities(np.array([time]))[0]
        joint = np.zeros(self.frame.table.shape)
        for stopped, supply_probability in self._supply_probabilities(time, 1)[0].items():
            joint += supply_probability[-1] * functools.reduce(
                np.multiply.outer, _with_stopped(rotor_states, stopped)[..., 0]
            )
        return joint * self.frame.table

    def failure_increments(self, horizon: float, steps: int) -> dict[str, Array]:
        """The probability of failure that each cause adds in each time step.

        It is each transition's probability flow times its Birnbaum importance, integrated by the
        midpoint rule.
        """
        edges, diagram = np.linspace(0, horizon, steps + 1), self.frame.diagram
        rotor_states = self._rotor_probabilities((edges[1:] + edges[:-1]) / 2)[0]
        increments: dict[str, Array] = defaultdict(lambda: np.zeros(steps))
        reliability = {}
        supplied, _ = self._supply_probabilities(horizon, 2 * steps)
        for stopped, supply_probabilities in supplied.items():
            probabilities = _with_stopped(rotor_states, stopped)
            reliability[stopped] = diagram.probability(probabilities, True)
            up, down = (
                supply_probabilities[1::2] * diagram.conditional_probability(probabilities, each)
                for each in (True, False)
            )
            for rotor, cause, from_level, to_level, hazard in self._transitions(edges):
                flow = rotor_states[rotor, from_level] * hazard
                if rotor not in stopped:
                    increments[cause] += flow * np.maximum(
                        down[rotor, to_level] - down[rotor, from_level], 0
                    )
                if to_level == FAILED:
                    increments[f"{cause}, not covered"] += (
                        flow * (1 - self.coverage) * up[rotor, FAILED]
                    )
        if self.supply:
            state_reliability = np.zeros((len(self.supply.names), steps))
            for state, stopped in enumerate(self._stopped_by_state()):
                state_reliability[state] = reliability.get(stopped, 0.0)
            for cause, each in self.supply.failure_increments(
                horizon, steps, state_reliability
            ).items():
                increments[cause] += each
        return increments

    def single_points(self) -> dict[str, float]:
        """For each cause, the probability that it alone fails the vehicle, if above 0."""
        points = {}
        for rotor, cause, from_level, to_level, hazard in self._transitions(np.array([0.0, 1.0])):
            if from_level == HEALTHY and hazard[0]:
                coverage = self.coverage if to_level == FAILED else 1.0
                points[cause] = 1 - coverage * self.frame.survives({rotor}, to_level)
        if self.supply:
            by_state = enumerate(self._stopped_by_state())
            fatal_states = frozenset(
                state for state, each in by_state if not self.frame.survives(each)
            )
            points |= self.supply.single_points(fatal_states)
        return {cause: probability for cause, probability in points.items() if probability}

    def _transitions(self, edges: Array) -> Iterator[tuple[int, str, int, int, Array]]:
        """Yields (rotor, cause, from level, to level, cumulative hazard in each time step)."""
        spans, working = np.diff(edges), range(len(self.frame.levels) - 1)
        for rotor, units in enumerate(self.units):
            for name, unit in units.items():
                hazard = np.diff(unit.cumulative_hazard(edges))
                yield from ((rotor, name, from_level, FAILED, hazard) for from_level in working)
            if WEAK in working:
                name = f"rotor {rotor + 1}"
                yield rotor, f"{name} weakens", HEALTHY, WEAK, self.degradation.rate * spans
                yield rotor, name, WEAK, FAILED, self.degradation.wear_rate * spans

    def _rotor_probabilities(self, times: Array) -> tuple[Array, Array]:
        """Each rotor's state probabilities, and the probability of any uncovered failure.

        The first is shaped (rotors, levels, times), and counts only covered failures.
        """
        hazard = np.array(
            [sum(u.cumulative_hazard(times) for u in each.values()) for each in self.units]
        )
        healthy, weak, worn = self.degradation.probabilities(times)
        survival = np.exp(-hazard)
        failed = -np.expm1(-hazard) + survival * worn
        levels = [survival * healthy, survival * weak][: len(self.frame.levels) - 1]
        probabilities = np.stack([*levels, self.coverage * failed], axis=1)
        uncovered = np.minimum((1 - self.coverage) * failed, 1 - 1e-16)
        for rotor in self.initially_failed:
            probabilities[rotor], probabilities[rotor, FAILED], uncovered[rotor] = 0.0, 1.0, 0.0
        return probabilities, -np.expm1(np.log1p(-uncovered).sum(axis=0))

    def _supply_probabilities(
        self, horizon: float, points: int
    ) -> tuple[dict[frozenset[int], Array], Array]:
        """The probability of each survivable set of stopped rotors, and that of supply failure."""
        if not self.supply:
            return {frozenset(): np.ones(points + 1)}, np.zeros(points + 1)
        state_probabilities = self.supply.probabilities(horizon, points).T
        supplied: dict[frozenset[int], Array] = {}
        down = state_probabilities[self.supply.up_states :].sum(axis=0)
        for stopped, probability in zip(
            self._stopped_by_state(), state_probabilities, strict=False
        ):
            if self.frame.survives(stopped):
                supplied[stopped] = supplied.get(stopped, 0.0) + probability
            else:
                down = down + probability
        return supplied, down

    def _stopped_by_state(self) -> list[frozenset[int]]:
        """The rotors that are stopped in each up state of the supply."""
        return [
            frozenset().union(*(self.stops[name] for name in self.stops.keys() - working))
            for working in (self.supply.working_shared if self.supply else ())
        ]


def _with_stopped(probabilities: Array, stopped: frozenset[int]) -> Array:
    """`probabilities` with the `stopped` rotors failed, whatever their own state.

    A stopped rotor can still have an uncovered failure, which is conservative.
    """
    changed = probabilities.copy()
    for rotor in stopped:
        changed[rotor], changed[rotor, FAILED] = 0.0, probabilities[rotor].sum(axis=0)
    return changed
