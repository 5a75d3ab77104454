"""Both policies, against a simulation of each cycle, brute force and Weibull's closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from models.reliability import Chain, CycleModel, DependentPolicy, Sojourn, best_period
from models.reliability.life import Lifetime

RUNS, DURATION, REPAIR, DEADLINE = 20_000, 3.0, 40.0, 3


def random_model(seed):
    random = np.random.default_rng(seed)
    modes = 2 + seed % 2
    faults = np.triu(random.uniform(0.01, 0.06, (modes, modes)), 1)
    faults += np.diag(1 - faults.sum(axis=1))
    sojourns = {}
    for i, j in itertools.product(range(modes), repeat=2):
        length = 16 if i == j else 5
        masses = random.random((length, modes)) * (
            np.arange(1, length + 1)[:, None] ** 4 if i == j else 1
        )
        masses[:, j] = 0
        sojourns[i, j] = Sojourn(masses / masses.sum())
    return CycleModel(faults, sojourns, DEADLINE), sojourns


def simulated(model, sojourns, random, periods=None, age=math.inf):
    """Each run's cycles of work, and whether it ended in a failure."""
    modes = len(model.faults)
    limits = np.full((modes, modes), float(DEADLINE))
    np.fill_diagonal(limits, [math.inf, *(periods or [math.inf] * (modes - 1))])
    uptimes, failed = np.zeros(RUNS), np.zeros(RUNS, bool)
    alive, (fault, fdi_mode, stay, wait, next_mode) = np.arange(RUNS), np.zeros((5, RUNS), int)
    for cycle in itertools.count(1):
        for (i, j), sojourn in sojourns.items():
            fresh = (stay == 0) & (fault == i) & (fdi_mode == j)
            drawn = random.choice(sojourn.masses.size, fresh.sum(), p=sojourn.masses.ravel())
            wait[fresh], next_mode[fresh] = drawn // modes + 1, drawn % modes
        stay += 1
        over = stay > limits[fault, fdi_mode]
        uptimes[alive], failed[alive] = cycle, over & (fault != fdi_mode)
        moved = (model.faults[fault].cumsum(axis=1) < random.random((len(alive), 1))).sum(axis=1)
        fdi_mode = np.where(stay == wait, next_mode, fdi_mode)
        stay = np.where((stay == wait) | (moved != fault), 0, stay)
        alive, fault, fdi_mode, stay, wait, next_mode = (
            each[~over] for each in (alive, moved, fdi_mode, stay, wait, next_mode)
        )
        if not len(alive) or cycle >= age:
            return uptimes, failed
    raise AssertionError


def availability(uptimes, failed):
    return uptimes.sum() / (uptimes + np.where(failed, REPAIR, DURATION)).sum()


@pytest.mark.parametrize("seed", range(4))
def test_random_models_agree_with_a_simulation(seed):
    (model, sojourns), random = random_model(seed), np.random.default_rng(seed)
    lives, chain = simulated(model, sojourns, random)[0], model.chain()
    assert chain.mttf() == pytest.approx(lives.mean(), abs=4 * lives.std() / RUNS**0.5)
    curves = chain.curves(60, 60)
    assert curves.failure == pytest.approx([np.mean(lives <= t) for t in curves.times], abs=0.015)

    periods = [6.0, 11.0][: len(model.faults) - 1]
    expected = availability(*simulated(model, sojourns, random, periods))
    assert DependentPolicy(model, DURATION, REPAIR).availability(periods) == pytest.approx(
        expected, abs=0.006
    )
    plan = best_period(chain, DURATION, REPAIR)
    expected = availability(*simulated(model, sojourns, random, age=plan.period))
    assert plan.availability == pytest.approx(expected, abs=0.006)
    assert plan.availability > plan.availability_without


@pytest.mark.parametrize("seed", range(4))
def test_both_searches_find_what_brute_force_does(seed):
    model, _ = random_model(seed)
    policy, count = DependentPolicy(model, DURATION, REPAIR), len(model.faults) - 1
    best = max(map(policy.availability, itertools.product([*range(18), math.inf], repeat=count)))
    assert policy.exhaustive().availability == pytest.approx(best, abs=1e-12)
    ascents = [policy.gradient_search([start] * count).availability for start in (4, 12)]
    assert max(ascents) == pytest.approx(
        best, abs=1e-12
    )  # from one start, it may find a lesser peak


def test_the_gradient_is_near_a_difference_of_one_cycle():
    policy = DependentPolicy(random_model(1)[0], DURATION, REPAIR)
    differences = [
        policy.availability(longer) - policy.availability([9, 9]) for longer in ([10, 9], [9, 10])
    ]
    assert policy.gradient([9, 9]) == pytest.approx(differences, rel=0.1)


def test_the_kernel_is_that_of_competing_risks_and_sums_to_1():
    model, sojourns = random_model(0)
    kernel, stays = model.kernel(DEADLINE + 1), model.faults[0, 0]
    waits = sojourns[0, 0].masses[:, 1]
    assert model.kernel(16)[0].sum() == pytest.approx(1)
    assert kernel[0, 1:, 2] == pytest.approx(
        stays**2
        * np.array([stays * waits[2], (1 - stays) * waits[3:].sum(), (1 - stays) * waits[2]])
    )


def test_an_fdi_with_no_memory_needs_no_ages():
    detection = Sojourn(np.array([[0, 1e-3]]), 1 - 1e-3, repeat=True)
    model = CycleModel([[1 - 1e-7, 1e-7], [0, 1]], {(1, 0): detection}, deadline=100)
    assert len(model.chain().names) == 2 + 2 * 101 + 1
    assert model.chain().curves(1e9, 1).failure[-1] == pytest.approx(0.999**100)
    assert DependentPolicy(model, 1, 10).availability([math.inf]) == 1


@pytest.mark.parametrize(("shape", "duration"), [(2.5, 5.0), (1.3, 20.0), (6.0, 60.0), (2.0, 1e-3)])
def test_weibull_age_replacement(shape, duration):
    life = stats.weibull_min(shape, scale=1000)

    def uptime(t):
        return life.mean() * special.gammainc(1 / shape, (t / 1000) ** shape)

    def condition(t):  # Barlow and Proschan's
        return life.pdf(t) / life.sf(t) * uptime(t) - life.cdf(t) - duration / (100 - duration)

    period = optimize.brentq(condition, 0.1, 2000)
    plan = best_period(Lifetime(life), duration, 100.0)
    assert plan.period == pytest.approx(period, rel=1e-4)
    downtime = duration + (100 - duration) * life.cdf(period)
    assert 1 - plan.availability == pytest.approx(downtime / (downtime + uptime(period)), rel=1e-6)
    assert plan.f_limit < plan.f_threshold


@pytest.mark.parametrize(("duration", "pays"), [(30.0, True), (55.0, False)])
def test_theorem_4_on_a_life_whose_limit_is_known(duration, pays):
    # Two stages at rates 1 and 1.25: the hazard tends to 1, and f to 1 / 1.8.
    plan = best_period(Chain("abc", [(0, 1, 1.0), (1, 2, 1.25)], [2]), duration, 100.0)
    assert plan.f_limit == pytest.approx(1 / 1.8, rel=0.01)
    assert (plan.f_limit < plan.f_threshold) == math.isfinite(plan.period) == pays


@pytest.mark.parametrize("shape", [0.7, 1.0])
def test_what_does_not_age_gains_nothing(shape):
    plan = best_period(Lifetime(stats.weibull_min(shape, scale=50)), 0.01, 10.0)
    assert (plan.period, plan.availability) == (math.inf, plan.availability_without)
    assert plan.f_limit > plan.f_threshold
