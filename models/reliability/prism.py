"""Writes Markov chains in PRISM's language, which Storm reads too."""

from collections.abc import Iterator, Sequence

import numpy as np

from .markov_chain import Chain, whole_cycles


def to_prism(chains: Sequence[Chain], mission_time: float, remarks: Sequence[str] = ()) -> str:
    """One module for each of the independent `chains`. The system has failed when any one has."""
    step = chains[0].step
    bound = whole_cycles(mission_time, step) if step else repr(float(mission_time))
    lines = [
        *(f"// {_escaped(remark)}" for remark in remarks),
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
    prism_index = np.argsort(order)
    yield f"  {variable} : [0..{len(order) - 1}] init {prism_index[chain.start]};"
    for state in order:
        row = slice(*chain.rates.indptr[state : state + 2])
        transitions = dict(
            zip(chain.rates.indices[row], chain.rates.data[row].tolist(), strict=True)
        )
        self_loop = 1.0 - sum(transitions.values())
        # PRISM takes a state with no transition for a deadlock.
        if not transitions or (chain.step and self_loop > 1e-15):
            transitions[state] = self_loop
        updates = " + ".join(
            f"{rate!r}:({variable}'={prism_index[target]})" for target, rate in transitions.items()
        )
        comment = _escaped(chain.names[state])
        yield f"  [] {variable}={prism_index[state]} -> {updates}; // {comment}"


def _escaped(text: str) -> str:
    """A user's text on one line of ASCII, so that it cannot leave its comment."""
    return text.encode("unicode_escape").decode("ascii")
