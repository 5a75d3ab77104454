"""`[semi_markov]`: fault modes, an imperfect FDI and a hard deadline."""

from typing import Any

import numpy as np

from models.reliability.chain import Chain
from models.reliability.checks import MAX_STATES
from models.reliability.deadline import DeadlineProcess
from models.reliability.semi_markov import FdiModel
from monitor.analysis.methods import CURVE_POINTS, Mission, Mode, Solution, Solver
from monitor.analysis.methods.markov import diagnosable_modes
from monitor.analysis.methods.regimes import Regimes
from monitor.analysis.section import DELAY, PROBABILITY, SIGNED_RATE, Section

_KEYS = ("modes", "faults", "fdi", "deadline", "gamma", "performance", "solution", "effectiveness")
_DEADLINE_STAGES = 200


def read(table: Section, mission: Mission) -> Solver:
    table.only(_KEYS)
    faults, listed = table.matrix("faults", SIGNED_RATE), table.items("fdi")
    fdi = [listed.matrix(index, SIGNED_RATE) for index in listed.data]
    deadline, names = table.number("deadline", DELAY), table.names("modes", [])
    is_exact = table.choice("solution", ("exact", "theorem-1"), "exact") == "exact"
    is_given = table.one_of("gamma", "performance") == "gamma"
    unknown = np.ones((len(faults), len(fdi[0]) if fdi else 1))
    with table.blame():
        gamma = table.matrix("gamma", PROBABILITY) if is_given else unknown
        draft = FdiModel(faults, fdi, gamma, deadline, names)
    regimes = None if is_given else Regimes(table.table("performance"), *unknown.shape)

    def modes(model: FdiModel) -> list[Mode]:
        def life_from(name: str) -> DeadlineProcess | None:
            mode = model.modes.index(name)
            detected = int(model.pi[mode].argmax())
            return model.exact(mode, detected) if model.gamma[mode, detected] else None

        return diagnosable_modes(table, model.modes, model.modes[0], life_from)

    modes(draft)

    def solve() -> Solution:
        model = FdiModel(faults, fdi, regimes.gamma(), deadline, names) if regimes else draft
        exact, paper = model.exact(), model.theorem_1()
        life = exact if is_exact else paper

        def details() -> dict[str, Any]:
            times = np.linspace(0, mission.horizon, CURVE_POINTS + 1)
            return {
                "solution": "exact" if is_exact else "theorem-1",
                "modes": model.modes,
                "deadline": deadline,
                **{name: getattr(model, name) for name in ("gamma", "pi", "w", "v")},
                "sampling": regimes.facts if regimes else None,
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
        own = [healthy._replace(life=life), *weak]
        return Solution(
            life,
            details,
            figures,
            lambda: [staged(life)],
            own,
            causes=lambda: _causes(model, life, mission.time),
            single_points=lambda: first_faults(model),
        )

    return solve


def _causes(model: FdiModel, life: DeadlineProcess, time: float) -> dict[str, float]:
    """By the fault mode, and the FDI's verdict, when the deadline passes."""
    chances = life.endings(time).sum(axis=0).reshape(2, *model.gamma.shape)[1]
    return {_regime(model, i, j): chance for (i, j), chance in np.ndenumerate(chances)}


def first_faults(model: FdiModel) -> dict[str, float]:
    """The chance that a first fault or false alarm starts a violation past the deadline."""
    process, shape = model.exact(), (2, *model.gamma.shape)
    rates, fatal = (
        each[0].reshape(shape).sum(axis=0) for each in (process.renewing, process.fatal_shares())
    )
    return {_regime(model, i, j): fatal[i, j] / rates[i, j] for i, j in np.argwhere(rates)}


def _regime(model: FdiModel, fault: int, verdict: int) -> str:
    has_names = model.gamma.shape[0] == model.gamma.shape[1]
    return (
        f"{model.modes[fault]}, seen as {model.modes[verdict] if has_names else f'FDI {verdict}'}"
    )


def staged(process: DeadlineProcess) -> Chain:
    """For export, since a Markov chain has no fixed delay."""
    return process.erlang_chain(min(_DEADLINE_STAGES, MAX_STATES // len(process.names)))
