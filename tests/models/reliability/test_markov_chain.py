"""The chain solvers, against closed forms and arithmetic with 60 digits."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from models.reliability import Chain, ModelError, resolvent, stiff_solver, transient
from models.reliability.life import Series, failure_probability
from models.reliability.state_reduction import limiting_distribution


def stiff_chain(seed, size=7):
    """Slow steps towards failure, and repairs up to 1e10 times as fast."""
    random = np.random.default_rng(seed)
    moves = [(source, source + 1, 10 ** random.uniform(-6, -3)) for source in range(size - 1)]
    moves += [
        (source, random.integers(source), 10 ** random.uniform(1, 4))
        for source in range(1, size - 1)
    ]
    moves += [(1, size - 1, 10 ** random.uniform(-7, -4))]
    return Chain(list(map(str, range(size))), moves, [size - 1])


def exact_solution(chain, time):
    with mpmath.workdps(60):
        generator = mpmath.matrix(chain.rates.toarray().tolist())
        size = generator.rows
        for row in range(size):
            generator[row, row] = -sum(generator[row, :])
        means = mpmath.lu_solve(-generator[: size - 1, : size - 1], mpmath.ones(size - 1, 1))
        return float(mpmath.expm(generator * time)[0, size - 1]), float(means[0])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", ["dense", "uniformised", "implicit"])
def test_tiny_failure_probabilities_keep_six_digits(seed, method, monkeypatch):
    chain, time = stiff_chain(seed), 1.0 if method == "uniformised" else 100.0
    if method != "dense":
        monkeypatch.setattr(transient, "DENSE_STATES", 0)
        monkeypatch.setattr(transient, "_QUICK_SECONDS", math.inf if method == "uniformised" else 0)
        monkeypatch.setattr("models.reliability.markov_chain._DENSE_MTTF_STATES", 0)
    failure, mttf = exact_solution(chain, time)
    assert failure < 1e-7
    assert failure_probability(chain, time) == pytest.approx(failure, rel=1e-7, abs=0)
    assert chain.curves(time, 20).failure[-1] == pytest.approx(failure, rel=1e-7, abs=0)
    assert chain.mttf() == pytest.approx(mttf, rel=1e-9)


def test_a_large_stiff_chain_is_the_product_of_its_independent_parts():
    parts = [stiff_chain(seed, size=10) for seed in range(3)]
    states = {state: n for n, state in enumerate(itertools.product(range(9), repeat=3))}
    moves = []
    for (state, source), (index, part) in itertools.product(states.items(), enumerate(parts)):
        for destination, rate in enumerate(part.rates.toarray()[state[index]]):
            target = states.get((*state[:index], destination, *state[index + 1 :]), len(states))
            moves.append((source, target, rate))
    whole = Chain([*map(str, states), "failed"], moves, [len(states)])
    expected = Series(dict(enumerate(parts))).curves(1000.0)
    assert whole.curves(1000.0).failure == pytest.approx(expected.failure, rel=1e-6, abs=0)
    assert 0 < expected.failure[1] < 1e-8


def test_a_sharp_front_falls_back_to_steps_that_can_follow_it(monkeypatch):
    size = 600
    monkeypatch.setattr(resolvent, "_MAX_KRYLOV_VECTORS", 20)
    chain = Chain(
        ["on"] * size + ["off"], [(source, source + 1, 1.0) for source in range(size)], [size]
    )
    absorbed = (np.arange(size + 1) == size)[None, :] * 1.0
    candidates = stiff_solver.candidate_solutions(
        chain.rates, np.eye(size + 1)[0], 30.0, 20, absorbed
    )
    assert next(candidates) is None
    probabilities = next(each for each in candidates if each is not None)
    assert probabilities[:, 0] == pytest.approx(
        stats.gamma(size).cdf(np.arange(21) * 30.0), abs=1e-7
    )
    assert chain.curves(450.0).failure[-1] == pytest.approx(stats.gamma(size).cdf(450), rel=1e-6)


def test_a_chain_that_goes_round_in_cycles_is_solved_from_one_factoring():
    """Its complex eigenvalues make the Chebyshev series diverge."""
    size = 500
    moves = [(source, (source + 1) % size, 300.0) for source in range(size)]
    moves += [(source, 0, 2.0) for source in range(size)] + [(size // 2, size, 0.1)]
    rates = Chain(["on"] * size + ["off"], moves, [size]).rates
    start, absorbed = np.eye(size + 1)[0], np.eye(size + 1)[-1:]
    exact = start @ transient.transition_matrix(rates.toarray(), 200.0)
    probabilities = next(stiff_solver.candidate_solutions(rates, start, 1.0, 200, absorbed))
    assert probabilities[-1, 0] == pytest.approx(exact[-1], rel=1e-7)


def test_absorption_is_split_among_the_last_transitions_by_their_rates():
    chain = Chain("abcd", [(0, 1, 2.0), (0, 2, 1.0), (1, 2, 3.0), (1, 3, 1.0)], [2, 3])
    expected = {("a", "c"): 1 / 3, ("b", "c"): 1 / 2, ("b", "d"): 1 / 6}
    assert chain.endings(100.0) == pytest.approx(expected)
    assert chain.endings(0.1)["a", "c"] == pytest.approx(-math.expm1(-0.3) / 3)


def test_the_mttf_of_a_long_walk(monkeypatch):
    monkeypatch.setattr("models.reliability.markov_chain._MAX_JUMPS", 10)
    size = 2000
    moves = [
        (source, destination, 1.0)
        for source in range(size)
        for destination in (source - 1, source + 1)
        if destination >= 0
    ]
    assert Chain(["s"] * (size + 1), moves, [size]).mttf() == pytest.approx(size * (size + 1) / 2)


@pytest.mark.parametrize("cycles", [7, 1000, 10**9])
def test_a_discrete_chain_is_a_negative_binomial(cycles):
    probability = 1 / cycles
    chain = Chain("abc", [(0, 1, probability), (1, 2, probability)], [2], step=0.5)
    expected = stats.binom(cycles, probability).sf(1)
    assert failure_probability(chain, cycles / 2) == pytest.approx(expected, rel=1e-7)
    assert chain.mttf() == pytest.approx(cycles)


def test_a_probability_of_never_failing_makes_the_mttf_infinite():
    chain = Chain(["new", "safe", "failed"], [(0, 1, 1.0), (0, 2, 3.0), (2, 0, 9.0)], [2])
    assert chain.mttf() == math.inf
    assert failure_probability(chain, 100.0) == pytest.approx(0.75)


def test_the_limiting_distribution_of_a_reducible_chain():
    rates = np.array([[0, 1, 3, 0], [0, 0, 0, 0], [0, 0, 0, 2], [0, 0, 1, 0.0]])
    assert limiting_distribution(rates, 0) == pytest.approx([0, 1 / 4, 1 / 4, 1 / 2], abs=1e-14)


@pytest.mark.parametrize("moves", [[(0, 1, -1.0)], [(0, 2, 1.0)], [(0, 1, math.nan)]])
def test_bad_moves_are_refused(moves):
    with pytest.raises(ModelError, match="moves"):
        Chain("ab", moves, [1])
