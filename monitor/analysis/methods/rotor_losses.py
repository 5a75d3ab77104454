"""The coverage of a rotor's loss, from the simulated quadrotor's linearised closed loop."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from models.reliability.coverage import Coverage, CoverageSolver, Situation
from models.reliability.ellipsoids import LinearSystem
from models.reliability.reach import ReachSolver
from models.reliability.sequences import Solver
from models.reliability.spread import Moments
from monitor.analysis.methods.coverage import drawing
from sim.linearise import linearise
from sim.scenario import Scenario


class Loss(NamedTuple):
    """Over the four rotors."""

    coverage: float
    holds: bool  # whether the vehicle can stay within its limits once it has settled
    reason: str | None
    drawing: dict[str, Any] | None
    by_bound: Mapping[str, float]


@dataclass
class RotorLosses:
    """The noise is bounded at `noise_bound` standard deviations, and the state is Gaussian."""

    scenario: Scenario
    limits: Mapping[str, float]
    noise_bound: float
    bound: str = "ellipsoid"
    _solver: CoverageSolver = field(default_factory=CoverageSolver)
    _names: tuple[str, ...] = ()

    def loss(self, name: str, before: float, after: float) -> Loss:
        """One rotor's effectiveness steps from `before` to `after`."""
        outcomes, pictures = [], []
        solvers: dict[str, Solver] = {"ellipsoid": self._solver, "reach": ReachSolver(self._solver)}
        by_bound = dict.fromkeys(solvers, 0.0)
        for rotor in range(self.scenario.rotors):
            first, second = self.system(rotor, before), self.system(rotor, after)
            if first is None or second is None or not first.is_stable:
                outcomes.append(Coverage(0.0, "the vehicle has no hover to settle in"))
                continue
            steady = self._solver.steady(first).ellipsoid
            spread = Moments("gaussian", steady.centre, first.balance(first.B @ first.B.T))
            found = {
                key: own.cover(Situation(steady, spread), second) for key, own in solvers.items()
            }
            for key, each in found.items():
                by_bound[key] += each.coverage / self.scenario.rotors
            outcomes.append(outcome := found[self.bound])
            title = f"{name}, rotor {rotor + 1}"
            pictures.append(
                (outcome.coverage, drawing(title, self._names, second, steady, outcome))
            )
        return Loss(
            float(np.mean([each.coverage for each in outcomes])),
            any(each.invariant or each.coverage for each in outcomes),
            next((each.reason for each in outcomes if each.reason), None),
            min(pictures, key=lambda each: round(each[0], 3))[1] if pictures else None,
            by_bound,
        )

    def system(self, rotor: int, effectiveness: float) -> LinearSystem | None:
        rotors = np.where(np.arange(self.scenario.rotors) == rotor, effectiveness, 1.0)
        loop = linearise(self.scenario, rotors)
        if loop is None:
            return None
        self._names, vehicle = loop.names, self.scenario.vehicle
        box = np.diag([1 / self.limits.get(name, np.inf) for name in loop.names])
        # The loop is linear only while no rotor is asked for less than nothing or more than it has.
        hover = vehicle.mass * vehicle.gravity / self.scenario.rotors
        limits = np.vstack((box, loop.lifts / min(hover, vehicle.full_lift - hover)))
        noise = self.noise_bound**2 * np.eye(loop.B.shape[1])
        offset = loop.rest - loop.A @ loop.rest
        return LinearSystem(loop.A, loop.B, noise, limits, offset=offset, discrete=True)
