"""Recovery times as phases of a Markov chain, with the mean and variance of Wu's assumption (f)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .checks import ModelError

DONE = -1


class Phase(NamedTuple):
    entry: float  # the probability of starting here
    rate: float
    then: int


@dataclass(frozen=True)
class Recovery:
    mean: float
    std: float

    def __post_init__(self) -> None:
        if not (0 < self.mean < math.inf and 0 <= self.std < math.inf):
            raise ModelError("recovery: needs a mean above 0 and a finite standard deviation")

    @property
    def phases_needed(self) -> float:
        spread = (self.std / self.mean) ** 2
        if spread > 1 + 1e-9:
            return 2
        return math.ceil(1 / spread - 1e-9) if spread > 1e-12 else math.inf

    def phases(self, most: int) -> list[Phase]:
        """With too few for its variance, the Erlang of `most` phases, which comes nearest."""
        spread = max((self.std / self.mean) ** 2, 1 / most)
        if spread > 1 + 1e-9:  # two exponentials that share the mean equally
            rare = 1 / (spread + 1) / (1 + math.sqrt((spread - 1) / (spread + 1)))
            return [Phase(share, 2 * share / self.mean, DONE) for share in (1 - rare, rare)]
        count = int(min(self.phases_needed, most))
        if count == 1:
            return [Phase(1.0, 1 / self.mean, DONE)]
        # An Erlang that skips its first phase just often enough.
        root = math.sqrt(max(count * (1 + spread) - count**2 * spread, 0))
        skip = min(max((count * spread - root) / (1 + spread), 0.0), 1.0)
        entries = [1 - skip, skip] + [0.0] * (count - 2)
        return [
            Phase(entry, (count - skip) / self.mean, index + 1 if index + 1 < count else DONE)
            for index, entry in enumerate(entries)
        ]
