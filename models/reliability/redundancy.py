"""The public k-out-of-n group, which joins a block diagram to its Markov model."""

from dataclasses import dataclass

from .block_diagram import KOutOfN
from .block_markov import BlockMarkovModel
from .markov_chain import Chain


@dataclass(frozen=True, eq=False)  # keeps the equality and the cheap hash of `KOutOfN`
class Group(KOutOfN):
    """A group that works while `k` of its `members` do, with imperfect fault coverage.

    A member is a group, or a unit's failure rate. `coverage` is the probability that the first,
    second... failure of a member is covered, and an uncovered one fails the whole system. The
    failure that exhausts the group may be left out, and then always counts as covered. A second
    failure during a `recovery` also fails the system. This is the model of Wu, "Reliability of
    fault tolerant control systems: Part I".

    Each of `shared` is one block, however many `Shared` members within this group name it.
    """

    def chain(self) -> Chain:
        """The exact Markov chain, with the states of identical members lumped."""
        return BlockMarkovModel(self).chain()
