"""`[cycles]`: a plant and an FDI in discrete time, with maintenance that follows the FDI."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from models.reliability.condition_based_maintenance import DependentPolicy, Schedule
from models.reliability.discrete_semi_markov import CycleModel, Sojourn
from models.reliability.markov_chain import whole_cycles
from models.reliability.validation import MAX_STATES, Array
from monitor.analysis.methods import CURVE_POINTS, Maintenance, Mission, Solution, Solver
from monitor.analysis.section import PROBABILITY, TIME, TIME_OR_ZERO, Section, ValueRange

_SETTINGS = {
    "poisson": ("mean",),
    "binomial": ("n", "p"),
    "geometric": ("mean",),
    "fixed": ("cycles",),
    "table": ("probabilities",),
}


def read(table: Section, mission: Mission) -> Solver:
    table.allow_only(("step", "deadline", "modes", "faults", "fdi"))
    step, faults = table.number("step", TIME, 1.0), table.matrix("faults", PROBABILITY)
    modes = table.names("modes", list(range(len(faults))))
    if len(modes) != len(faults) or len(modes) < 2:
        raise table.error("modes", "needs a name for each row of faults, and at least two")
    fdi_entries: dict[tuple[int, int], list[Section]] = defaultdict(list)
    for each in table.tables("fdi"):
        each.allow_only(("fault", "from", "to", "probability", "sojourn"))
        fdi_entries[_mode(each, "fault", modes), _mode(each, "from", modes)].append(each)
    sojourns = {regime: _sojourn(entries, modes) for regime, entries in fdi_entries.items()}
    deadline = whole_cycles(table.number("deadline", TIME_OR_ZERO), step)
    with table.locating_errors():
        model = CycleModel(faults, sojourns, deadline, step, modes)

    def solve() -> Solution:
        chain = model.chain()
        solution = Solution(
            chain,
            lambda: {"states": len(chain.names)},
            chains=lambda: [chain],
            causes=lambda: {
                state: probability
                for (state, _), probability in chain.endings(mission.time).items()
            },
            single_points=lambda: _single_points(model),
        )
        if maintenance := mission.maintenance:
            policy = DependentPolicy(model, maintenance.duration / step, maintenance.repair / step)
            best = policy.exhaustive()
            solution.figures = {"dependent": _schedule_result(model, best)}
            solution.details = lambda: (
                {"states": len(chain.names)} | _search_details(model, policy, best, maintenance)
            )
        return solution

    return solve


def _single_points(model: CycleModel) -> dict[str, float]:
    """For a first fault or false alarm, the probability that the FDI is wrong past the deadline."""
    first_hazards = model.regimes[0].hazards.sum(axis=0)
    return {
        f"{model.modes[i]}, seen as {model.modes[j]}": regime.staying(model.deadline)[-1]
        for (i, j), regime, is_first in zip(model.pairs, model.regimes, first_hazards, strict=True)
        if is_first and (i == 0) != (j == 0)
    }


def _search_details(
    model: CycleModel, policy: DependentPolicy, best: Schedule, maintenance: Maintenance
) -> dict[str, Any]:
    candidates = [policy.candidates(mode)[:-1] for mode in range(len(best.periods))]
    start = [float(each[-1] // 2) for each in candidates]
    given = None
    if maintenance.period is not None:
        start = [float(whole_cycles(maintenance.period, model.step))] * len(start)
        given = _schedule_result(model, Schedule(tuple(start), policy.availability(start), 0))
    searched = policy.gradient_search(start)
    curves = {}
    for mode, values in enumerate(candidates):
        periods = np.unique(np.linspace(0, max(values[-1], 20), CURVE_POINTS).round())
        availability = policy.scan(best.periods, mode, periods)
        curves[model.modes[mode + 1]] = {
            "period": periods * model.step,
            "availability": availability,
        }
    gradient = {
        "iterations": searched.iterations,
        "shortfall": max(best.availability - searched.availability, 0),
    }
    return {
        "given": given,
        "gradient": _schedule_result(model, searched) | gradient,
        "curves": curves,
    }


def _schedule_result(model: CycleModel, schedule: Schedule) -> dict[str, Any]:
    periods = (period * model.step for period in schedule.periods)
    return {
        "periods": dict(zip(model.modes[1:], periods, strict=True)),
        "availability": schedule.availability,
    }


def _mode(table: Section, name: str, modes: Sequence[str]) -> int:
    return modes.index(table.choice(name, modes))


def _sojourn(entries: Sequence[Section], modes: Sequence[str]) -> Sojourn:
    """One regime's entries: the FDI's next modes, their probabilities and their sojourn times."""
    probabilities = [each.number("probability", PROBABILITY, 1.0) for each in entries]
    if abs(sum(probabilities) - 1) > 1e-6:
        problem = f"those of one fault and from must sum to 1, not {sum(probabilities):.10g}"
        raise entries[-1].error("probability", problem)
    tables = [each.table("sojourn") for each in entries]
    # A geometric distribution is memoryless, so its first cycle describes all of it.
    repeat = tables[0].raw("distribution") == "geometric" and all(
        each.data == tables[0].data for each in tables
    )
    distributions = [_sojourn_pmf(each, repeat) for each in tables]
    masses = np.zeros((max(len(pmf) for pmf, _ in distributions), len(modes)))
    beyond = 0.0
    for entry, probability, (pmf, tail) in zip(
        entries, np.divide(probabilities, sum(probabilities)), distributions, strict=True
    ):
        if entry.text("to") == entry.text("from"):
            raise entry.error("to", "must differ from from")
        masses[: len(pmf), _mode(entry, "to", modes)] += probability * pmf
        beyond += probability * tail
    return Sojourn(masses, beyond, repeat)


def _sojourn_pmf(table: Section, first_only: bool) -> tuple[Array, float]:
    """The probabilities of 1, 2, ... cycles, and of more. A sojourn of 0 cycles counts as 1."""
    from scipy import stats

    name = table.choice("distribution", _SETTINGS)
    table.allow_only(("distribution", "shift", *_SETTINGS[name]))
    tail = 0.0
    if name == "table":
        masses = np.append(0.0, table.vector("probabilities", PROBABILITY))
        if abs(masses.sum() - 1) > 1e-6:
            raise table.error("probabilities", f"must sum to 1, not {masses.sum():.10g}")
    elif name == "fixed":
        masses = np.append(np.zeros(table.integer("cycles", 1, MAX_STATES)), 1.0)
    else:
        if name == "binomial":
            frozen = stats.binom(table.integer("n", 1, 10**9), table.number("p", PROBABILITY))
        else:
            minimum = 1 if name == "geometric" else 0
            mean = table.number(
                "mean", ValueRange(f"a number of cycles, {minimum} or more", 0, minimum, 1e15)
            )
            frozen = stats.geom(1 / mean) if name == "geometric" else stats.poisson(mean)
        longest = 1
        with np.errstate(divide="ignore"):
            while not first_only and frozen.sf(longest) > 1e-19:
                longest *= 2
                if longest > 8 * MAX_STATES:
                    raise table.error("", f"is too long, for a limit of {MAX_STATES:,} states")
            masses, tail = frozen.pmf(np.arange(longest + 1)), float(frozen.sf(longest))
    masses = np.append(np.zeros(table.integer("shift", 0, MAX_STATES, 0)), masses)
    masses[1] += masses[0]
    return masses[1:], tail
