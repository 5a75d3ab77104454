"""Which combinations of failed and degraded rotors leave a multirotor controllable.

The test is that the available control authority index (ACAI) is above 0: the hover wrench lies
inside the set of wrenches that the rotors can give (Du, Quan, Yang and Cai, arXiv 1403.5986).
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..authority import Authority, wrenches
from ..frames import rotor_layout
from .decision_diagram import DecisionDiagram
from .progress import track
from .state_reduction import Mask
from .validation import Array

_BATCH_ROWS = 2048  # combinations of rotor states tested together, which bounds the memory


@dataclass(frozen=True)
class Controllability:
    """A frame's controllability in each combination of rotor states.

    `levels` is a rotor's effectiveness in each of its states, from 1 down to 0. `arm` and
    `torque_ratio` are in metres. `max_thrust`, of one rotor, and `weight` share any unit of force.
    """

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
        """The ACAI for each row of rotor effectiveness."""
        return self._authority.index(effectiveness * self.max_thrust, self.weight)

    @cached_property
    def table(self) -> Mask:
        """The structure function, true if controllable, with an axis of levels for each rotor."""
        shape = (len(self.levels),) * self.rotors
        states = np.indices(shape, dtype=np.int8).reshape(self.rotors, -1).T
        batches = np.array_split(states, 1 + len(states) // _BATCH_ROWS)
        controllable = [
            self.acai(np.take(self.levels, each)) > 0 for each in track(batches, "rotor sets")
        ]
        return np.concatenate(controllable).reshape(shape)

    @cached_property
    def diagram(self) -> DecisionDiagram:
        return DecisionDiagram(self.table)

    def survives(self, rotors: Collection[int], level: int = -1) -> bool:
        """Whether it is controllable with only `rotors`, counted from 0, at `level`."""
        return bool(self.table[tuple(level * (each in rotors) for each in range(self.rotors))])

    def controllable_sets(self) -> list[int]:
        """The number of controllable sets of 0, 1, 2... failed rotors, while there are any."""
        healthy_or_failed = self.table[np.ix_(*[[0, -1]] * self.rotors)]
        return list(map(int, np.bincount(np.argwhere(healthy_or_failed).sum(axis=1))))

    @cached_property
    def _authority(self) -> Authority:
        layout = rotor_layout(self.frame)
        assert layout is not None
        return Authority(wrenches(layout, self.arm, self.torque_ratio, self.holds_yaw))
