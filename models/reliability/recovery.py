"""Recovery times as phase-type distributions, fitted to a mean and a variance."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .validation import ModelError

DONE = -1  # in place of a phase's index: no recovery is in progress


class Phase(NamedTuple):
    """One exponential phase of a recovery time."""

    entry: float  # the probability of starting here
    rate: float  # of leaving the phase
    then: int  # the index of the next phase, or DONE


@dataclass(frozen=True)
class Recovery:
    """The time to recover from a covered failure, as in Wu's assumption (f)."""

    mean: float
    std: float

    def __post_init__(self) -> None:
        if not (0 < self.mean < math.inf and 0 <= self.std < math.inf):
            raise ModelError("recovery: needs a mean above 0 and a finite standard deviation")

    @property
    def phases_needed(self) -> float:
        """The number of phases that match both moments; inf for a fixed time."""
        squared_cv = (self.std / self.mean) ** 2
        if squared_cv > 1 + 1e-9:
            return 2
        return math.ceil(1 / squared_cv - 1e-9) if squared_cv > 1e-12 else math.inf

    def phases(self, most: int) -> list[Phase]:
        """The two-moment fit, with at most `most` phases.

        With c² = (std / mean)², it is a hyperexponential with balanced means for c² > 1, and
        otherwise a mixture of Erlang distributions of k − 1 and k phases, where k = ⌈1 / c²⌉
        (Tijms, "A First Course in Stochastic Models"). If k exceeds `most`, it is the Erlang
        distribution of `most` phases, whose variance is the nearest.
        """
        squared_cv = max((self.std / self.mean) ** 2, 1 / most)
        if squared_cv > 1 + 1e-9:  # hyperexponential: each branch contributes half of the mean
            rare = 1 / (squared_cv + 1) / (1 + math.sqrt((squared_cv - 1) / (squared_cv + 1)))
            return [Phase(entry, 2 * entry / self.mean, DONE) for entry in (1 - rare, rare)]
        count = int(min(self.phases_needed, most))
        if count == 1:
            return [Phase(1.0, 1 / self.mean, DONE)]
        # Mixed Erlang: the first phase is skipped with the probability that fits the variance.
        root = math.sqrt(max(count * (1 + squared_cv) - count**2 * squared_cv, 0))
        skip = min(max((count * squared_cv - root) / (1 + squared_cv), 0.0), 1.0)
        entries = [1 - skip, skip] + [0.0] * (count - 2)
        return [
            Phase(entry, (count - skip) / self.mean, index + 1 if index + 1 < count else DONE)
            for index, entry in enumerate(entries)
        ]
