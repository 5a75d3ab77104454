"""Reliability under imperfect fault detection, with a hard deadline (Li, Zhao and Yang)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from . import checks
from .checks import Array, ModelError
from .deadline import DeadlineProcess
from .elimination import long_run

MAX_REGIMES = 256


class FdiModel:
    """`faults` is the generator G of the fault mode, `fdi[i]` the generator of the FDI mode while
    the fault mode is i, and `gamma[i][j]` the chance that regime (i, j) meets its objective.
    """

    def __init__(
        self,
        faults: ArrayLike,
        fdi: Sequence[ArrayLike],
        gamma: ArrayLike,
        deadline: float,
        modes: Sequence[str] = (),
    ) -> None:
        self.faults = checks.generator("faults", faults)
        count = len(self.faults)
        if len(fdi) != count:
            raise ModelError(f"fdi: has {len(fdi)} generators, and there are {count} fault modes")
        size = len(checks.square("fdi[1]", fdi[0]))
        checks.check_size("fdi", count * size, MAX_REGIMES, "pairs of fault mode and FDI mode")
        self.fdi = np.array([checks.generator(f"fdi[{i}]", h, size) for i, h in enumerate(fdi, 1)])
        self.gamma = checks.probabilities("gamma", checks.matrix("gamma", gamma, count, size))
        if not 0 <= deadline < math.inf:
            raise ModelError("deadline: must be finite, and 0 or more")
        if modes and len(modes) != count:
            raise ModelError(f"modes: has {len(modes)} names, and there are {count} fault modes")
        self.deadline, self.modes = deadline, tuple(modes or map(str, range(count)))

        self.pi = np.array([long_run(rates, 0) for rates in self.fdi])
        self.w, self.v = (self._given(chance) for chance in (self.gamma, 1 - self.gamma))
        # Between regimes, which are numbered fault mode first.
        self._rates = np.kron(self.faults, np.eye(size)) + block_diag(*self.fdi)

    def exact(self, mode: int = 0, detected: int = 0) -> DeadlineProcess:
        """Definition 1: one clock runs through an unbroken violation, whatever the regimes."""
        gamma, none = self.gamma.ravel(), np.zeros_like(self._rates)
        good, bad = self._rates * gamma, self._rates * (1 - gamma)
        start = np.zeros((2, *self.gamma.shape))
        start[0, mode, detected] = 1.0
        keeping, renewing = (
            np.block([[none, none], [none, bad]]),
            np.block([[good, bad], [good, none]]),
        )
        return self._process(keeping, renewing, start)

    def theorem_1(self) -> DeadlineProcess:
        """The paper's process: each jump draws the FDI mode anew, and restarts the clock."""
        into = self._into_states()
        renewing = np.tile(into @ self._drawn(), (2, 1))
        return self._process(np.zeros_like(renewing), renewing, self._drawn()[0])

    def kernel(self, time: float) -> Array:
        """Theorem 1's Q(time), between the states 0_N, 1_N, ..., 0_F, 1_F, ... and F."""
        count, leaving = len(self.faults), self._rates.sum(axis=1)
        shares = self._into_states() / np.where(leaving > 0, leaving, 1)[:, None]
        spans = np.repeat([time, min(time, self.deadline)], len(leaving))
        pace = np.tile(leaving, 2)
        jumped = -np.expm1(-pace * np.where(pace > 0, spans, 0))
        kernel = block_diag(self._drawn() @ (jumped[:, None] * np.tile(shares, (2, 1))), 1.0)
        if time > self.deadline:
            kernel[count:-1, -1] = (self._drawn() @ np.exp(-pace * self.deadline))[count:]
        return np.asarray(kernel)

    def _given(self, chance: Array) -> Array:
        """Eq. 5: π conditioned on an event, or π itself if the event cannot happen."""
        joint = self.pi * chance
        total = joint.sum(axis=1, keepdims=True)
        return np.where(total > 0, joint / np.where(total > 0, total, 1), self.pi)

    def _into_states(self) -> Array:
        """Rates from each regime into each of the paper's states."""
        split = (block_diag(*chance[:, :, None]) for chance in (self.gamma, 1 - self.gamma))
        return np.hstack([self._rates @ each for each in split])

    def _drawn(self) -> Array:
        """From each of the paper's states, the chance of each regime."""
        return np.asarray(block_diag(*self.w, *self.v))

    def _process(self, keeping: Array, renewing: Array, start: Array) -> DeadlineProcess:
        names = [
            f"{mode}, {performance}"
            for performance in ("satisfied", "violated")
            for mode in self.modes
            for _ in self.fdi[0]
        ]
        violating = np.repeat([False, True], self.gamma.size)
        return DeadlineProcess(names, violating, keeping, renewing, self.deadline, start.ravel())
