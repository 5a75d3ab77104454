"""Solves a model, with its variants and a sweep, and gathers the result as JSON-ready data."""

import math
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from models.reliability.life import Curves, failure_probability
from models.reliability.progress import track
from models.reliability.validation import ModelError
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
_MAX_STATES_SHOWN = 40  # in the result; the others are summed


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

    solution = _with_case_label(case, case.solve)
    result = _with_case_label(case, lambda: _full_result(case, solution))
    if variants:
        result["variants"] = [
            {"name": n} | _brief_result(variants[n]) for n in track(others, "variants")
        ]
    if sweep:
        rows = [
            {"value": value} | _brief_result(cases[value]) for value in track(list(cases), "sweep")
        ]
        result["sweep"] = {"parameter": swept, "points": rows}
    heading = {"format": RESULT_FORMAT, "model": about, "method": case.method}
    heading |= {"illustrative": illustrative, "time_unit": top.scope.unit}
    return _json_ready(heading | result), solution


def read_case(file: ModelFile, variant: str | None, values: Mapping[str, str], label: str) -> Case:
    try:
        top = file.section(variant, values)
        top.allow_only((*_KEYS, "target", "parameters", "variants", "maintenance", *METHODS))
        method, time = top.one_of(*METHODS), top.number("mission_time", TIME)
        maintenance_times, ceiling = maintenance.read(top, method)
        hour = SECONDS["h"] / SECONDS[top.scope.unit]
        target = top.number("target", POSITIVE_RATE, None)
        mission = Mission(
            time, top.number("horizon", TIME, time), maintenance_times, hour, target, ceiling
        )
        # Imported on demand, since only one method needs the simulator.
        read = import_module(f"monitor.analysis.methods.{method}").read
        return Case(label, top, method, mission, read(top.table(method), mission))
    except np.linalg.LinAlgError as error:
        raise ConfigError(f"{label}{method}: cannot be solved: {error}") from None
    except ConfigError as error:
        raise ConfigError(f"{label}{error}") from None


def _with_case_label(case: Case, work: Callable[[], Any]) -> Any:
    """Runs `work`, and reports any error as a `ConfigError` that names the case."""
    try:
        return work()
    except ConfigError as error:
        raise ConfigError(f"{case.label}{error}") from None
    except (ModelError, np.linalg.LinAlgError) as error:
        raise ConfigError(f"{case.label}{case.method}: cannot be solved: {error}") from None


def _brief_result(case: Case) -> Result:
    def work() -> Result:
        solution = case.solve()
        return _main_figures(case, solution, solution.life.curves(case.mission.time, 1))

    return dict(_with_case_label(case, work))


def _main_figures(
    case: Case, solution: Solution, mission_curves: Curves, in_full: bool = False
) -> Result:
    maintenance_times = case.mission.maintenance
    return {
        "mission_time": case.mission.time,
        "reliability": mission_curves.reliability[-1],
        "failure_probability": mission_curves.failure[-1],
        **safety.rate_against_target(mission_curves, case.mission),
        "mttf": solution.life.mttf(),
        case.method: solution.figures,
        "maintenance": maintenance_times
        and maintenance.periodic_plan(solution, maintenance_times, in_full),
    }


def _full_result(case: Case, solution: Solution) -> Result:
    life, mission = solution.life, case.mission
    curves = life.curves(mission.horizon, CURVE_POINTS)
    # Keeping every state's curve would take too much memory.
    curves = curves._replace(states=_likeliest_states(curves.states))
    mission_curves = curves if curves.times[-1] == mission.time else life.curves(mission.time, 1)
    result = _main_figures(case, solution, mission_curves, in_full=True)
    result |= safety.causes(solution, result["failure_probability"])
    result["replacement"] = maintenance.replacement_plan(solution, mission)
    modes = solution.modes or [Mode("healthy", 1.0, life)]
    reliabilities = [result["reliability"]]
    reliabilities += [
        1 - failure_probability(m.life, mission.time) if m.life else 0.0 for m in modes[1:]
    ]
    result["modes"] = [
        {"name": mode.name, "effectiveness": mode.effectiveness, "mission_reliability": reliability}
        | dict(mode.details)
        for mode, reliability in zip(modes, reliabilities, strict=True)
    ]
    result["curve"] = {
        "t": curves.times,
        "reliability": curves.reliability,
        "failure_probability": curves.failure,
    }
    result["states"] = curves.states
    result[case.method] = solution.figures | solution.details()
    return result | {"notes": solution.notes}


def _likeliest_states(states: Mapping[str, Any]) -> dict[str, Any]:
    names = [name for name, values in states.items() if values.max() > 0]
    shown = set(sorted(names, key=lambda name: -states[name].max())[:_MAX_STATES_SHOWN])
    kept = {name: states[name].copy() for name in names if name in shown}
    if rest := [states[name] for name in names if name not in shown]:
        kept[f"{len(rest):,} other states"] = sum(rest)
    return kept


def _json_ready(value: Any) -> Any:
    """`value` in JSON's types. What is unknown or infinite is left out, as in every message."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        items = ((key, _json_ready(each)) for key, each in value.items())
        return {key: each for key, each in items if each is not None}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_json_ready(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.15g}") if math.isfinite(value) else None
    return value
