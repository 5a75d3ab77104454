"""Nested groups, against closed forms, quadrature and a simulation of every unit."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from models.reliability import Group, ModelError, Recovery
from models.reliability.life import failure_probability
from models.reliability.recovery import DONE
from models.reliability.redundancy_design import check_theorems, needed_coverage
from models.reliability.series_system import system_life
from models.reliability.state_space import phase_limit


def random_group(random, depth):
    n = int(random.integers(1, 4))
    kinds = [
        random_group(random, depth - 1)
        if depth and random.random() < 0.8
        else random.uniform(0.1, 0.5)
        for _ in range(2)
    ]
    k = int(random.integers(1, n + 1))
    mean = random.uniform(0.05, 0.4)
    recovery = Recovery(mean, mean / math.sqrt(2)) if random.random() < 0.6 else None
    coverage = random.uniform(0.75, 1, n - k + 1)
    return Group([kinds[number // 2] for number in range(n)], k, coverage, recovery)


def simulated(member, random, runs):
    """When it is lost, and when it fails the system outright; inf for never."""
    if not isinstance(member, Group):
        return random.exponential(1 / member, runs), np.full(runs, np.inf)
    ends = np.array([simulated(each, random, runs) for each in member.members])
    losses, fatal = np.sort(ends[:, 0], axis=0), ends[:, 1].min(axis=0)
    recovered = np.zeros(runs)
    for time, coverage in zip(losses, member.coverage, strict=False):
        uncovered = (random.random(runs) > coverage) | (time < recovered)
        fatal = np.where(uncovered, np.minimum(fatal, time), fatal)
        recovered = time + (
            random.gamma(2, member.recovery.mean / 2, runs) if member.recovery else 0
        )
    lost = losses[member.n - member.k]
    return np.where(fatal <= lost, np.inf, lost), np.where(fatal <= lost, fatal, np.inf)


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_agree_with_a_simulation(seed):
    random, runs = np.random.default_rng(seed), 100_000
    system = random_group(random, depth=1 + seed % 2)
    lives = np.minimum(*simulated(system, random, runs))
    life = system_life(system)
    assert life.mttf() == pytest.approx(lives.mean(), abs=4 * lives.std() / runs**0.5)
    curves = life.curves(2 * lives.mean(), 8)
    assert curves.failure == pytest.approx([np.mean(lives <= t) for t in curves.times], abs=0.006)


@pytest.mark.parametrize(("n", "k"), [(3, 1), (4, 2), (40, 37)])
def test_perfect_coverage_is_the_binomial_down_to_1e_12(n, k):
    rate = 4e-4 / n
    expected = stats.binom(n, -math.expm1(-rate)).sf(n - k)
    assert expected < 5e-12
    life = Group([rate] * n, k).chain()
    assert failure_probability(life, 1.0) == pytest.approx(expected, rel=1e-9, abs=0)
    assert life.mttf() == pytest.approx(sum(1 / (j * rate) for j in range(k, n + 1)))


@pytest.mark.parametrize("std", [0, 3e-4, 1e-3, 2e-3])
def test_a_stiff_recovery_of_any_shape_keeps_six_digits(std):
    rate, mean = 1e-6, 1e-3
    log_variance = math.log1p((std / mean) ** 2) or 1e-8
    recovery = stats.lognorm(math.sqrt(log_variance), scale=mean * math.exp(-log_variance / 2))
    # Of a triplex: the second failure falls within the first one's recovery, or all three fail.
    overlap = integrate.quad(
        lambda gap: (
            2
            * rate
            * math.exp(-2 * rate * gap)
            * recovery.sf(gap)
            * -math.expm1(-3 * rate * (1 - gap))
        ),
        *(0, 1),
        points=[mean * factor for factor in (0.99, 1, 1.01, 10, 100)],
        epsabs=0,
        epsrel=1e-10,
        limit=200,
    )[0]
    third = rate**3 * (1 - 3 * mean + 3 * (mean**2 + std**2))
    chain = Group([rate] * 3, recovery=Recovery(mean, std)).chain()
    assert failure_probability(chain, 1.0) == pytest.approx(
        overlap + third, rel=1e-5 if std == 0 else 1e-6, abs=0
    )


@pytest.mark.parametrize("std", [0.3, 0.75, 1.0, 1.2, 30.0])
def test_the_phases_have_the_mean_and_variance_asked_for(std):
    phases = Recovery(2.0, 2 * std).phases(most=64)
    negated_generator = np.diag([phase.rate for phase in phases])
    for index, phase in enumerate(phases):
        if phase.then != DONE:
            negated_generator[index, phase.then] = -phase.rate
    fundamental = np.linalg.inv(negated_generator)
    first = [phase.entry for phase in phases] @ fundamental
    assert first.sum() == pytest.approx(2.0)
    assert 2 * (first @ fundamental).sum() - 4 == pytest.approx((2 * std) ** 2)


def test_groups_in_series_are_solved_apart_and_agree_with_their_product():
    groups = [Group([0.1 * (1 + i)] * 3, 2, [0.9], name=f"g{i}") for i in range(3)]
    series = Group(groups, k=3)
    apart, together = system_life(series), series.chain()
    assert len(apart.parts) == 3
    assert apart.curves(5.0).failure == pytest.approx(together.curves(5.0).failure)
    assert apart.mttf() == pytest.approx(together.mttf(), rel=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_the_theorems_bounds_hold(seed):
    random = np.random.default_rng(seed)
    n, mean = int(random.integers(2, 7)), 10 ** random.uniform(-4, -3)
    coverage = random.uniform(0.8, 0.95, n)
    group = Group(
        [10 ** random.uniform(-6, -4)] * n,
        random.integers(1, n),
        coverage,
        Recovery(mean, mean / 2),
    )
    checked = check_theorems(group, random.uniform(1, 10))
    for theorem in (checked.theorem_1, checked.theorem_2):
        assert theorem.holds
        assert 0 < theorem.error <= theorem.bound


@pytest.mark.parametrize(("rate", "coverage"), [(1e-4, 0.9999), (1e-4, 1.0), (0.2, 0.5)])
def test_the_theorems_say_when_they_do_not_apply(rate, coverage):
    checked = check_theorems(Group([rate] * 4, 1, [coverage] * 3), 1.0)
    assert (checked.theorem_1.holds, checked.theorem_2.holds) == (False, False)


def test_the_coverage_that_a_duplex_needs():
    def failure_with(coverage):
        return failure_probability(Group([1e-5] * 2, 1, [coverage]).chain(), 1.0)

    lost = -math.expm1(-1e-5)
    assert 1 - needed_coverage(failure_with, 1e-9) == pytest.approx(
        (1e-9 - lost**2) / (2 * lost * (1 - lost))
    )
    assert needed_coverage(failure_with, 1e-11) is None
    assert needed_coverage(failure_with, 1e-3) == 0


def test_too_large_a_chain_is_refused_before_it_is_built():
    with pytest.raises(ModelError, match="top: this makes over a billion states"):
        phase_limit(Group([Group([1.0] * 50)] * 50, name="top"))
