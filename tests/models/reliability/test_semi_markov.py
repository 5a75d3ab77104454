"""The hard deadline, against event simulations, closed forms and python-control."""

import math

import control
import numpy as np
import pytest

from models.reliability import FdiModel, probabilistic_performance
from models.reliability.life import failure_probability

RUNS = 40_000


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


def random_model(seed):
    random = np.random.default_rng(seed)
    modes, fdi_modes = random.integers(2, 4, size=2)
    faults = generator(random.uniform(0, 0.3, (modes, modes)))
    fdi = [generator(random.uniform(0.1, 1.5, (fdi_modes, fdi_modes))) for _ in range(modes)]
    return FdiModel(
        faults, fdi, random.uniform(0.2, 0.9, (modes, fdi_modes)), random.uniform(0.3, 1)
    )


def pick(random, weights):
    totals = weights.cumsum(axis=1)
    return (totals < random.random((len(weights), 1)) * totals[:, -1:]).sum(axis=1)


def simulated_lives(model, random, as_theorem_1):
    lives, alive = np.zeros(RUNS), np.arange(RUNS)
    fault, fdi_mode, now = np.zeros(RUNS, int), np.zeros(RUNS, int), np.zeros(RUNS)
    due = np.full(RUNS, np.inf)
    while len(alive):
        if as_theorem_1:
            fdi_mode = pick(
                random, np.where(np.isinf(due)[:, None], model.w[fault], model.v[fault])
            )
        rates = np.hstack((model.faults[fault], model.fdi[fault, fdi_mode]))
        now = now + random.exponential(1 / rates.sum(axis=1))
        lives[alive] = due
        move, modes = pick(random, rates), len(model.faults)
        fault = np.where(move < modes, move, fault)
        fdi_mode = np.where(move < modes, fdi_mode, move - modes)
        met, going = random.random(len(alive)) < model.gamma[fault, fdi_mode], now < due
        due = np.where(
            met, np.inf, np.minimum(np.inf if as_theorem_1 else due, now + model.deadline)
        )
        alive, fault, fdi_mode, now, due = (
            each[going] for each in (alive, fault, fdi_mode, now, due)
        )
    return lives


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("as_theorem_1", [False, True])
def test_random_models_agree_with_an_event_simulation(seed, as_theorem_1):
    model = random_model(seed)
    life = model.theorem_1() if as_theorem_1 else model.exact()
    lives = simulated_lives(model, np.random.default_rng(seed), as_theorem_1)
    assert life.mttf() == pytest.approx(lives.mean(), abs=4 * lives.std() / RUNS**0.5)
    curves = life.curves(2 * lives.mean(), 30)
    assert curves.failure == pytest.approx([np.mean(lives <= t) for t in curves.times], abs=0.01)
    assert sum(curves.states.values()) == pytest.approx(1, abs=1e-3)


def test_the_kernel_gives_the_same_mttf_as_the_process_built_from_it():
    model = random_model(7)
    times = np.concatenate(
        (np.linspace(0, model.deadline, 300), np.linspace(model.deadline + 1e-9, 40, 2500))
    )
    survival = [1 - model.kernel(t).sum(axis=1) for t in times]
    mean_sojourns = np.trapezoid(survival, times, axis=0)[:-1]
    jumps = model.kernel(math.inf)
    assert jumps.sum(axis=1) == pytest.approx(1)
    mttf = np.linalg.solve(np.eye(len(mean_sojourns)) - jumps[:-1, :-1], mean_sojourns)[0]
    assert model.theorem_1().mttf() == pytest.approx(mttf, rel=1e-4)


@pytest.mark.parametrize("deadline", [0.0, 2.0])
def test_a_fault_that_is_never_met_fails_a_deadline_later(deadline):
    life = FdiModel([[-0.5, 0.5], [0, 0]], [[[0]], [[0]]], [[1], [0]], deadline).exact()
    curves = life.curves(10.0, 40)
    assert curves.failure == pytest.approx(
        -np.expm1(-0.5 * np.maximum(curves.times - deadline, 0)), abs=1e-9
    )
    assert life.mttf() == pytest.approx(2 + deadline)


def test_a_stiff_model_keeps_six_digits_at_1e_12():
    alarm, clear, deadline = 1.0, 3600.0, 0.009
    life = FdiModel([[0]], [[[-alarm, alarm], [clear, -clear]]], [[1, 0]], deadline).exact()
    outlasts_deadline = math.exp(-clear * deadline)
    mttf = (1 / alarm + (1 - outlasts_deadline) / clear) / outlasts_deadline
    assert life.mttf() == pytest.approx(mttf, rel=1e-10)
    # Each entry into the alarm lasts with that chance, and the entries have a closed form.
    total_rate, span = alarm + clear, 100 - deadline
    entries = alarm * (clear / total_rate * span + alarm / total_rate**2)
    assert failure_probability(life, 100.0) == pytest.approx(
        entries * outlasts_deadline, rel=1e-7, abs=0
    )
    assert failure_probability(life, mttf) == pytest.approx(1 - 1 / math.e, rel=1e-7)


def test_a_model_that_always_meets_its_objective_never_fails():
    model = FdiModel([[-1, 1], [0, 0]], [[[-1, 1], [1, -1]]] * 2, np.ones((2, 2)), 1.0)
    assert model.exact().mttf() == model.theorem_1().mttf() == math.inf
    assert not model.exact().curves(5.0).failure.any()
    assert model.v == pytest.approx(model.pi)


def test_more_stages_bring_the_exported_chain_to_the_exact_process():
    for life in (random_model(1).exact(), random_model(1).theorem_1()):
        errors = [abs(life.erlang_chain(stages).mttf() / life.mttf() - 1) for stages in (10, 100)]
        assert errors[1] < errors[0] / 8 < 0.02


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("norm", ["hinf", "h2"])
def test_the_closed_loop_and_its_norm_match_python_control(seed, norm):
    random = np.random.default_rng(seed)
    A, B, C, D = (random.normal(size=shape) for shape in ((3, 3), (3, 4), (4, 3), (4, 4)))
    A, D = A - 4 * np.eye(3), 0.3 * D
    gains = dict(zip("ABCD", (0.3 * random.normal(size=(2, 2)) for _ in range(4)), strict=True))
    gains["A"] -= 2 * np.eye(2)
    if norm == "h2":
        D[:, :2] = 0
    plant = {"A": A, "B1": B[:, :2], "B2": B[:, 2:], "C1": C[:2], "C2": C[2:]}
    plant |= {"D11": D[:2, :2], "D12": D[:2, 2:], "D21": D[2:, :2], "D22": D[2:, 2:]}
    loop = probabilistic_performance.close_loop(plant, gains, 1)
    closed = control.ss(A, B, C, D).lft(control.ss(*gains.values()), 2, 2)
    size = control.norm(closed, 2 if norm == "h2" else "inf", tol=1e-9, method="scipy")
    assert probabilistic_performance.meets_bound(loop, norm, size * 1.00001)[0]
    assert not probabilistic_performance.meets_bound(loop, norm, size * 0.99999)[0]
    assert not probabilistic_performance.meets_bound(loop._replace(A=-loop.A), norm, math.inf)[0]


def test_the_sample_size_is_chernoffs():
    assert probabilistic_performance.sample_size(0.01, 0.99) == 26_492
