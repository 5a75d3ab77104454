"""The tables of a result, for the terminal and the report alike."""

from collections.abc import Iterator, Sequence
from typing import Any

from monitor.analysis.output import method_tables
from monitor.analysis.output.figures import Table, chance, number, rough, small, timed, yes

Result = dict[str, Any]

_MOST_CAUSES = 10


def title(result: Result) -> str:
    model = result["model"]
    changes = [model["variant"]] if "variant" in model else []
    changes += [f"{name} = {value}" for name, value in model.get("set", {}).items()]
    return str(model["name"]) + (f" ({', '.join(changes)})" if changes else "")


def answer(result: Result) -> str:
    """For a multirotor, what its operator asks first."""
    if not (own := result.get("multirotor")):
        return ""
    every, survived = range(1, len(own["acai_without"]) + 1), own["survives_loss_of"]
    yaw = "With yaw held" if own["yaw"] == "held" else "With yaw given up"
    if len(survived) == len(every):
        return f"{yaw}, it can survive the loss of any one rotor."
    text = f"{yaw}, it cannot survive the loss of any rotor."
    if survived:
        fatal = _rotors([rotor for rotor in every if rotor not in survived])
        text = f"{yaw}, it can survive the loss of {_rotors(survived)}, but not of {fatal}."
    if len(spinning := own.get("survives_with_yaw_free", [])) > len(survived):
        which = "any one" if len(spinning) == len(every) else _rotors(spinning)
        text += f"\nAn autopilot that gives up yaw could survive the loss of {which}."
    return text


def _rotors(numbers: Sequence[int]) -> str:
    *others, last = map(str, numbers)
    return f"rotor {', '.join(others)} or {last}" if others else f"rotor {last}"


def notes(result: Result) -> list[str]:
    made_up = ["The rates are illustrative: they describe no real system."]
    return (made_up if result["illustrative"] else []) + list(result["notes"])


def tables(result: Result) -> Iterator[Table]:
    unit, own = result["time_unit"], result[result["method"]]
    at_least = "at least " if own.get("truncation_bound") and "mttf" in result else ""
    rows = [
        ("Mission time", timed(result["mission_time"], unit)),
        ("Reliability", chance(result["reliability"])),
        ("Failure probability", small(result["failure_probability"])),
        ("Failure rate", _per_hour(result.get("failure_rate"))),
        ("MTTF", at_least + timed(result.get("mttf"), unit)),
    ]
    if target := result.get("target"):
        verdict = "met" if target["met"] else "NOT MET"
        rows.insert(-1, ("Target", f"{_per_hour(target['failure_rate'])}: {verdict}"))
    yield Table("Reliability", (), rows)
    yield from _safety(result)
    if show := getattr(method_tables, result["method"], None):
        yield from show(own, result)
    if len(result["modes"]) > 1 and result["method"] not in ("vehicle", "multirotor"):
        modes = [
            (mode["name"], number(mode["effectiveness"]), chance(mode["mission_reliability"]))
            for mode in result["modes"]
        ]
        yield Table("From each mode", ("mode", "effectiveness", "mission reliability"), modes)
    if "maintenance" in result:
        yield _periodic(result["maintenance"], unit)
    if "replacement" in result:
        yield from _replacement(result["replacement"], unit)
    if "variants" in result:
        cases = [("as given", result), *((each["name"], each) for each in result["variants"])]
        yield _compared("Variants", "variant", cases, result)
    if sweep := result.get("sweep"):
        cases = [(number(each["value"]), each) for each in sweep["points"]]
        yield _compared("Sweep", sweep["parameter"], cases, result)


def _per_hour(rate: float | None) -> str:
    return "infinite" if rate is None else f"{rate:.3e} /h"


def _safety(result: Result) -> Iterator[Table]:
    causes = [(each["name"], each["share"]) for each in result["causes"]]
    if len(rest := causes[_MOST_CAUSES:]) > 1:
        causes[_MOST_CAUSES:] = [("the rest", sum(share for _, share in rest))]
    if causes:
        yield Table("Causes", (), [(name, f"{100 * share:.3g} %") for name, share in causes])
    alike: dict[str, list[str]] = {}
    for each in result["single_points"]:
        when = "always" if each["chance"] == 1 else f"{100 * each['chance']:.3g} % of the time"
        alike.setdefault(f"fatal {when}", []).append(each["name"])
    rows = [(when, "; ".join(names)) for when, names in alike.items()]
    yield Table("Single points of failure", (), rows or [("none", "")])


def _replacement(plan: dict[str, Any], unit: str) -> Iterator[Table]:
    rate = _per_hour(plan.get("worst_failure_rate"))
    rows = [("Worst mission" if plan["met"] else "With every part new", rate)]
    if "ceiling" in plan:
        verdict = "kept" if plan["met"] else "NOT KEPT, whatever is replaced"
        rows.append(("Ceiling", f"{_per_hour(plan['ceiling'])}: {verdict}"))
    yield Table("Risk between replacements", (), rows)
    parts = [
        (
            part["name"],
            f"{number(float(rough(part['period'])))} {unit}" if "period" in part else "never",
            timed(part["age"], unit) + ", OVERDUE" * (part.get("due_in", 1) <= 0),
            part["reason"],
        )
        for part in plan["parts"]
    ]
    if parts:
        yield Table("Replacement", ("part", "at the age of", "oldest now", "why"), parts)


def _periodic(plan: dict[str, Any], unit: str) -> Table:
    rows = [
        ("Best period", timed(plan.get("period"), unit, "none: maintenance does not pay")),
        ("Availability", chance(plan["availability"])),
        ("With no maintenance", chance(plan["availability_without"])),
    ]
    if given := plan.get("given"):
        rows.append((f"Every {timed(given['period'], unit)}", chance(given.get("availability"))))
    limit, threshold = rough(plan.get("f_limit"), "infinite"), rough(plan["f_threshold"])
    rows.append(
        (
            "Theorem 4 says it pays",
            f"{yes(plan['theorem_4'])} (f → {limit}; needs under {threshold})",
        )
    )
    return Table("Periodic maintenance", (), rows)


def _compared(
    name: str, heading: str, cases: Sequence[tuple[str, Result]], result: Result
) -> Table:
    columns = [_columns(case, result["time_unit"]) for _, case in cases]
    for fault, cells in _changing_coverages([case for _, case in cases]).items():
        for each, cell in zip(columns, cells, strict=True):
            each[f"coverage: {fault}"] = cell
    headings = list(dict.fromkeys(key for each in columns for key in each))
    rows = [
        (label, *(each.get(key, "-") for key in headings))
        for (label, _), each in zip(cases, columns, strict=True)
    ]
    return Table(name, (heading, *headings), rows)


def _changing_coverages(cases: Sequence[Result]) -> dict[str, tuple[str, ...]]:
    """Of the first few faults whose coverage differs between the cases, each in its own way."""
    firsts = [case.get("coverage", {}).get("first_faults", {}) for case in cases]
    found: dict[tuple[str, ...], str] = {}
    for fault in firsts[0]:
        cells = tuple(chance(each.get(fault)) for each in firsts)
        if len(set(cells)) > 1 and len(found) < 3:
            found.setdefault(cells, fault)
    return {fault: cells for cells, fault in found.items()}


def _columns(case: Result, unit: str) -> dict[str, str]:
    columns = {
        "failure probability": small(case["failure_probability"]),
        f"MTTF ({unit})": number(case.get("mttf"), "infinite"),
    }
    if "target" in case:
        columns["target"] = "met" if case["target"]["met"] else "not met"
    if "semi_markov" in case:
        columns["by Theorem 1"] = number(case["semi_markov"].get("mttf_theorem_1"), "infinite")
    if "coverage" in case:
        columns["truncation bound"] = rough(case["coverage"]["truncation_bound"])
    if plan := case.get("maintenance"):
        columns[f"period ({unit})"] = number(plan.get("period"), "none")
        columns["availability"] = chance(plan["availability"])
    if dependent := case.get("cycles", {}).get("dependent"):
        periods = ", ".join(map(number, dependent["periods"].values())) or "none"
        columns["following the FDI"] = f"{periods}; {chance(dependent['availability'])}"
    return columns
