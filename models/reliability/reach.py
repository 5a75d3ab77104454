"""Fault coverage from the exact reach set, which needs no invariant ellipsoid.

From x, the most that any input can bring a limit's π·x to at time t is
π·rest + π·exp(A·t)·(x − rest) + h(t), with h(t) the integral of |π·exp(A·s)·B·√Q| up to t. So the
states that are safe for ever lie between a pair of planes for each limit and each time.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.special import gammainc

from .bounds import Bound
from .checks import Array
from .coverage import Coverage, CoverageSolver, Situation
from .ellipsoids import Ellipsoid, LinearSystem, along

# Radians of the fastest living mode in a step. A peak between steps is then 0.03 % higher at most,
# and the integral is as close, which `_SLACK` covers.
_TURN, _SLACK = 0.05, 1.001
# A mode is over after this many of its time constants. What is left is bounded by an ellipsoid.
_FADED = 12.0
_BLOCK, _MOST_STEPS = 128, 20_000
# The share of a set that is safe is sampled along rays, and lowered by this many standard errors.
_RAYS, _ERRORS = 4096, 3.0


class _Planes(NamedTuple):
    """x is safe if `normals` @ (x − rest) ≤ `room`."""

    normals: Array
    room: Array
    last: Array  # the normals at the last time
    last_room: Array


@dataclass
class ReachSolver:
    """Gives the greater of two lower bounds: the paper's, and the reach set's.

    Its survivors fill no ellipsoid, so a further fault starts from the settled state.
    """

    paper: CoverageSolver
    _planes: dict[bytes, _Planes] = field(default_factory=dict, init=False, repr=False)

    def steady(self, system: LinearSystem) -> Bound:
        return self.paper.steady(system)

    def cover(self, before: Situation, faulty: LinearSystem) -> Coverage:
        paper = self.paper.cover(before, faulty)._replace(after=None)
        if paper.coverage == 1 or not faulty.is_stable:
            return paper
        if faulty.key not in self._planes:
            self._planes[faulty.key] = _planes(faulty)
        planes, steady = self._planes[faulty.key], self.steady(faulty).ellipsoid
        # This ellipsoid holds the state for ever, and so bounds what the last planes leave out.
        grown = max(steady.reach_of(before.region), 1.0)
        if (grown * np.sqrt(along(planes.last, steady.shape)) > planes.last_room).any():
            passes = (planes.last_room <= 0).any() and not paper.coverage
            return paper._replace(reason="some input drives it past a limit") if passes else paper
        chance = _safe_share(before, planes, steady.centre)
        return Coverage(chance, "", paper.invariant) if chance > paper.coverage else paper


def _safe_share(before: Situation, planes: _Planes, rest: Array) -> float:
    region, moments = before.region, before.moments
    room = planes.room - planes.normals @ (region.centre - rest)
    widths = np.sqrt(along(planes.normals, region.shape))
    cuts = widths > room
    normals, room, widths = planes.normals[cuts], room[cuts], widths[cuts]
    if moments is None:
        if not cuts.any() or _settles_within(before.settled, normals, room):
            return 1.0
        return _along_rays(region, region.centre, region.root, normals, room, is_gaussian=False)
    # The largest copy of the region that no plane cuts has a chance that needs no sampling.
    scale = float(np.min(room / widths, initial=1.0))
    inner = moments.within(Ellipsoid(region.centre, region.shape * scale**2)) if scale > 0 else 0.0
    if moments.kind != "gaussian" or not cuts.any():
        return inner
    variances, axes = np.linalg.eigh(moments.covariance)
    root = axes * np.sqrt(np.maximum(variances, 1e-24 * variances.max() + 1e-300))
    return max(inner, _along_rays(region, moments.mean, root, normals, room, is_gaussian=True))


def _settles_within(system: LinearSystem | None, normals: Array, room: Array) -> bool:
    """Whether the exact steady reach set of the system before the fault is inside the planes."""
    if system is None:
        return False
    maps, spans = _flow(system)
    if len(spans) >= _MOST_STEPS:  # its slowest mode is not over
        return False
    gains = maps @ system.B @ _root(system.Q)
    tightest_first = np.argsort(room / np.sqrt(along(normals, system.balance(system.drive))))
    for rows in np.array_split(tightest_first, 1 + len(normals) // 64):
        reach = _gained(system, np.linalg.norm(normals[rows] @ gains, axis=2), spans).sum(axis=0)
        if (_SLACK * reach > room[rows]).any():
            return False
    return True


def _along_rays(
    region: Ellipsoid, origin: Array, root: Array, normals: Array, room: Array, is_gaussian: bool
) -> float:
    """The chance of being inside `region` and the planes, for origin + root·u.

    u is standard normal, or uniform in the unit ball. Along each ray the chance is exact.
    """
    order = len(origin)
    rays = np.random.default_rng(0).normal(size=(order, _RAYS))
    rays = root @ (rays / np.linalg.norm(rays, axis=0))
    pace, start = (np.linalg.solve(region.root, each) for each in (rays, origin - region.centre))
    square, middle = (pace**2).sum(axis=0), -(start @ pace)
    half = np.sqrt(np.maximum(middle**2 - square * (start @ start - 1), 0))
    near, far = np.maximum((middle - half) / square, 0), (middle + half) / square
    room = room - normals @ (origin - region.centre)
    for rows in np.array_split(np.arange(len(room)), 1 + len(room) // 256):
        speeds = normals[rows] @ rays
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = room[rows, None] / speeds
        far = np.minimum(far, np.where(speeds >= 0, crossings, np.inf).min(axis=0))
        near = np.maximum(near, np.where(speeds < 0, crossings, 0).max(axis=0))
    ends = np.array([near, np.maximum(far, near)])
    within = gammainc(order / 2, ends**2 / 2) if is_gaussian else np.minimum(ends, 1) ** order
    shares = within[1] - within[0]
    # The second term is for a corner so small that no ray has met it.
    error = _ERRORS * (float(shares.std()) / math.sqrt(_RAYS) + 1 / _RAYS)
    return max(float(shares.mean()) - error, 0.0)


def _planes(system: LinearSystem) -> _Planes:
    limits = system.limits[system.limits.any(axis=1)]
    limits = np.vstack((limits, -limits))
    maps, spans = _flow(system)
    normals = _SLACK * limits @ maps
    pushes = np.linalg.norm(normals @ system.B @ _root(system.Q), axis=2)
    reach = np.vstack((np.zeros(len(limits)), np.cumsum(_gained(system, pushes, spans), axis=0)))
    room = 1 - limits @ system.rest(system.offset) - reach
    return _Planes(normals.reshape(-1, system.order), room.ravel(), normals[-1], room[-1])


def _gained(system: LinearSystem, pushes: Array, spans: Array) -> Array:
    """What the input adds to the reach in each span."""
    return pushes[:-1] if system.discrete else spans[:, None] * (pushes[1:] + pushes[:-1]) / 2


def _flow(system: LinearSystem) -> tuple[Array, Array]:
    """exp(A·t) at times that spread out as the fast modes die, and the spans between them."""
    maps, time = [np.eye(system.order)], 0.0
    spans: list[float] = []
    rates = -system.roots.real
    if system.discrete:
        rates = -np.log(np.maximum(np.abs(system.roots), 1e-3))
    while len(spans) < _MOST_STEPS and (living := rates * time < _FADED).any():
        span = 1.0 if system.discrete else _TURN / float(np.abs(system.roots[living]).max())
        step = system.A if system.discrete else expm(system.A * span)
        for _ in range(_BLOCK):
            maps.append(maps[-1] @ step)
        spans += [span] * _BLOCK
        time += span * _BLOCK
    return np.array(maps), np.array(spans)


def _root(matrix: Array) -> Array:
    sizes, axes = np.linalg.eigh(matrix)
    return np.asarray(axes * np.sqrt(np.maximum(sizes, 0)))
