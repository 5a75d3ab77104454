"""Coverage from the exact reach set, against closed forms and the worst input."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.linalg import expm

from models.reliability import CoverageSolver, LinearSystem, Moments, Situation
from models.reliability.ellipsoids import Ellipsoid
from models.reliability.reachable_set import ReachableSetSolver


def coverages(before, system):
    ellipsoidal = CoverageSolver()
    return [
        solver.cover(before, system).coverage
        for solver in (ellipsoidal, ReachableSetSolver(ellipsoidal))
    ]


def oscillator(limit, damping=0.2):
    return LinearSystem([[0, 1], [-1, -2 * damping]], [[0], [1]], [[1]], [[1 / limit, 0]])


@pytest.mark.parametrize(("margin", "expected"), [(1.005, 1), (0.995, 0)])
def test_an_oscillator_is_covered_just_when_its_worst_peak_is_within_the_limit(margin, expected):
    peak = 1 / math.tanh(math.pi * 0.2 / (2 * math.sqrt(1 - 0.2**2)))  # the impulse response's area
    at_rest = Situation(Ellipsoid(np.zeros(2), 1e-6 * np.eye(2)))
    assert coverages(at_rest, oscillator(margin * peak)) == [0, expected]


def test_a_partial_coverage_is_just_under_the_share_that_survives_the_worst_input():
    system, random = oscillator(3.4), np.random.default_rng(0)
    angles, radii = random.uniform(0, 2 * math.pi, 20_000), 4 * random.random(20_000) ** 0.5
    starts = np.array([radii * np.cos(angles), radii * np.sin(angles)])
    step, row, forced_response, worst = expm(system.A * 0.01), np.array([1.0, 0]), 0.0, 0.0
    for _ in range(3000):
        worst = np.maximum(worst, np.abs(row @ starts) + forced_response)
        forced_response, row = forced_response + 0.01 * abs(row[1]), row @ step
    truth = np.mean(worst <= 3.4)
    ellipsoidal, reachable = coverages(Situation(Ellipsoid(np.zeros(2), 16 * np.eye(2))), system)
    assert ellipsoidal < truth - 0.02 < reachable < truth + 0.005


@pytest.mark.parametrize("discrete", [False, True])
def test_a_gaussian_state_between_two_limits(discrete):
    A = (0.5 if discrete else -1) * np.eye(2)
    system = LinearSystem(A, 0.01 * np.eye(2), np.eye(2), np.eye(2), discrete=discrete)
    mean = np.array([0.3, 0])
    before = Situation(Ellipsoid(mean, 100 * np.eye(2)), Moments("gaussian", mean, np.eye(2) / 4))
    truth = np.prod(stats.norm(mean, 0.5).cdf(1) - stats.norm(mean, 0.5).cdf(-1))
    ellipsoidal, reachable = coverages(before, system)
    assert ellipsoidal < truth - 0.01 < reachable < truth


def test_a_settled_state_is_within_the_exact_reach_set_before_the_fault():
    healthy, faulty = oscillator(9, damping=0.25), oscillator(3.3)
    region = CoverageSolver().steady(healthy).ellipsoid
    tight = oscillator(1.005 / math.tanh(math.pi * 0.25 / (2 * math.sqrt(1 - 0.25**2))), 0.25)
    assert coverages(Situation(region), tight)[1] < 1
    assert coverages(Situation(region, settled=healthy), tight)[1] == 1
    assert coverages(Situation(region, settled=faulty), tight)[1] < 1


def test_an_unstable_fault_is_not_covered():
    before = Situation(Ellipsoid(np.zeros(2), np.eye(2)))
    assert coverages(before, oscillator(100, damping=-0.1)) == approx([0, 0])
