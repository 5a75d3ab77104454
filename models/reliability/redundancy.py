"""Nested k-out-of-n groups with a coverage for each failure, and their exact chain (Wu)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .chain import Chain
from .checks import ModelError, probabilities
from .recovery import Recovery
from .wear import Unit

MAX_MEMBERS = 1000


@dataclass(frozen=True)
class Shared:
    """Stands for the block of this name, which a group further out holds as `shared`."""

    name: str


@dataclass(frozen=True)
class Group:
    """Works while `k` of its `members` do. A member is a group, or a unit's failure rate.

    `coverage` is the chance that the first, second... loss of a member is handled; one that is
    not fails the whole system. The loss that exhausts the group may be left out, and is then
    passed up for certain. Losing a member during a `recovery` fails the system too.

    Each of `shared` is one block, however many `Shared` members within this group name it.
    """

    members: tuple["Member", ...]
    k: int = 1
    coverage: tuple[float, ...] = ()
    recovery: Recovery | None = None
    name: str = "group"
    shared: tuple["Group", ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "members", tuple(self.members))
        object.__setattr__(self, "coverage", tuple(self.coverage))
        if not 1 <= self.k <= self.n:
            raise ModelError(f"k: must be from 1 to n, which is {self.n}")
        rates = (each for each in self.members if not isinstance(each, Group | Shared | Unit))
        if not all(0 <= each < math.inf for each in rates):
            raise ModelError("rate: must be finite, and 0 or more")
        probabilities("coverage", np.array(self.coverage))
        if self.coverage and not self.spares <= len(self.coverage) <= self.n:
            raise ModelError(
                f"coverage: has {len(self.coverage)} entries, and {self.k} out of {self.n} "
                f"needs from {self.spares} to {self.n}"
            )

    def __hash__(self) -> int:  # by name, since hashing every level of members is exponential
        return hash((self.name, self.n, self.k))

    @property
    def n(self) -> int:
        return len(self.members)

    @property
    def spares(self) -> int:
        return self.n - self.k

    def covers(self, earlier_losses: int) -> float:
        return self.coverage[earlier_losses] if earlier_losses < len(self.coverage) else 1.0

    def walk(self) -> list["Group"]:
        """This group and each distinct one within it."""
        within = dict.fromkeys((*self.members, *self.shared))
        inner = (each.walk() for each in within if isinstance(each, Group))
        return list(dict.fromkeys([self, *(group for groups in inner for group in groups)]))

    @cached_property
    def borrowed(self) -> frozenset[str]:
        """The names of the shared blocks that it uses, and a group further out holds."""
        names = frozenset().union(*map(borrowed_by, {*self.members, *self.shared}))
        return names - {each.name for each in self.shared}

    def without_recovery(self) -> "Group":
        bare = {
            each: each.without_recovery() if isinstance(each, Group) else each
            for each in dict.fromkeys(self.members)
        }
        members = tuple(bare[each] for each in self.members)
        shared = tuple(each.without_recovery() for each in self.shared)
        return replace(self, members=members, recovery=None, shared=shared)

    def chain(self) -> Chain:
        """Like members are counted, not told apart, which is exact and far smaller."""
        from .block_life import BlockLife  # which needs this class

        return BlockLife(self).chain()


Member = Group | Shared | Unit | float


def borrowed_by(member: Member) -> frozenset[str]:
    if isinstance(member, Shared):
        return frozenset({member.name})
    return member.borrowed if isinstance(member, Group) else frozenset()
