"""`[markov]`: a continuous-time chain, given state by state."""

from collections.abc import Callable, Sequence

import numpy as np

from models.reliability import checks
from models.reliability.chain import Chain
from models.reliability.life import Life
from monitor.analysis.methods import Mission, Mode, Solution, Solver
from monitor.analysis.section import PROBABILITY, RATE, SIGNED_RATE, Section


def read(table: Section, mission: Mission) -> Solver:
    table.only(("states", "generator", "transitions", "failed", "start", "effectiveness"))
    numbers = {name: number for number, name in enumerate(table.names("states", []))}
    with table.blame():
        checks.check_size("states", len(numbers))
        if table.one_of("generator", "transitions") == "generator":
            written = table.matrix("generator", SIGNED_RATE)
            rates = checks.generator("generator", written, len(numbers) or None)
            numbers = numbers or {str(number): number for number in range(len(rates))}
            moves = [(at, to, rates[at, to]) for at, to in np.argwhere(rates)]
        else:
            moves = _transitions(table, numbers)
        listed = table.items("failed")
        failed = [numbers[listed.choice(index, numbers)] for index in listed.data]
        if not failed:
            raise table.error("failed", "name at least one state")

        def starting_in(name: str) -> Chain:
            return Chain(list(numbers), moves, failed, start=numbers[name])

        start = table.choice("start", numbers, next(iter(numbers)))
        chain = starting_in(start)
    modes = diagnosable_modes(
        table,
        list(numbers),
        start,
        lambda name: None if numbers[name] in failed else starting_in(name),
    )
    return lambda: Solution(
        chain, lambda: {"states": len(numbers)}, chains=lambda: [chain], modes=modes
    )


def diagnosable_modes(
    table: Section, names: Sequence[str], healthy: str, life_from: Callable[[str], Life | None]
) -> list[Mode]:
    """The modes that the table `effectiveness` ties to what is left of a weak rotor."""
    levels = table.table("effectiveness", {}).only(names, "no such mode")
    weak = {name: levels.number(name, PROBABILITY) for name in levels.data if name != healthy}
    return [Mode(name, level, life_from(name)) for name, level in ({healthy: 1.0} | weak).items()]


def _transitions(table: Section, numbers: dict[str, int]) -> list[tuple[int, int, float]]:
    """With no list of states, each is added to `numbers` where it first appears."""
    listed, moves = table.items("transitions"), []
    for index in listed.data:
        row = listed.items(index)
        if len(row.data) != 3:
            raise listed.error(index, "expected [from, to, rate]")
        at, to = (
            numbers[row.choice(end, numbers)]
            if "states" in table
            else numbers.setdefault(row.text(end), len(numbers))
            for end in ("[1]", "[2]")
        )
        if at == to:
            raise listed.error(index, "leads from a state to itself")
        moves.append((at, to, row.number("[3]", RATE)))
    checks.check_size("transitions", len(numbers))
    return moves
