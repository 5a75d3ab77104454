"""Which sets of lost and weakened rotors leave a multirotor controllable."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..authority import Authority, wrenches
from ..frames import rotor_layout
from .checks import Array
from .diagram import Diagram
from .elimination import Mask
from .progress import track

_ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Controllability:
    """`levels` are the states of a rotor, as what is left of its thrust: 1 first, and 0 last."""

    frame: str
    arm: float
    torque_ratio: float
    holds_yaw: bool
    max_thrust: float
    weight: float
    levels: tuple[float, ...] = (1.0, 0.0)

    @property
    def rotors(self) -> int:
        return int(self._authority.reach.shape[1])

    def acai(self, effectiveness: Array) -> Array:
        return self._authority.index(effectiveness * self.max_thrust, self.weight)

    @cached_property
    def table(self) -> Mask:
        """With an axis for each rotor, and a place on it for each of the `levels`."""
        shape = (len(self.levels),) * self.rotors
        states = np.indices(shape, dtype=np.int8).reshape(self.rotors, -1).T
        pieces = np.array_split(states, 1 + len(states) // _ROWS_AT_ONCE)
        found = [self.acai(np.take(self.levels, each)) > 0 for each in track(pieces, "rotor sets")]
        return np.concatenate(found).reshape(shape)

    @cached_property
    def diagram(self) -> Diagram:
        return Diagram(self.table)

    def survives(self, rotors: Collection[int], level: int = -1) -> bool:
        """With these rotors, counted from 0, at this level, and the others healthy."""
        return bool(self.table[tuple(level * (each in rotors) for each in range(self.rotors))])

    def controllable_sets(self) -> list[int]:
        """How many sets of 0, 1, 2... lost rotors are controllable, for as long as any is."""
        whole_or_lost = self.table[np.ix_(*[[0, -1]] * self.rotors)]
        return list(map(int, np.bincount(np.argwhere(whole_or_lost).sum(axis=1))))

    @cached_property
    def _authority(self) -> Authority:
        layout = rotor_layout(self.frame)
        assert layout is not None
        return Authority(wrenches(layout, self.arm, self.torque_ratio, self.holds_yaw))
