"""The coverage of a loss of rotor effectiveness, from the quadrotor's linearised closed loop."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from models.reliability.coverage import Coverage, CoverageSolver, Situation
from models.reliability.fault_sequences import AnyCoverageSolver
from models.reliability.linear_system import LinearSystem
from models.reliability.reachable_set import ReachableSetSolver
from models.reliability.state_distribution import Moments
from monitor.analysis.methods.coverage import ellipsoid_plot_data
from sim.linearise import linearise
from sim.scenario import Scenario


class RotorCoverage(NamedTuple):
    """A fault's coverage, averaged over the four rotors."""

    coverage: float
    is_sustainable: bool  # whether the vehicle can stay within its limits once it has settled
    reason: str | None
    plot_data: dict[str, Any] | None  # that of the rotor with the least coverage
    by_bound: Mapping[str, float]  # the coverage by the ellipsoid and by the reachable set


@dataclass
class RotorCoverageSolver:
    """The noise is bounded at `noise_bound` standard deviations, and the state is Gaussian."""

    scenario: Scenario
    limits: Mapping[str, float]
    noise_bound: float
    bound: str = "ellipsoid"
    _solver: CoverageSolver = field(default_factory=CoverageSolver)
    _state_names: tuple[str, ...] = ()

    def cover(self, name: str, before: float, after: float) -> RotorCoverage:
        """The coverage of a step in one rotor's effectiveness from `before` to `after`."""
        outcomes, plots = [], []
        solvers: dict[str, AnyCoverageSolver] = {
            "ellipsoid": self._solver,
            "reach": ReachableSetSolver(self._solver),
        }
        by_bound = dict.fromkeys(solvers, 0.0)
        for rotor in range(self.scenario.rotors):
            pre_fault, post_fault = self.system(rotor, before), self.system(rotor, after)
            if pre_fault is None or post_fault is None or not pre_fault.is_stable:
                outcomes.append(Coverage(0.0, "the vehicle has no hover to settle in"))
                continue
            steady = self._solver.steady(pre_fault).ellipsoid
            moments = Moments(
                "gaussian", steady.centre, pre_fault.balance(pre_fault.B @ pre_fault.B.T)
            )
            by_solver = {
                key: solver.cover(Situation(steady, moments), post_fault)
                for key, solver in solvers.items()
            }
            for key, each in by_solver.items():
                by_bound[key] += each.coverage / self.scenario.rotors
            outcomes.append(outcome := by_solver[self.bound])
            title = f"{name}, rotor {rotor + 1}"
            plots.append(
                (
                    outcome.coverage,
                    ellipsoid_plot_data(title, self._state_names, post_fault, steady, outcome),
                )
            )
        return RotorCoverage(
            float(np.mean([each.coverage for each in outcomes])),
            any(each.invariant or each.coverage for each in outcomes),
            next((each.reason for each in outcomes if each.reason), None),
            min(plots, key=lambda each: round(each[0], 3))[1] if plots else None,
            by_bound,
        )

    def system(self, rotor: int, effectiveness: float) -> LinearSystem | None:
        """The closed loop with one weak rotor, or None if it has no equilibrium."""
        rotors = np.where(np.arange(self.scenario.rotors) == rotor, effectiveness, 1.0)
        loop = linearise(self.scenario, rotors)
        if loop is None:
            return None
        self._state_names, vehicle = loop.names, self.scenario.vehicle
        box = np.diag([1 / self.limits.get(name, np.inf) for name in loop.names])
        # The loop is linear only while no rotor saturates, so their range is a limit too.
        hover = vehicle.mass * vehicle.gravity / self.scenario.rotors
        limits = np.vstack((box, loop.lift_gain / min(hover, vehicle.full_lift - hover)))
        noise = self.noise_bound**2 * np.eye(loop.B.shape[1])
        offset = loop.equilibrium - loop.A @ loop.equilibrium
        return LinearSystem(loop.A, loop.B, noise, limits, offset=offset, discrete=True)
