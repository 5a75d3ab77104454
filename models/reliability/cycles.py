"""Li and Zhao's discrete semi-Markov model of a plant and its FDI, which works in cycles."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .chain import Chain
from .checks import Array, ModelError

MAX_MODES = 16
_NEGLIGIBLE = 1e-18


class Sojourn(NamedTuple):
    """The FDI's next verdict from one regime.

    `masses[m − 1, l]` is the chance that it comes after m cycles and is mode l. `beyond` is the
    chance of none in those cycles. Then none ever comes, unless the last cycle's odds `repeat`.
    """

    masses: Array
    beyond: float = 0.0
    repeat: bool = False


class Regime(NamedTuple):
    """`hazards[a, r]` is the chance of moving to regime r in the cycle after a stay of a cycles.

    The last row holds for every later cycle.
    """

    hazards: Array

    def rows(self, count: int) -> Array:
        return self.hazards[np.minimum(np.arange(count), len(self.hazards) - 1)]

    def staying(self, count: int) -> Array:
        """The chance of still being here after 0, 1, ..., `count` cycles."""
        return np.cumprod(np.append(1.0, np.maximum(1 - self.rows(count).sum(axis=1), 0)))


class CycleModel:
    """`faults` is the plant's transition matrix G. `sojourns[i, j]` is for fault mode i and FDI
    mode j; without one, the FDI keeps that verdict. A mismatch that outlasts `deadline` cycles is
    a failure. Regime (i, j) has the number i·modes + j.
    """

    def __init__(
        self,
        faults: ArrayLike,
        sojourns: Mapping[tuple[int, int], Sojourn],
        deadline: int,
        step: float = 1.0,
        modes: Sequence[str] = (),
    ) -> None:
        self.faults = checks.stochastic("faults", faults)
        count = len(self.faults)
        checks.check_size("faults", count, MAX_MODES, "modes")
        checks.check_size("deadline", deadline * count * (count - 1))
        if modes and len(modes) != count:
            raise ModelError(f"modes: has {len(modes)} names, and there are {count} modes")
        self.deadline, self.step = deadline, step
        self.modes = tuple(modes or map(str, range(count)))
        never = Sojourn(np.zeros((0, count)), 1.0)
        self.pairs = [(i, j) for i in range(count) for j in range(count)]
        own = [_verdict_hazards(sojourns.get(pair, never)) for pair in self.pairs]
        self._ages = [
            len(hazards) if i == j else deadline + 1
            for (i, j), hazards in zip(self.pairs, own, strict=True)
        ]
        checks.check_size("fdi", sum(self._ages) + 1)
        self.regimes = [
            self._race(*pair, hazards[:ages])
            for pair, hazards, ages in zip(self.pairs, own, self._ages, strict=True)
        ]

    def kernel(self, cycles: int) -> Array:
        """Theorem 1, from the race: Q[r, r', m − 1] for sojourns m of up to `cycles`."""
        return np.array([each.rows(cycles).T * each.staying(cycles)[:-1] for each in self.regimes])

    def chain(self) -> Chain:
        """Theorem 2's process, as a Markov chain that counts the cycles spent in each regime."""
        firsts = np.cumsum([0, *self._ages]).tolist()
        failed, names = firsts[-1], []
        moves: list[tuple[int, int, float]] = []
        for number, (i, j) in enumerate(self.pairs):
            first, ages = firsts[number], self._ages[number]
            names += [f"{self.modes[i]}, seen as {self.modes[j]}"] * ages
            rows = self.regimes[number].rows(ages if i == j else ages - 1)
            moves += [(first + age, firsts[to], rows[age, to]) for age, to in np.argwhere(rows)]
            staying = np.maximum(1 - rows.sum(axis=1), 0)
            moves += [(first + age, first + age + 1, staying[age]) for age in range(ages - 1)]
            if i != j:
                moves.append((first + ages - 1, failed, 1.0))
        return Chain([*names, "failed"], moves, [failed], step=self.step)

    def _race(self, fault: int, verdict: int, hazards: Array) -> Regime:
        """The plant and the FDI move independently in a cycle, and either's move restarts both."""
        fdi = hazards.copy()
        fdi[:, verdict] = np.maximum(1 - hazards.sum(axis=1), 0)
        joint = self.faults[fault][None, :, None] * fdi[:, None, :]
        joint[:, fault, verdict] = 0
        return Regime(joint.reshape(len(fdi), -1))


def _verdict_hazards(sojourn: Sojourn) -> Array:
    """The chance of each verdict at each age, cut short where it stops changing."""
    masses = np.vstack((sojourn.masses, np.zeros(sojourn.masses.shape[1])))
    waiting = np.cumsum(masses.sum(axis=1)[::-1])[::-1] + sojourn.beyond
    kept = waiting > _NEGLIGIBLE
    kept[-1] &= not sojourn.repeat
    hazards = masses[kept] / waiting[kept, None]
    changing = np.flatnonzero((np.abs(hazards - hazards[-1]) > 1e-9 * hazards[-1]).any(axis=1))
    return np.asarray(hazards[: changing.max(initial=-1) + 2])
