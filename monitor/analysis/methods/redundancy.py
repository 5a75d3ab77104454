"""`[redundancy]`: blocks of k out of n, in series and in parallel."""

from collections.abc import Mapping
from typing import Any

from models.reliability.block_diagram import MAX_MEMBERS
from models.reliability.block_markov import BlockMarkovModel
from models.reliability.life import failure_probability
from models.reliability.redundancy import Group
from models.reliability.redundancy_design import check_theorems, first_order, needed_coverage
from models.reliability.series_system import SeriesSystem, independent_parts, system_life
from monitor.analysis.methods import Mission, Solution, Solver, WearOut
from monitor.analysis.methods.block_graph import BlockGraph
from monitor.analysis.methods.group_builder import GroupBuilder, recovery_notes
from monitor.analysis.methods.unit_hazards import HazardReader
from monitor.analysis.section import PROBABILITY, Section
from monitor.errors import brief


def read(table: Section, mission: Mission) -> Solver:
    table.allow_only(("system", "blocks", "compare", "target"))
    blocks = table.table("blocks")
    if not blocks.data:
        raise table.error("blocks", "give at least one")
    top = table.choice("system", blocks.data, *(blocks.data if len(blocks.data) == 1 else ()))
    graph = BlockGraph(blocks)
    for name in sorted(blocks.data.keys() - graph.descendants(top)):
        raise blocks.error(name, f"is no part of the system, {brief(top)}")
    graph.find_shared()

    def built(builder: GroupBuilder) -> Group:
        return builder.checked(builder.group(top))

    system = built(builder := GroupBuilder(graph))
    used, wearing = builder.built, builder.hazards.wearing

    levels: dict[int, Group] = {}
    if "compare" in table:
        compare = table.table("compare").allow_only(("block", "n"))
        compared, counts = compare.choice("block", used), compare.items("n")
        if "n" not in blocks.table(compared):
            raise compare.error("block", f"{brief(compared)} has no n to vary")
        if not counts.data:
            raise compare.error("n", "give at least one")
        for index in counts.data:
            n = counts.integer(index, 1, MAX_MEMBERS)
            levels[n] = built(GroupBuilder(graph, n={compared: n}))
    if "target" in table:
        target = table.table("target").allow_only(("block", "failure_probability"))
        improved = target.choice("block", used)
        max_failure = target.number("failure_probability", PROBABILITY)
        if not max_failure:
            raise target.error("failure_probability", "must be above 0")

    def failure_of(group: Group) -> float:
        return failure_probability(system_life(group), mission.time)

    def details(states: int) -> dict[str, Any]:
        checked = {name: check_theorems(group, mission.time) for name, group in used.items()}
        entries: dict[str, Any] = {
            "states": states,
            "without_recovery": failure_of(system.without_recovery()),
            "first_order": first_order(system, mission.time),
            "groups": {name: each for name, each in checked.items() if each},
        }
        if levels:
            rows = [{"n": n, "failure_probability": failure_of(each)} for n, each in levels.items()]
            best = min(rows, key=lambda row: row["failure_probability"])["n"]
            entries["compare"] = {"block": compared, "levels": rows, "best": best}
        if "target" in table:

            def failure_with(coverage: float) -> float:
                return failure_of(built(GroupBuilder(graph, coverage={improved: coverage})))

            entries["target"] = {
                "block": improved,
                "failure_probability": max_failure,
                "coverage": needed_coverage(failure_with, max_failure),
                "at_full_coverage": failure_with(1.0),
            }
        return entries

    def life_at(ages: Mapping[str, float]) -> SeriesSystem:
        return system_life(built(GroupBuilder(graph, HazardReader(ages))))

    def solve() -> Solution:
        parts = {name: BlockMarkovModel(part) for name, part in independent_parts(system).items()}
        life = SeriesSystem(parts)
        return Solution(
            life,
            lambda: details(sum(len(part.names) for part in parts.values())),
            chains=None if wearing else lambda: [part.chain() for part in parts.values()],
            notes=graph.notes() + recovery_notes(system),
            causes=lambda: life.causes(mission.time),
            single_points=life.single_points,
            wear_out=WearOut(wearing, life_at),
        )

    return solve
