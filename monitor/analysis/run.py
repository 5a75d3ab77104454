"""Solves a model, with its variants and a sweep, and gathers the result as JSON-ready data."""

import math
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from models.reliability.checks import ModelError
from models.reliability.life import Curves, failure_probability
from models.reliability.progress import track
from monitor.analysis import maintenance, safety
from monitor.analysis.expressions import SECONDS
from monitor.analysis.methods import CURVE_POINTS, Mission, Mode, Solution, Solver
from monitor.analysis.model_file import ModelFile
from monitor.analysis.section import POSITIVE_RATE, TIME, Section
from monitor.analysis.sweep import sweep_values
from monitor.config.reliability import RESULT_FORMAT
from monitor.errors import ConfigError

Result = dict[str, Any]

METHODS = (
    *("multirotor", "redundancy", "coverage", "semi_markov"),
    *("cycles", "markov", "lifetime", "vehicle"),
)
_KEYS = ("format", "name", "description", "illustrative", "time_unit", "mission_time", "horizon")
_MOST_STATES_SHOWN = 40


class Case(NamedTuple):
    """A model that has been checked, and is ready to solve."""

    label: str
    top: Section
    method: str
    mission: Mission
    solve: Solver


def analyze(
    file: ModelFile,
    variant: str | None = None,
    values: Mapping[str, str] = {},
    sweep: str | None = None,
) -> tuple[Result, Solution]:
    """Every case is checked before any is solved. Raises `ConfigError`."""
    case = read_case(file, variant, values, f"variant {variant}: " if variant else "")
    others = file.variants if variant is None else []
    variants = {name: read_case(file, name, values, f"variant {name}: ") for name in others}
    swept, points = sweep_values(sweep, case.top.scope) if sweep else ("", {})
    cases = {
        number: read_case(file, variant, {**values, swept: text}, f"{swept} = {text}: ")
        for text, number in points.items()
    }
    top = case.top
    about = {
        "name": top.text("name", file.path.stem),
        "description": top.text("description", "") or None,
        "sha256": file.digest,
        "variant": variant,
        "set": dict(values) or None,
    }
    illustrative = top.flag("illustrative", False)

    solution = _labelled(case, case.solve)
    result = _labelled(case, lambda: _in_full(case, solution))
    if variants:
        result["variants"] = [
            {"name": n} | _in_brief(variants[n]) for n in track(others, "variants")
        ]
    if sweep:
        rows = [{"value": value} | _in_brief(cases[value]) for value in track(list(cases), "sweep")]
        result["sweep"] = {"parameter": swept, "points": rows}
    heading = {"format": RESULT_FORMAT, "model": about, "method": case.method}
    heading |= {"illustrative": illustrative, "time_unit": top.scope.unit}
    return _plain(heading | result), solution


def read_case(file: ModelFile, variant: str | None, values: Mapping[str, str], label: str) -> Case:
    try:
        top = file.section(variant, values)
        top.only((*_KEYS, "target", "parameters", "variants", "maintenance", *METHODS))
        method, time = top.one_of(*METHODS), top.number("mission_time", TIME)
        upkeep, ceiling = maintenance.read(top, method)
        hour, target = (
            SECONDS["h"] / SECONDS[top.scope.unit],
            top.number("target", POSITIVE_RATE, None),
        )
        mission = Mission(time, top.number("horizon", TIME, time), upkeep, hour, target, ceiling)
        # On demand, as only one method needs the simulator.
        read = import_module(f"monitor.analysis.methods.{method}").read
        return Case(label, top, method, mission, read(top.table(method), mission))
    except np.linalg.LinAlgError as error:
        raise ConfigError(f"{label}{method}: cannot be solved: {error}") from None
    except ConfigError as error:
        raise ConfigError(f"{label}{error}") from None


def _labelled(case: Case, work: Callable[[], Any]) -> Any:
    try:
        return work()
    except ConfigError as error:
        raise ConfigError(f"{case.label}{error}") from None
    except (ModelError, np.linalg.LinAlgError) as error:
        raise ConfigError(f"{case.label}{case.method}: cannot be solved: {error}") from None


def _in_brief(case: Case) -> Result:
    def work() -> Result:
        solution = case.solve()
        return _headline(case, solution, solution.life.curves(case.mission.time, 1))

    return dict(_labelled(case, work))


def _headline(case: Case, solution: Solution, ending: Curves, in_full: bool = False) -> Result:
    upkeep = case.mission.maintenance
    return {
        "mission_time": case.mission.time,
        "reliability": ending.reliability[-1],
        "failure_probability": ending.failure[-1],
        **safety.verdict(ending, case.mission),
        "mttf": solution.life.mttf(),
        case.method: solution.figures,
        "maintenance": upkeep and maintenance.whole_system(solution, upkeep, in_full),
    }


def _in_full(case: Case, solution: Solution) -> Result:
    life, mission = solution.life, case.mission
    curves = life.curves(mission.horizon, CURVE_POINTS)
    curves = curves._replace(states=_likeliest(curves.states))  # the rest would fill the memory
    ending = curves if curves.times[-1] == mission.time else life.curves(mission.time, 1)
    result = _headline(case, solution, ending, in_full=True)
    result |= safety.causes(solution, result["failure_probability"])
    result["replacement"] = maintenance.each_part(solution, mission)
    modes = solution.modes or [Mode("healthy", 1.0, life)]
    chances = [result["reliability"]]
    chances += [1 - failure_probability(m.life, mission.time) if m.life else 0.0 for m in modes[1:]]
    result["modes"] = [
        {"name": mode.name, "effectiveness": mode.effectiveness, "mission_reliability": chance}
        | dict(mode.facts)
        for mode, chance in zip(modes, chances, strict=True)
    ]
    result["curve"] = {
        "t": curves.times,
        "reliability": curves.reliability,
        "failure_probability": curves.failure,
    }
    result["states"] = curves.states
    result[case.method] = solution.figures | solution.details()
    return result | {"notes": solution.notes}


def _likeliest(states: Mapping[str, Any]) -> dict[str, Any]:
    names = [name for name, values in states.items() if values.max() > 0]
    shown = set(sorted(names, key=lambda name: -states[name].max())[:_MOST_STATES_SHOWN])
    kept = {name: states[name].copy() for name in names if name in shown}
    if rest := [states[name] for name in names if name not in shown]:
        kept[f"{len(rest):,} other states"] = sum(rest)
    return kept


def _plain(value: Any) -> Any:
    """As JSON's own types. What is unknown or infinite is left out, as in every message."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        items = ((key, _plain(each)) for key, each in value.items())
        return {key: each for key, each in items if each is not None}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.15g}") if math.isfinite(value) else None
    return value
