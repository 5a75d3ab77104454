"""The tables that belong to one method. Each function has its method's name."""

from collections.abc import Iterator
from typing import Any

from monitor.analysis.output.figures import Table, chance, number, rough, small, timed, yes

Part = dict[str, Any]

_MOST_ROWS = 40


def multirotor(own: Part, result: Part) -> Iterator[Table]:
    rows = [
        ("Frame", own["frame"]),
        ("Hover thrust", f"{100 * own['hover_thrust']:.3g} % of the most"),
        (
            "Controllable sets",
            ", ".join(f"{n} with {k} lost" for k, n in enumerate(own["controllable_sets"])),
        ),
        ("Coverage of a loss", chance(own["coverage"])),
    ]
    yield Table("Airframe", (), rows)
    indices = [own["acai"], *own["acai_without"]]
    modes = [
        (mode["name"], f"{index:.4f}", yes(index > 0), chance(mode["mission_reliability"]))
        for mode, index in zip(result["modes"], indices, strict=True)
    ]
    headings = ("", f"ACAI ({own['acai_unit']})", "controllable", "mission reliability")
    yield Table("Control authority", headings, modes)


def redundancy(own: Part, result: Part) -> Iterator[Table]:
    rows = [
        ("Exact chain", f"{small(result['failure_probability'])} ({own['states']:,} states)"),
        ("Without recovery times", small(own["without_recovery"])),
        ("Single failures alone (eq. 9)", small(own["first_order"])),
    ]
    yield Table("Failure probability", (), rows)
    for name, group in own["groups"].items():
        first, second = group["theorem_1"], group["theorem_2"]
        theorems = [
            (
                label,
                small(value),
                yes(each["holds"]),
                *map(rough, map(each.get, ("threshold", "bound", "error"))),
            )
            for label, value, each in (
                ("Theorem 1: nλT(1 − c0)", group["approximation"], first),
                ("Theorem 2: no recovery", group["without_recovery"], second),
            )
        ]
        if not second["bound"]:  # there is no recovery time to leave out
            theorems.pop()
        headings = ("", "failure", "applies", "1 − c0 ≫", "bound", "error")
        yield Table(
            f"{name}, alone", headings, [("Exact", small(group["exact"]), *[""] * 4), *theorems]
        )
    if compare := own.get("compare"):
        levels = [
            (
                str(each["n"]),
                small(each["failure_probability"]),
                "best" * (each["n"] == compare["best"]),
            )
            for each in compare["levels"]
        ]
        yield Table(f"Redundancy of {compare['block']}", ("n", "failure probability", ""), levels)
    if target := own.get("target"):
        needed = chance(target["coverage"]) if "coverage" in target else "none is enough"
        rows = [
            (f"Coverage that {target['block']} needs", needed),
            ("Failure probability at coverage 1", small(target["at_full_coverage"])),
        ]
        yield Table(f"For a failure probability of {target['failure_probability']:g}", (), rows)


def coverage(own: Part, result: Part) -> Iterator[Table]:
    rows = [
        ("β", f"{number(own['beta'])} ({own['criterion']})"),
        ("det Υ", number(own["determinant"])),
        ("State", own["distribution"]),
        ("Truncation bound", f"{rough(own['truncation_bound'])} (depth {own['depth']})"),
    ]
    yield Table("Before any fault", (), rows)
    alike: dict[tuple[str, ...], list[str]] = {}  # faults of one kind that fare alike share a row
    for each in own["sequences"]:
        bounds = (chance(each.get(f"{name}_coverage")) for name in ("ellipsoid", "reach"))
        outcome = (rough(each["rate"]), *bounds, each.get("reason", ""))
        alike.setdefault((" > ".join(each["kinds"]), *outcome), []).append(
            " > ".join(each["faults"])
        )
    lines = [
        (f"{kinds} (×{len(names)})" if len(names) > 1 else names[0], *cells)
        for (kinds, *cells), names in alike.items()
    ]
    if len(lines) > _MOST_ROWS:
        lines[_MOST_ROWS:] = [(f"{len(lines) - _MOST_ROWS} more, in the JSON", *[""] * 4)]
    headings = ("faults", f"rate (/{result['time_unit']})", "ellipsoid", "reach set", "reason")
    yield Table("Coverage of the last fault", headings, lines)
    bounds_used = [
        (label + " (used)" * (own["bound"] == name), small(own["failure_probability_by"][name]))
        for name, label in (("ellipsoid", "The paper's ellipsoid"), ("reach", "The reach set"))
    ]
    yield Table("Failure probability by each bound", (), bounds_used)


def semi_markov(own: Part, result: Part) -> Iterator[Table]:
    rows = [
        (
            label + " (used)" * (own["solution"] == key.replace("_", "-")),
            chance(own[key]["mission_reliability"]),
            timed(own.get(f"mttf_{key}"), result["time_unit"]),
        )
        for label, key in (("Exact", "exact"), ("Theorem 1", "theorem_1"))
    ]
    yield Table("Solutions", ("", "reliability", "MTTF"), rows)
    sampled = ""
    if "accuracy" in (sampling := own.get("sampling", {})):
        sampled = ", ±{accuracy:g} at confidence {confidence:g} ({samples:,} samples)".format(
            **sampling
        )
    headings = ("fault mode", *(f"FDI {mode}" for mode in range(len(own["gamma"][0]))))
    for key, name in (
        ("gamma", f"γ: the chance of meeting the objective{sampled}"),
        ("pi", "π: the FDI's mode in the long run"),
        ("w", "w: its mode while the objective is met"),
        ("v", "v: its mode while it is violated"),
    ):
        lines = [
            (mode, *(f"{x:.4f}" for x in row))
            for mode, row in zip(own["modes"], own[key], strict=True)
        ]
        yield Table(name, headings, lines)


def cycles(own: Part, result: Part) -> Iterator[Table]:
    if "dependent" not in own:
        return
    modes = list(own["curves"])
    labels = {
        "dependent": "Exhaustive search",
        "gradient": f"Gradient search, {own['gradient']['iterations']} steps",
        "given": "As given",
    }
    rows = [
        (
            label,
            *(timed(own[key]["periods"].get(mode), result["time_unit"], "never") for mode in modes),
            f"{own[key]['availability']:.6f}"
            if own[key]["availability"] < 0.9999
            else chance(own[key]["availability"]),
        )
        for key, label in labels.items()
        if key in own
    ]
    headings = ("", *(f"period when {mode}" for mode in modes), "availability")
    yield Table("Maintenance that follows the FDI", headings, rows)


def vehicle(own: Part, result: Part) -> Iterator[Table]:
    unit, coverages = result["time_unit"], ("ellipsoid_coverage", "reach_coverage", "wear_coverage")
    rows = [
        (
            mode["name"],
            *(f"{mode[key]:.4f}" if key in mode else "-" for key in coverages),
            f"{mode['detected']:.0%}" if "detected" in mode else "-",
            rough(mode.get("detection_seconds")),
            chance(mode["mission_reliability"]),
        )
        for mode in result["modes"]
    ]
    headings = ("mode", "ellipsoid", "reach set", "by wear", "detected", "delay (s)", "mission")
    yield Table(
        f"Rotor losses, and their coverage (the {own['bound']} bound is used)", headings, rows
    )
    if reasons := [(mode["name"], mode["reason"]) for mode in result["modes"] if "reason" in mode]:
        yield Table("Why a sudden loss is not covered", (), reasons)
    facts = [
        ("Flights for each level", str(own["flights"])),
        ("False alarms", f"{own['false_alarms']} in {timed(round(own['healthy_seconds']), 's')}"),
        ("Their rate, at most (95 %)", f"{rough(own['false_alarm_rate_95'])} /{unit}"),
        ("MTTF at that rate", timed(own.get("mttf_at_rate_95"), unit)),
    ]
    yield Table("Fault-injection campaign", (), facts)
