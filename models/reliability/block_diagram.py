"""A reliability block diagram's structure: nested k-out-of-n groups with imperfect coverage."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .hazard import Unit
from .recovery import Recovery
from .validation import ModelError, probabilities

MAX_MEMBERS = 1000  # of one group


@dataclass(frozen=True)
class Shared:
    """A reference to the block of this name, which an enclosing group owns in its `shared`."""

    name: str


@dataclass(frozen=True)
class KOutOfN:
    """A group that works while `k` of its `members` do. `Group` describes the fields."""

    members: tuple["Member", ...]
    k: int = 1
    coverage: tuple[float, ...] = ()
    recovery: Recovery | None = None
    name: str = "group"
    shared: tuple["KOutOfN", ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "members", tuple(self.members))
        object.__setattr__(self, "coverage", tuple(self.coverage))
        if not 1 <= self.k <= self.n:
            raise ModelError(f"k: must be from 1 to n, which is {self.n}")
        rates = (each for each in self.members if not isinstance(each, KOutOfN | Shared | Unit))
        if not all(0 <= each < math.inf for each in rates):
            raise ModelError("rate: must be finite, and 0 or more")
        probabilities("coverage", np.array(self.coverage))
        if self.coverage and not self.spares <= len(self.coverage) <= self.n:
            raise ModelError(
                f"coverage: has {len(self.coverage)} entries, and {self.k} out of {self.n} "
                f"needs from {self.spares} to {self.n}"
            )

    def __hash__(self) -> int:
        # The members are left out, since hashing them takes time exponential in the depth.
        return hash((self.name, self.n, self.k))

    @property
    def n(self) -> int:
        return len(self.members)

    @property
    def spares(self) -> int:
        return self.n - self.k

    def covers(self, earlier_losses: int) -> float:
        """The coverage of a member's failure, after `earlier_losses` members have failed."""
        return self.coverage[earlier_losses] if earlier_losses < len(self.coverage) else 1.0

    def walk(self) -> list["KOutOfN"]:
        """This group and each distinct one within it."""
        within = dict.fromkeys((*self.members, *self.shared))
        inner = (each.walk() for each in within if isinstance(each, KOutOfN))
        return list(dict.fromkeys([self, *(group for groups in inner for group in groups)]))

    @cached_property
    def borrowed(self) -> frozenset[str]:
        """The names of the shared blocks that it uses and an enclosing group owns."""
        names = frozenset().union(*map(borrowed_by, {*self.members, *self.shared}))
        return names - {each.name for each in self.shared}

    def without_recovery(self) -> Self:
        """The same structure with instantaneous recovery at every level."""
        stripped = {
            each: each.without_recovery() if isinstance(each, KOutOfN) else each
            for each in dict.fromkeys(self.members)
        }
        members = tuple(stripped[each] for each in self.members)
        shared = tuple(each.without_recovery() for each in self.shared)
        return replace(self, members=members, recovery=None, shared=shared)


Member = KOutOfN | Shared | Unit | float


def borrowed_by(member: Member) -> frozenset[str]:
    """The names of the shared blocks that `member` uses and does not own."""
    if isinstance(member, Shared):
        return frozenset({member.name})
    return member.borrowed if isinstance(member, KOutOfN) else frozenset()
