"""Writes Markov chains in PRISM's language, which Storm reads too."""

from collections.abc import Iterator, Sequence

import numpy as np

from .chain import Chain, whole_cycles


def to_prism(chains: Sequence[Chain], mission_time: float, remarks: Sequence[str] = ()) -> str:
    """One module for each of the independent `chains`. The system has failed when any one has."""
    step = chains[0].step
    bound = whole_cycles(mission_time, step) if step else repr(float(mission_time))
    lines = [
        *(f"// {_plain(remark)}" for remark in remarks),
        f'// Failure probability: P=? [ F<={bound} "failed" ]',
        '// MTTF: R{"time"}=? [ F "failed" ]',
        "dtmc" if step else "ctmc",
    ]
    for number, chain in enumerate(chains, start=1):
        lines += ["", f"module part{number}", *_module(chain, f"s{number}"), "endmodule"]
    failed = " | ".join(
        f"s{number}>={np.count_nonzero(~chain.failed)}" for number, chain in enumerate(chains, 1)
    )
    lines += ["", f'label "failed" = {failed};', ""]
    lines += ['rewards "time"', f"  true : {float(step or 1)!r};", "endrewards", ""]
    return "\n".join(lines)


def _module(chain: Chain, variable: str) -> Iterator[str]:
    order = np.argsort(chain.failed, kind="stable")  # the failed states come last
    number = np.argsort(order)
    yield f"  {variable} : [0..{len(order) - 1}] init {number[chain.start]};"
    for state in order:
        row = slice(*chain.rates.indptr[state : state + 2])
        moves = dict(zip(chain.rates.indices[row], chain.rates.data[row].tolist(), strict=True))
        staying = 1.0 - sum(moves.values())
        if not moves or (chain.step and staying > 1e-15):  # a state with no move is a deadlock
            moves[state] = staying
        updates = " + ".join(f"{rate!r}:({variable}'={number[to]})" for to, rate in moves.items())
        yield f"  [] {variable}={number[state]} -> {updates}; // {_plain(chain.names[state])}"


def _plain(text: str) -> str:
    """A user's text on one line of ASCII, so that it cannot leave its comment."""
    return text.encode("unicode_escape").decode("ascii")
