"""A discrete-time semi-Markov model of a plant and its fault detection and isolation (FDI).

It follows Li and Zhao, "Maintenance modeling and scheduling in fault tolerant control". A regime is
a pair of a fault mode and an FDI mode.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import validation
from .markov_chain import Chain
from .validation import Array, ModelError

MAX_MODES = 16  # fault modes; n of them make n² regimes
# A sojourn's distribution is truncated where less probability than this remains.
_MIN_SURVIVAL = 1e-18


class Sojourn(NamedTuple):
    """The distribution of the FDI's sojourn time and next mode, in one regime.

    `masses[m − 1, l]` is the probability that it moves to mode l after m cycles. `beyond` is the
    probability that it has not moved by the last of those cycles. It then stays for ever, unless
    `repeat` continues the last cycle's hazard as a geometric tail.
    """

    masses: Array
    beyond: float = 0.0
    repeat: bool = False


class Regime(NamedTuple):
    """The discrete hazard rates of leaving one regime.

    `hazards[a, r]` is the probability of moving to regime r in the next cycle, after a sojourn of a
    cycles. The last row holds for every later cycle.
    """

    hazards: Array

    def rows(self, count: int) -> Array:
        """The hazards of the first `count` cycles."""
        return self.hazards[np.minimum(np.arange(count), len(self.hazards) - 1)]

    def staying(self, count: int) -> Array:
        """The sojourn's survival function, at 0, 1, ..., `count` cycles."""
        return np.cumprod(np.append(1.0, np.maximum(1 - self.rows(count).sum(axis=1), 0)))


class CycleModel:
    """A system that fails when its FDI mode is wrong for more than `deadline` cycles.

    `faults` is the plant's transition matrix G. `sojourns[i, j]` is for fault mode i and FDI mode
    j; without one, the FDI stays in that mode. Regime (i, j) has the index i·modes + j.
    """

    def __init__(
        self,
        faults: ArrayLike,
        sojourns: Mapping[tuple[int, int], Sojourn],
        deadline: int,
        step: float = 1.0,
        modes: Sequence[str] = (),
    ) -> None:
        self.faults = validation.stochastic("faults", faults)
        count = len(self.faults)
        validation.check_size("faults", count, MAX_MODES, "modes")
        validation.check_size("deadline", deadline * count * (count - 1))
        if modes and len(modes) != count:
            raise ModelError(f"modes: has {len(modes)} names, and there are {count} modes")
        self.deadline, self.step = deadline, step
        self.modes = tuple(modes or map(str, range(count)))
        never = Sojourn(np.zeros((0, count)), 1.0)
        self.pairs = [(i, j) for i in range(count) for j in range(count)]
        fdi_hazards = [_fdi_hazards(sojourns.get(pair, never)) for pair in self.pairs]
        self._age_counts = [
            len(hazards) if i == j else deadline + 1
            for (i, j), hazards in zip(self.pairs, fdi_hazards, strict=True)
        ]
        validation.check_size("fdi", sum(self._age_counts) + 1)
        self.regimes = [
            self._competing_risks(*pair, hazards[:ages])
            for pair, hazards, ages in zip(self.pairs, fdi_hazards, self._age_counts, strict=True)
        ]

    def kernel(self, cycles: int) -> Array:
        """The semi-Markov kernel Q[r, r′, m − 1], for sojourns m of up to `cycles`.

        It stands for Theorem 1, whose printed form does not sum to 1, and is derived from the
        competing risks of a plant transition and an FDI transition.
        """
        return np.array([each.rows(cycles).T * each.staying(cycles)[:-1] for each in self.regimes])

    def chain(self) -> Chain:
        """Theorem 2's process as a Markov chain, with the sojourn's age as part of the state."""
        offsets = np.cumsum([0, *self._age_counts]).tolist()
        failed, names = offsets[-1], []
        transitions: list[tuple[int, int, float]] = []
        for regime, (i, j) in enumerate(self.pairs):
            offset, ages = offsets[regime], self._age_counts[regime]
            names += [f"{self.modes[i]}, seen as {self.modes[j]}"] * ages
            rows = self.regimes[regime].rows(ages if i == j else ages - 1)
            transitions += [
                (offset + age, offsets[target], rows[age, target])
                for age, target in np.argwhere(rows)
            ]
            staying = np.maximum(1 - rows.sum(axis=1), 0)
            transitions += [
                (offset + age, offset + age + 1, staying[age]) for age in range(ages - 1)
            ]
            if i != j:
                transitions.append((offset + ages - 1, failed, 1.0))
        return Chain([*names, "failed"], transitions, [failed], step=self.step)

    def _competing_risks(self, fault: int, fdi_mode: int, hazards: Array) -> Regime:
        """The plant and the FDI move independently in a cycle, and either's move resets the age."""
        fdi = hazards.copy()
        fdi[:, fdi_mode] = np.maximum(1 - hazards.sum(axis=1), 0)
        joint = self.faults[fault][None, :, None] * fdi[:, None, :]
        joint[:, fault, fdi_mode] = 0
        return Regime(joint.reshape(len(fdi), -1))


def _fdi_hazards(sojourn: Sojourn) -> Array:
    """The hazard of each next FDI mode at each age, truncated where it becomes constant."""
    masses = np.vstack((sojourn.masses, np.zeros(sojourn.masses.shape[1])))
    survival = np.cumsum(masses.sum(axis=1)[::-1])[::-1] + sojourn.beyond
    kept = survival > _MIN_SURVIVAL
    kept[-1] &= not sojourn.repeat
    hazards = masses[kept] / survival[kept, None]
    changing = np.flatnonzero((np.abs(hazards - hazards[-1]) > 1e-9 * hazards[-1]).any(axis=1))
    return np.asarray(hazards[: changing.max(initial=-1) + 2])
