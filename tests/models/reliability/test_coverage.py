"""Ellipsoids and coverage, against other solvers, closed forms and simulated trajectories."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import integrate, linalg, stats

from models.reliability import (
    CoverageSolver,
    LinearSystem,
    Moments,
    Situation,
    invariant_ellipsoid,
    steady_bound,
)
from models.reliability.bounding_ellipsoid import transient_bound
from models.reliability.ellipsoids import Ellipsoid
from models.reliability.state_distribution import state_covariance


def random_fault(seed, shifted=False):
    """A system and its faulty self, in wildly different units, with limits that bind."""
    random = np.random.default_rng(seed)
    order = 2 + seed % 3
    units = np.diag(10 ** random.uniform(-3, 3, order))
    A, B = random.normal(size=(order, order)), random.normal(size=(order, order))
    A -= (np.linalg.eigvals(A).real.max() + 1.5) * np.eye(order)
    other = A + 0.2 * random.normal(size=A.shape)
    healthy, faulty = (
        (units @ each @ np.linalg.inv(units), units @ B * gain)
        for each, gain in ((A, 1), (other, 0.6))
    )
    Q = np.eye(order)
    widths = np.sqrt(np.diag(steady_bound(LinearSystem(*faulty, Q, Q)).ellipsoid.shape))
    offset = faulty[0] @ (0.1 * widths) if shifted else None
    limits = np.diag(1 / (1.35 * widths))
    return LinearSystem(*healthy, Q, limits), LinearSystem(*faulty, Q, limits, offset=offset)


def sample_ellipsoid(random, region, count, surface=False):
    points = random.normal(size=(count, len(region.centre)))
    radii = 1 if surface else random.random((count, 1)) ** (1 / len(region.centre))
    return (
        region.centre
        + (points / np.linalg.norm(points, axis=1, keepdims=True) * radii) @ region.root.T
    )


def ellipsoid_norm(region, points):
    return np.linalg.norm(np.linalg.solve(region.root, (points - region.centre).T), axis=0)


def worst_case_trajectory(system, region, points, steps=300, dt=0.01):
    """Exact steps, each with the input that drives hardest out of `region`."""
    order = system.order
    transition = linalg.expm(
        np.block([[system.A, np.eye(order)], [np.zeros((order, 2 * order))]]) * dt
    )
    for _ in range(steps):
        gradient = np.linalg.solve(region.shape, (points - region.centre).T).T @ system.B
        inputs = gradient / np.linalg.norm(gradient, axis=1, keepdims=True)
        points = np.hstack((points, inputs @ system.B.T + system.offset)) @ transition[:order].T
        yield points


@pytest.mark.parametrize("seed", range(8))
def test_no_trajectory_leaves_an_invariant_set_and_the_coverage_is_its_share(seed):
    healthy, faulty = random_fault(seed, shifted=seed >= 4)
    random, solver = np.random.default_rng(seed), CoverageSolver()
    before = solver.steady(healthy).ellipsoid
    outcome = solver.cover(Situation(before), faulty)
    assert 0.01 < outcome.coverage < 0.99
    for system, region in ((healthy, before), (faulty, outcome.invariant)):
        for points in worst_case_trajectory(
            system, region, sample_ellipsoid(random, region, 100, surface=True)
        ):
            assert ellipsoid_norm(region, points).max() <= 1 + 1e-9
    assert 0.999 < outcome.invariant.extent(faulty.limits).max() <= 1

    starts = sample_ellipsoid(random, before, 40_000)
    covered = ellipsoid_norm(outcome.after.region, starts) <= 1
    assert covered.mean() == pytest.approx(outcome.coverage, abs=0.01)
    assert ellipsoid_norm(outcome.invariant, starts[covered]).max() <= 1 + 1e-9
    paths = worst_case_trajectory(faulty, outcome.invariant, starts[:1000])
    survived = np.all(
        [np.abs(points @ faulty.limits.T).max(axis=1) <= 1 for points in paths], axis=0
    )
    assert survived[covered[:1000]].all()


@pytest.mark.parametrize("seed", range(3))
def test_both_convex_problems_match_the_papers_own_statement_of_them(seed):
    healthy, faulty = random_fault(seed)
    solver, scale = CoverageSolver(), faulty.limits
    before, alpha = solver.steady(healthy).ellipsoid, solver.steady(faulty).beta
    A, drive = scale @ faulty.A @ np.linalg.inv(scale), scale @ faulty.drive @ scale
    xi, kept = (cp.Variable(A.shape, symmetric=True) for _ in range(2))
    invariance = A @ xi + xi @ A.T + alpha * xi + drive / alpha << 0
    cp.Problem(cp.Maximize(cp.log_det(xi)), [cp.diag(xi) <= 1, invariance]).solve(cp.SCS, eps=1e-8)
    upsilon = scale @ before.shape @ scale
    cp.Problem(cp.Maximize(cp.log_det(kept)), [kept << upsilon, kept << xi.value]).solve(
        cp.SCS, eps=1e-8
    )
    expected = np.sqrt(np.linalg.det(kept.value) / np.linalg.det(upsilon))
    assert solver.cover(Situation(before), faulty).coverage == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("answer", ["wrong", "none"])
def test_a_bad_answer_from_the_solver_is_never_used(answer, monkeypatch):
    def faulty_solver(problem):
        problem.variables()[0].value = np.diag([9.0, 0.01, 3.0])
        return answer == "wrong"

    monkeypatch.setattr(invariant_ellipsoid, "_try_solve", faulty_solver)
    _, faulty = random_fault(1)
    found = invariant_ellipsoid.largest_invariant(faulty, steady_bound(faulty))
    region, random = found.ellipsoid, np.random.default_rng(0)
    assert region.extent(faulty.limits).max() <= 1
    for points in worst_case_trajectory(
        faulty, region, sample_ellipsoid(random, region, 300, surface=True)
    ):
        assert ellipsoid_norm(region, points).max() <= 1 + 1e-9
    assert ("solver failed" in found.note) == (answer == "none")


def test_each_criterion_meets_its_own_equation():
    system = LinearSystem([[-2, 1], [-1, -1.5]], np.eye(2), np.diag([1, 3]), np.eye(2))
    eta, drive = np.array([1.0, 2.0]), system.drive
    for name, squared in {
        "volume": lambda shape: np.trace(np.linalg.solve(shape, drive)) / 2,
        "trace": lambda shape: np.trace(drive) / np.trace(shape),
        "direction": lambda shape: (eta @ drive @ eta) / (eta @ shape @ eta),
    }.items():
        bound = steady_bound(system, name, eta)
        assert (bound.beta**2, bound.note) == (pytest.approx(squared(bound.ellipsoid.shape)), "")
    volumes = [
        steady_bound(system, beta).ellipsoid.log_volume for beta in np.arange(0.1, 3.4, 0.02)
    ]
    assert min(volumes) - 1e-3 < steady_bound(system).ellipsoid.log_volume <= min(volumes)


def test_a_criterion_with_no_solution_gives_way_to_the_search():
    system = LinearSystem(np.diag([-1, -100]), np.eye(2), np.eye(2), np.eye(2))
    bound = steady_bound(system, "volume")
    assert bound.beta == steady_bound(system).beta
    assert "no solution" in bound.note


def test_the_transient_bound_solves_equation_5():
    system = LinearSystem([[0, 1], [-4, -1]], [[0], [1]], [[2]], np.eye(2))
    initial = np.diag([3, 0.1])
    bound = steady_bound(system)

    def slope(_, flat):
        shape = flat.reshape(2, 2)
        return (
            system.A @ shape + shape @ system.A.T + bound.beta * shape + system.drive / bound.beta
        ).ravel()

    expected = integrate.solve_ivp(slope, (0, 1.5), initial.ravel(), rtol=1e-10, atol=1e-12).y[
        :, -1
    ]
    assert transient_bound(system, bound, initial, 1.5).shape.ravel() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("A", "offset", "reason"),
    [
        (0.5, 0, "unstable: it has the eigenvalue 0.5"),
        (0.0, 0, "unstable: it has the eigenvalue 0"),
        (-0.25, 0, "passes a limit by 100 %"),
        (-1.0, 3, "the new equilibrium is outside the limits"),
    ],
)
def test_a_coverage_of_0_comes_with_its_reason(A, offset, reason):
    before = Situation(Ellipsoid(np.zeros(1), np.eye(1)))
    outcome = CoverageSolver().cover(
        before, LinearSystem([[A]], [[1]], [[1]], [[0.5]], offset=[offset])
    )
    assert outcome.coverage == 0
    assert reason in outcome.reason


def test_a_shifted_equilibrium_in_one_dimension():
    # The state is in [-3, 3]. About its new rest at 0.5, [-1, 2] is invariant and within ±2.
    before = Situation(Ellipsoid(np.zeros(1), 9 * np.eye(1)))
    faulty = LinearSystem([[-1]], [[1]], [[1]], [[0.5]], offset=[0.5])
    assert CoverageSolver().cover(before, faulty).coverage == pytest.approx(0.5, rel=1e-5)


def test_states_that_are_unlimited_or_out_of_the_inputs_reach_change_nothing():
    A, B, limits = np.diag([-1, -2, -3.0]), np.array([[1], [0], [0.0]]), [[1 / 1.5, 0, 0]]
    solver = CoverageSolver()
    before = solver.steady(LinearSystem(A, 2 * B, [[1]], limits)).ellipsoid
    outcome = solver.cover(Situation(before), LinearSystem(A, B, [[1]], limits))
    assert outcome.coverage == pytest.approx(0.75, rel=1e-5)


@pytest.mark.parametrize(
    ("std", "offset"), [(0.5, 0), (0.3, 0.6), (0.002, 0.999), (0.17, 0), (5, 1)]
)
def test_a_round_gaussian_is_a_noncentral_chi_square(std, offset):
    moments = Moments("gaussian", np.array([offset, 0, 0]), std**2 * np.eye(3))
    expected = stats.ncx2(3, (offset / std) ** 2).cdf(1 / std**2)
    assert moments.within(Ellipsoid(np.zeros(3), np.eye(3))) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_any_gaussian_matches_its_samples_and_chebyshev_is_below_it(seed):
    random = np.random.default_rng(seed)
    root, mean = 0.3 * random.normal(size=(3, 2)), 0.2 * random.normal(size=3)
    region = Ellipsoid(0.1 * random.normal(size=3), np.diag(random.uniform(0.5, 2, 3)))
    inside = np.mean(ellipsoid_norm(region, mean + random.normal(size=(200_000, 2)) @ root.T) <= 1)
    assert Moments("gaussian", mean, root @ root.T).within(region) == pytest.approx(
        inside, abs=0.004
    )
    assert 0 <= Moments("moments", mean, root @ root.T).within(region) < inside


def test_chebyshevs_bound_in_one_dimension():
    moments = Moments("moments", np.zeros(1), np.eye(1))
    assert moments.within(Ellipsoid(np.zeros(1), 9 * np.eye(1))) == pytest.approx(8 / 9)


def test_the_states_covariance_from_the_inputs():
    system = LinearSystem([[0, 1], [-4, -1]], [[0], [1]], [[1]], np.eye(2))
    joint = np.block([[system.A, system.B], [np.zeros((1, 2)), np.array([[-1 / 0.7]])]])
    expected = linalg.solve_continuous_lyapunov(joint, -np.diag([0, 0, 2 * 3 / 0.7]))[:2, :2]
    assert state_covariance(system, np.array([[3.0]]), 0.7) == pytest.approx(expected)
    assert state_covariance(system, np.array([[3.0]]), np.inf) == pytest.approx(
        np.diag([3 / 16, 0])
    )
