"""`[semi_markov]`: fault modes, an imperfect FDI and a hard deadline."""

from typing import Any

import numpy as np

from models.reliability.hard_deadline import DeadlineProcess
from models.reliability.markov_chain import Chain
from models.reliability.semi_markov import FdiModel
from models.reliability.validation import MAX_STATES
from monitor.analysis.methods import CURVE_POINTS, Mission, Mode, Solution, Solver
from monitor.analysis.methods.markov import diagnosable_modes
from monitor.analysis.methods.performance_sampling import PerformanceSampler
from monitor.analysis.section import PROBABILITY, SIGNED_RATE, TIME_OR_ZERO, Section

_KEYS = ("modes", "faults", "fdi", "deadline", "gamma", "performance", "solution", "effectiveness")
_DEADLINE_STAGES = 200  # of the Erlang time that stands for the deadline in an export


def read(table: Section, mission: Mission) -> Solver:
    table.allow_only(_KEYS)
    faults, listed = table.matrix("faults", SIGNED_RATE), table.items("fdi")
    fdi = [listed.matrix(index, SIGNED_RATE) for index in listed.data]
    deadline, names = table.number("deadline", TIME_OR_ZERO), table.names("modes", [])
    is_exact = table.choice("solution", ("exact", "theorem-1"), "exact") == "exact"
    is_given = table.one_of("gamma", "performance") == "gamma"
    placeholder_gamma = np.ones((len(faults), len(fdi[0]) if fdi else 1))
    with table.locating_errors():
        gamma = table.matrix("gamma", PROBABILITY) if is_given else placeholder_gamma
        initial_model = FdiModel(faults, fdi, gamma, deadline, names)
    sampler = (
        None
        if is_given
        else PerformanceSampler(table.table("performance"), *placeholder_gamma.shape)
    )

    def modes(model: FdiModel) -> list[Mode]:
        def life_from(name: str) -> DeadlineProcess | None:
            mode = model.modes.index(name)
            detected = int(model.pi[mode].argmax())
            return model.exact(mode, detected) if model.gamma[mode, detected] else None

        return diagnosable_modes(table, model.modes, model.modes[0], life_from)

    modes(initial_model)  # validates `effectiveness` before any solve

    def solve() -> Solution:
        model = (
            FdiModel(faults, fdi, sampler.gamma(), deadline, names) if sampler else initial_model
        )
        exact, paper = model.exact(), model.theorem_1()
        life = exact if is_exact else paper

        def details() -> dict[str, Any]:
            times = np.linspace(0, mission.horizon, CURVE_POINTS + 1)
            return {
                "solution": "exact" if is_exact else "theorem-1",
                "modes": model.modes,
                "deadline": deadline,
                **{name: getattr(model, name) for name in ("gamma", "pi", "w", "v")},
                "sampling": sampler.details if sampler else None,
                "kernel": model.kernel(np.inf),
                **{
                    name: {
                        "mission_reliability": 1 - each.failure(np.array([mission.time]))[0],
                        "reliability": 1 - each.failure(times),
                    }
                    for name, each in (("exact", exact), ("theorem_1", paper))
                },
            }

        figures = {"mttf_exact": exact.mttf(), "mttf_theorem_1": paper.mttf()}
        healthy, *weak = modes(model)
        mode_lives = [healthy._replace(life=life), *weak]
        return Solution(
            life,
            details,
            figures,
            lambda: [erlang_approximation(life)],
            mode_lives,
            causes=lambda: _causes(model, life, mission.time),
            single_points=lambda: first_fault_fatality(model),
        )

    return solve


def _causes(model: FdiModel, life: DeadlineProcess, time: float) -> dict[str, float]:
    """The probability of failure by the regime in which the deadline passes."""
    probabilities = life.endings(time).sum(axis=0).reshape(2, *model.gamma.shape)[1]
    return {
        _regime(model, i, j): probability for (i, j), probability in np.ndenumerate(probabilities)
    }


def first_fault_fatality(model: FdiModel) -> dict[str, float]:
    """The probability that a first fault or false alarm starts a violation past the deadline."""
    process, shape = model.exact(), (2, *model.gamma.shape)
    rates, fatal = (
        each[0].reshape(shape).sum(axis=0) for each in (process.renewing, process.fatal_shares())
    )
    return {_regime(model, i, j): fatal[i, j] / rates[i, j] for i, j in np.argwhere(rates)}


def _regime(model: FdiModel, fault: int, fdi_mode: int) -> str:
    has_names = model.gamma.shape[0] == model.gamma.shape[1]
    return (
        f"{model.modes[fault]}, seen as {model.modes[fdi_mode] if has_names else f'FDI {fdi_mode}'}"
    )


def erlang_approximation(process: DeadlineProcess) -> Chain:
    """The process as a Markov chain, for export. A chain cannot hold a fixed delay."""
    return process.erlang_chain(min(_DEADLINE_STAGES, MAX_STATES // len(process.names)))
