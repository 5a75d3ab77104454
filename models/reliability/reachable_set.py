"""Fault coverage from the exact reachable set, by support functions.

From the state x, the largest value that any admissible input can give a limit's π·x at time t is

    π·x_eq + π·exp(A·t)·(x − x_eq) + h(t),  h(t) = ∫ |π·exp(A·s)·B·√Q| ds up to t,

where x_eq is the equilibrium and h is the support function of the set reachable from it. So the
states that never violate a limit, the maximal output admissible set, are an intersection of
half-spaces: two for each limit and each time.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.special import gammainc

from .bounding_ellipsoid import Bound
from .coverage import Coverage, CoverageSolver, Situation
from .ellipsoids import Ellipsoid, quadratic_forms
from .linear_system import LinearSystem
from .validation import Array

_STEP_ANGLE = 0.05  # rad that the fastest mode which has not decayed turns in a time step
# At that step, a peak between steps and the integral are off by 0.03 % at most. This covers both.
_SAFETY_FACTOR = 1.001
_DECAY_TIME_CONSTANTS = 12.0  # until a mode counts as decayed; an ellipsoid bounds the remainder
_STEPS_PER_BLOCK = 128  # time steps taken before the step's length is chosen again
_MAX_STEPS = 20_000  # time steps in all
_RAYS = 4096  # random directions in directional sampling
_STANDARD_ERRORS = 3.0  # subtracted from a sampled probability, so that it is a lower bound


class _HalfSpaces(NamedTuple):
    """The set of x with `normals` @ (x − equilibrium) ≤ `offsets`."""

    normals: Array
    offsets: Array
    final_normals: Array  # those of the last time step
    final_offsets: Array


@dataclass
class ReachableSetSolver:
    """Gives the greater of two lower bounds on coverage: the ellipsoid's and the reachable set's.

    The states that survive do not form an ellipsoid, so a further fault starts from the steady
    state.
    """

    ellipsoid_solver: CoverageSolver
    _admissible_sets: dict[bytes, _HalfSpaces] = field(default_factory=dict, init=False, repr=False)

    def steady(self, system: LinearSystem) -> Bound:
        return self.ellipsoid_solver.steady(system)

    def cover(self, before: Situation, faulty: LinearSystem) -> Coverage:
        ellipsoidal = self.ellipsoid_solver.cover(before, faulty)._replace(after=None)
        if ellipsoidal.coverage == 1 or not faulty.is_stable:
            return ellipsoidal
        if faulty.key not in self._admissible_sets:
            self._admissible_sets[faulty.key] = _admissible_set(faulty)
        admissible, steady = self._admissible_sets[faulty.key], self.steady(faulty).ellipsoid
        # The scaled ellipsoid is invariant, so it bounds the state after the last time step.
        scale = max(steady.reach_of(before.region), 1.0)
        if (
            scale * np.sqrt(quadratic_forms(admissible.final_normals, steady.shape))
            > admissible.final_offsets
        ).any():
            violates = (admissible.final_offsets <= 0).any() and not ellipsoidal.coverage
            return (
                ellipsoidal._replace(reason="some input drives it past a limit")
                if violates
                else ellipsoidal
            )
        probability = _admissible_probability(before, admissible, steady.centre)
        return (
            Coverage(probability, "", ellipsoidal.invariant)
            if probability > ellipsoidal.coverage
            else ellipsoidal
        )


def _admissible_probability(
    before: Situation, admissible: _HalfSpaces, equilibrium: Array
) -> float:
    """A lower bound on the probability that the state before the fault is in the admissible set."""
    region, moments = before.region, before.moments
    offsets = admissible.offsets - admissible.normals @ (region.centre - equilibrium)
    widths = np.sqrt(quadratic_forms(admissible.normals, region.shape))
    is_active = widths > offsets
    normals, offsets, widths = admissible.normals[is_active], offsets[is_active], widths[is_active]
    if moments is None:
        if not is_active.any() or _steady_set_is_inside(before.settled, normals, offsets):
            return 1.0
        return _directional_sampling(
            region, region.centre, region.root, normals, offsets, is_gaussian=False
        )
    # The largest scaled copy of the region inside every half-space needs no sampling.
    scale = float(np.min(offsets / widths, initial=1.0))
    inner_probability = (
        moments.within(Ellipsoid(region.centre, region.shape * scale**2)) if scale > 0 else 0.0
    )
    if moments.kind != "gaussian" or not is_active.any():
        return inner_probability
    variances, axes = np.linalg.eigh(moments.covariance)
    root = axes * np.sqrt(np.maximum(variances, 1e-24 * variances.max() + 1e-300))
    return max(
        inner_probability,
        _directional_sampling(region, moments.mean, root, normals, offsets, is_gaussian=True),
    )


def _steady_set_is_inside(system: LinearSystem | None, normals: Array, offsets: Array) -> bool:
    """Whether the steady-state reachable set of `system` is inside the half-spaces."""
    if system is None:
        return False
    transitions, time_steps = _transition_matrices(system)
    if len(time_steps) >= _MAX_STEPS:  # its slowest mode has not decayed
        return False
    gains = transitions @ system.B @ _matrix_square_root(system.Q)
    tightest_first = np.argsort(
        offsets / np.sqrt(quadratic_forms(normals, system.balance(system.drive)))
    )
    for rows in np.array_split(tightest_first, 1 + len(normals) // 64):
        support = _support_increments(
            system, np.linalg.norm(normals[rows] @ gains, axis=2), time_steps
        ).sum(axis=0)
        if (_SAFETY_FACTOR * support > offsets[rows]).any():
            return False
    return True


def _directional_sampling(
    region: Ellipsoid, origin: Array, root: Array, normals: Array, offsets: Array, is_gaussian: bool
) -> float:
    """The probability that origin + root·u is inside `region` and the half-spaces.

    u is standard normal, or uniform in the unit ball. Directions are sampled at random, and along
    each the probability is exact: a χ² distribution function, or the radius to the power of the
    order.
    """
    order = len(origin)
    rays = np.random.default_rng(0).normal(size=(order, _RAYS))
    rays = root @ (rays / np.linalg.norm(rays, axis=0))
    directions, start = (
        np.linalg.solve(region.root, each) for each in (rays, origin - region.centre)
    )
    quadratic, linear = (directions**2).sum(axis=0), -(start @ directions)
    root_discriminant = np.sqrt(np.maximum(linear**2 - quadratic * (start @ start - 1), 0))
    near = np.maximum((linear - root_discriminant) / quadratic, 0)
    far = (linear + root_discriminant) / quadratic
    offsets = offsets - normals @ (origin - region.centre)
    for rows in np.array_split(np.arange(len(offsets)), 1 + len(offsets) // 256):
        slopes = normals[rows] @ rays
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = offsets[rows, None] / slopes
        far = np.minimum(far, np.where(slopes >= 0, crossings, np.inf).min(axis=0))
        near = np.maximum(near, np.where(slopes < 0, crossings, 0).max(axis=0))
    radii = np.array([near, np.maximum(far, near)])
    radial_cdf = gammainc(order / 2, radii**2 / 2) if is_gaussian else np.minimum(radii, 1) ** order
    ray_probabilities = radial_cdf[1] - radial_cdf[0]
    # The second term allows for an excluded corner so small that no ray has hit it.
    error = _STANDARD_ERRORS * (float(ray_probabilities.std()) / math.sqrt(_RAYS) + 1 / _RAYS)
    return max(float(ray_probabilities.mean()) - error, 0.0)


def _admissible_set(system: LinearSystem) -> _HalfSpaces:
    """The maximal output admissible set, with its half-spaces at discrete times."""
    limits = system.limits[system.limits.any(axis=1)]
    limits = np.vstack((limits, -limits))
    transitions, time_steps = _transition_matrices(system)
    normals = _SAFETY_FACTOR * limits @ transitions
    input_gains = np.linalg.norm(normals @ system.B @ _matrix_square_root(system.Q), axis=2)
    support = np.vstack(
        (
            np.zeros(len(limits)),
            np.cumsum(_support_increments(system, input_gains, time_steps), axis=0),
        )
    )
    offsets = 1 - limits @ system.rest(system.offset) - support
    return _HalfSpaces(normals.reshape(-1, system.order), offsets.ravel(), normals[-1], offsets[-1])


def _support_increments(system: LinearSystem, input_gains: Array, time_steps: Array) -> Array:
    """The increase of the support function h in each time step, by the trapezoidal rule."""
    return (
        input_gains[:-1]
        if system.discrete
        else time_steps[:, None] * (input_gains[1:] + input_gains[:-1]) / 2
    )


def _transition_matrices(system: LinearSystem) -> tuple[Array, Array]:
    """The state transition matrices exp(A·t), and the time steps between them.

    The steps lengthen as the fast modes decay.
    """
    transitions, time = [np.eye(system.order)], 0.0
    time_steps: list[float] = []
    decay_rates = -system.roots.real
    if system.discrete:
        decay_rates = -np.log(np.maximum(np.abs(system.roots), 1e-3))
    while (
        len(time_steps) < _MAX_STEPS
        and (is_undecayed := decay_rates * time < _DECAY_TIME_CONSTANTS).any()
    ):
        time_step = (
            1.0
            if system.discrete
            else _STEP_ANGLE / float(np.abs(system.roots[is_undecayed]).max())
        )
        step = system.A if system.discrete else expm(system.A * time_step)
        for _ in range(_STEPS_PER_BLOCK):
            transitions.append(transitions[-1] @ step)
        time_steps += [time_step] * _STEPS_PER_BLOCK
        time += time_step * _STEPS_PER_BLOCK
    return np.array(transitions), np.array(time_steps)


def _matrix_square_root(matrix: Array) -> Array:
    """S with S·Sᵀ = `matrix`, which may be singular."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    return np.asarray(eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)))
