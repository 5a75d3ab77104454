"""`[markov]`: a continuous-time chain, given state by state."""

from collections.abc import Callable, Sequence

import numpy as np

from models.reliability import validation
from models.reliability.life import Life
from models.reliability.markov_chain import Chain
from models.reliability.progress import track
from monitor.analysis.methods import Mission, Mode, Solution, Solver
from monitor.analysis.section import PROBABILITY, RATE, SIGNED_RATE, Section
from monitor.errors import brief, suggest

_MAX_NOTES = 5  # of each kind


def read(table: Section, mission: Mission) -> Solver:
    table.allow_only(("states", "generator", "transitions", "failed", "start", "effectiveness"))
    numbers = {name: number for number, name in enumerate(table.names("states", []))}
    with table.locating_errors():
        validation.check_size("states", len(numbers))
        if table.one_of("generator", "transitions") == "generator":
            written = table.matrix("generator", SIGNED_RATE)
            rates = validation.generator("generator", written, len(numbers) or None)
            numbers = numbers or {str(number): number for number in range(len(rates))}
            transitions = [
                (source, target, rates[source, target]) for source, target in np.argwhere(rates)
            ]
        else:
            transitions = _transitions(table, numbers)
        listed = table.items("failed")
        failed = [numbers[listed.choice(index, numbers)] for index in listed.data]
        if not failed:
            raise table.error("failed", "name at least one state")

        def starting_in(name: str) -> Chain:
            return Chain(list(numbers), transitions, failed, start=numbers[name])

        start = table.choice("start", numbers, next(iter(numbers)))
        chain = starting_in(start)
    notes = _suspect_state_notes(chain, transitions)
    modes = diagnosable_modes(
        table,
        list(numbers),
        start,
        lambda name: None if numbers[name] in failed else starting_in(name),
    )
    return lambda: Solution(
        chain,
        lambda: {"states": len(numbers)},
        chains=lambda: [chain],
        modes=modes,
        notes=notes,
        causes=lambda: {
            f"{source} → {target}": p for (source, target), p in chain.endings(mission.time).items()
        },
        single_points=lambda: _single_points(chain),
    )


def _single_points(chain: Chain) -> dict[str, float]:
    failed_targets = (
        target for target in chain.rates[[chain.start]].indices if chain.failed[target]
    )
    return {f"{chain.names[chain.start]} → {chain.names[target]}": 1.0 for target in failed_targets}


def _suspect_state_notes(chain: Chain, transitions: Sequence[tuple[int, int, float]]) -> list[str]:
    """Notes on what is allowed but is usually a mistake: dead ends, unreachable states, repairs."""
    names, failed = chain.names, chain.failed
    written = np.array(transitions, dtype=float).reshape(-1, 3)
    has_exit, has_entry = (np.isin(np.arange(len(names)), ends) for ends in written.T[:2])
    has_entry[chain.start] = True
    repairs = written[failed[written[:, 0].astype(int)] & (written[:, 2] > 0), 0]

    def spelling_hint(state: int) -> str:
        hint = suggest(names[state], (name for name in names if name != names[state]))
        return f" If it is misspelt, {hint}" if hint.endswith("?") else ""

    kinds = (
        (
            ~has_exit & ~failed,
            "Nothing leaves the state {}, and it is not failed, so it is safe for ever.",
        ),
        (~has_entry, "Nothing leads to the state {}, so it does not count."),
    )
    notes = []
    for states, text in kinds:
        found = np.flatnonzero(states)
        notes += [
            text.format(brief(names[state])) + spelling_hint(state) for state in found[:_MAX_NOTES]
        ]
        if len(found) > _MAX_NOTES:
            notes.append(f"The same holds for {len(found) - _MAX_NOTES:,} more states.")
    return notes + [
        f"The transitions out of the failed state {brief(names[int(state)])} are ignored: the "
        "figures are for the first failure. [maintenance] gives an availability with repair."
        for state in np.unique(repairs)[:_MAX_NOTES]
    ]


def diagnosable_modes(
    table: Section, names: Sequence[str], healthy: str, life_from: Callable[[str], Life | None]
) -> list[Mode]:
    """The modes to which the table `effectiveness` gives a weak rotor's effectiveness."""
    levels = table.table("effectiveness", {}).allow_only(names, "no such mode")
    weak = {name: levels.number(name, PROBABILITY) for name in levels.data if name != healthy}
    return [Mode(name, level, life_from(name)) for name, level in ({healthy: 1.0} | weak).items()]


def _transitions(table: Section, numbers: dict[str, int]) -> list[tuple[int, int, float]]:
    """With no list of states, each is added to `numbers` where it first appears."""
    listed, transitions = table.items("transitions"), []
    for index in track(list(listed.data), "reading the transitions"):
        row = listed.items(index)
        if len(row.data) != 3:
            raise listed.error(index, "expected [from, to, rate]")
        source, target = (
            numbers[row.choice(end, numbers)]
            if "states" in table
            else numbers.setdefault(row.text(end), len(numbers))
            for end in ("[1]", "[2]")
        )
        if source == target:
            raise listed.error(index, "leads from a state to itself")
        transitions.append((source, target, row.number("[3]", RATE)))
    validation.check_size("transitions", len(numbers))
    return transitions
