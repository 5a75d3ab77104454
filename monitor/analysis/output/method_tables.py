"""The tables that belong to one method. Each function has its method's name."""

from collections.abc import Iterator
from typing import Any

from monitor.analysis.output.formatting import (
    Table,
    number,
    probability,
    six_digits,
    three_digits,
    with_unit,
    yes_no,
)

Json = dict[str, Any]

_MAX_ROWS = 40


def multirotor(details: Json, result: Json) -> Iterator[Table]:
    rows = [
        ("Frame", details["frame"]),
        ("Hover thrust", f"{100 * details['hover_thrust']:.3g} % of the most"),
        (
            "Controllable sets",
            ", ".join(f"{n} with {k} lost" for k, n in enumerate(details["controllable_sets"])),
        ),
        ("Coverage of a loss", probability(details["coverage"])),
    ]
    yield Table("Airframe", (), rows)
    indices = [details["acai"], *details["acai_without"]]
    modes = [
        (mode["name"], f"{index:.4f}", yes_no(index > 0), probability(mode["mission_reliability"]))
        for mode, index in zip(result["modes"], indices, strict=True)
    ]
    headings = ("", f"ACAI ({details['acai_unit']})", "controllable", "mission reliability")
    yield Table("Control authority", headings, modes)


def redundancy(details: Json, result: Json) -> Iterator[Table]:
    rows = [
        (
            "Exact chain",
            f"{six_digits(result['failure_probability'])} ({details['states']:,} states)",
        ),
        ("Without recovery times", six_digits(details["without_recovery"])),
        ("Single failures alone (eq. 9)", six_digits(details["first_order"])),
    ]
    yield Table("Failure probability", (), rows)
    for name, group in details["groups"].items():
        first, second = group["theorem_1"], group["theorem_2"]
        theorems = [
            (
                label,
                six_digits(value),
                yes_no(each["holds"]),
                *map(three_digits, map(each.get, ("threshold", "bound", "error"))),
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
            f"{name}, alone",
            headings,
            [("Exact", six_digits(group["exact"]), *[""] * 4), *theorems],
        )
    if compare := details.get("compare"):
        levels = [
            (
                str(each["n"]),
                six_digits(each["failure_probability"]),
                "best" * (each["n"] == compare["best"]),
            )
            for each in compare["levels"]
        ]
        yield Table(f"Redundancy of {compare['block']}", ("n", "failure probability", ""), levels)
    if target := details.get("target"):
        needed = probability(target["coverage"]) if "coverage" in target else "none is enough"
        rows = [
            (f"Coverage that {target['block']} needs", needed),
            ("Failure probability at coverage 1", six_digits(target["at_full_coverage"])),
        ]
        yield Table(f"For a failure probability of {target['failure_probability']:g}", (), rows)


def coverage(details: Json, result: Json) -> Iterator[Table]:
    rows = [
        ("β", f"{number(details['beta'])} ({details['criterion']})"),
        ("det Υ", number(details["determinant"])),
        ("State", details["distribution"]),
        (
            "Truncation bound",
            f"{three_digits(details['truncation_bound'])} (depth {details['depth']})",
        ),
    ]
    yield Table("Before any fault", (), rows)
    # Faults of one kind with equal outcomes share a row.
    by_outcome: dict[tuple[str, ...], list[str]] = {}
    for each in details["sequences"]:
        bounds = (probability(each.get(f"{name}_coverage")) for name in ("ellipsoid", "reach"))
        outcome = (three_digits(each["rate"]), *bounds, each.get("reason", ""))
        by_outcome.setdefault((" > ".join(each["kinds"]), *outcome), []).append(
            " > ".join(each["faults"])
        )
    lines = [
        (f"{kinds} (×{len(names)})" if len(names) > 1 else names[0], *cells)
        for (kinds, *cells), names in by_outcome.items()
    ]
    if len(lines) > _MAX_ROWS:
        lines[_MAX_ROWS:] = [(f"{len(lines) - _MAX_ROWS} more, in the JSON", *[""] * 4)]
    headings = ("faults", f"rate (/{result['time_unit']})", "ellipsoid", "reach set", "reason")
    yield Table("Coverage of the last fault", headings, lines)
    bounds_used = [
        (
            label + " (used)" * (details["bound"] == name),
            six_digits(details["failure_probability_by"][name]),
        )
        for name, label in (("ellipsoid", "The paper's ellipsoid"), ("reach", "The reach set"))
    ]
    yield Table("Failure probability by each bound", (), bounds_used)


def semi_markov(details: Json, result: Json) -> Iterator[Table]:
    rows = [
        (
            label + " (used)" * (details["solution"] == key.replace("_", "-")),
            probability(details[key]["mission_reliability"]),
            with_unit(details.get(f"mttf_{key}"), result["time_unit"]),
        )
        for label, key in (("Exact", "exact"), ("Theorem 1", "theorem_1"))
    ]
    yield Table("Solutions", ("", "reliability", "MTTF"), rows)
    sampled = ""
    if "accuracy" in (sampling := details.get("sampling", {})):
        sampled = ", ±{accuracy:g} at confidence {confidence:g} ({samples:,} samples)".format(
            **sampling
        )
    headings = ("fault mode", *(f"FDI {mode}" for mode in range(len(details["gamma"][0]))))
    for key, name in (
        ("gamma", f"γ: the chance of meeting the objective{sampled}"),
        ("pi", "π: the FDI's mode in the long run"),
        ("w", "w: its mode while the objective is met"),
        ("v", "v: its mode while it is violated"),
    ):
        lines = [
            (mode, *(f"{x:.4f}" for x in row))
            for mode, row in zip(details["modes"], details[key], strict=True)
        ]
        yield Table(name, headings, lines)


def cycles(details: Json, result: Json) -> Iterator[Table]:
    if "dependent" not in details:
        return
    modes = list(details["curves"])
    labels = {
        "dependent": "Exhaustive search",
        "gradient": f"Gradient search, {details['gradient']['iterations']} steps",
        "given": "As given",
    }
    rows = [
        (
            label,
            *(
                with_unit(details[key]["periods"].get(mode), result["time_unit"], "never")
                for mode in modes
            ),
            f"{details[key]['availability']:.6f}"
            if details[key]["availability"] < 0.9999
            else probability(details[key]["availability"]),
        )
        for key, label in labels.items()
        if key in details
    ]
    headings = ("", *(f"period when {mode}" for mode in modes), "availability")
    yield Table("Maintenance that follows the FDI", headings, rows)


def vehicle(details: Json, result: Json) -> Iterator[Table]:
    unit, coverages = result["time_unit"], ("ellipsoid_coverage", "reach_coverage", "wear_coverage")
    rows = [
        (
            mode["name"],
            *(f"{mode[key]:.4f}" if key in mode else "-" for key in coverages),
            f"{mode['detected']:.0%}" if "detected" in mode else "-",
            three_digits(mode.get("detection_seconds")),
            probability(mode["mission_reliability"]),
        )
        for mode in result["modes"]
    ]
    headings = ("mode", "ellipsoid", "reach set", "by wear", "detected", "delay (s)", "mission")
    yield Table(
        f"Rotor losses, and their coverage (the {details['bound']} bound is used)", headings, rows
    )
    if reasons := [(mode["name"], mode["reason"]) for mode in result["modes"] if "reason" in mode]:
        yield Table("Why a sudden loss is not covered", (), reasons)
    facts = [
        ("Flights for each level", str(details["flights"])),
        (
            "False alarms",
            f"{details['false_alarms']} in {with_unit(round(details['healthy_seconds']), 's')}",
        ),
        ("Their rate, at most (95 %)", f"{three_digits(details['false_alarm_rate_95'])} /{unit}"),
        ("MTTF at that rate", with_unit(details.get("mttf_at_rate_95"), unit)),
    ]
    yield Table("Fault-injection campaign", (), facts)
