"""Reliability under imperfect fault detection and isolation (FDI), with a hard deadline.

It follows Li, Zhao and Yang, "Reliability modeling of fault tolerant control systems". A regime is
a pair of a fault mode and an FDI mode.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from . import validation
from .hard_deadline import DeadlineProcess
from .state_reduction import limiting_distribution
from .validation import Array, ModelError

MAX_REGIMES = 256  # pairs of fault mode and FDI mode


class FdiModel:
    """A system that fails when it violates its control objective for longer than `deadline`.

    `faults` is the generator G of the fault mode, and `fdi[i]` is the generator of the FDI mode in
    fault mode i. `gamma[i][j]` is the probability that regime (i, j) meets the objective.

    For each fault mode, `pi` is the FDI mode's stationary distribution. `w` and `v` are that
    distribution given that the objective is met, and given that it is violated.
    """

    def __init__(
        self,
        faults: ArrayLike,
        fdi: Sequence[ArrayLike],
        gamma: ArrayLike,
        deadline: float,
        modes: Sequence[str] = (),
    ) -> None:
        self.faults = validation.generator("faults", faults)
        count = len(self.faults)
        if len(fdi) != count:
            raise ModelError(f"fdi: has {len(fdi)} generators, and there are {count} fault modes")
        size = len(validation.square("fdi[1]", fdi[0]))
        validation.check_size("fdi", count * size, MAX_REGIMES, "pairs of fault mode and FDI mode")
        self.fdi = np.array(
            [validation.generator(f"fdi[{i}]", h, size) for i, h in enumerate(fdi, 1)]
        )
        self.gamma = validation.probabilities(
            "gamma", validation.matrix("gamma", gamma, count, size)
        )
        if not 0 <= deadline < math.inf:
            raise ModelError("deadline: must be finite, and 0 or more")
        if modes and len(modes) != count:
            raise ModelError(f"modes: has {len(modes)} names, and there are {count} fault modes")
        self.deadline, self.modes = deadline, tuple(modes or map(str, range(count)))

        self.pi = np.array([limiting_distribution(rates, 0) for rates in self.fdi])
        self.w, self.v = (
            self._conditional_fdi_distribution(probability)
            for probability in (self.gamma, 1 - self.gamma)
        )
        # The rates between regimes. Regime (i, j) has the index i·size + j.
        self._rates = np.kron(self.faults, np.eye(size)) + block_diag(*self.fdi)

    def exact(self, mode: int = 0, detected: int = 0) -> DeadlineProcess:
        """The process of Definition 1: one timer runs through a violation, across regime changes.

        It starts in the fault mode `mode` and the FDI mode `detected`, with the objective met.
        """
        gamma, zeros = self.gamma.ravel(), np.zeros_like(self._rates)
        to_satisfied, to_violated = self._rates * gamma, self._rates * (1 - gamma)
        start = np.zeros((2, *self.gamma.shape))
        start[0, mode, detected] = 1.0
        keeping = np.block([[zeros, zeros], [zeros, to_violated]])
        renewing = np.block([[to_satisfied, to_violated], [to_satisfied, zeros]])
        return self._process(keeping, renewing, start)

    def theorem_1(self) -> DeadlineProcess:
        """The paper's approximation: each jump redraws the FDI mode and resets the timer."""
        into = self._rates_into_states()
        renewing = np.tile(into @ self._regime_distribution(), (2, 1))
        return self._process(np.zeros_like(renewing), renewing, self._regime_distribution()[0])

    def kernel(self, time: float) -> Array:
        """Theorem 1's semi-Markov kernel Q(time), over 0_N, 1_N, ..., 0_F, 1_F, ... and F."""
        count, exit_rates = len(self.faults), self._rates.sum(axis=1)
        jump_probabilities = (
            self._rates_into_states() / np.where(exit_rates > 0, exit_rates, 1)[:, None]
        )
        spans = np.repeat([time, min(time, self.deadline)], len(exit_rates))
        state_exit_rates = np.tile(exit_rates, 2)
        sojourn_cdf = -np.expm1(-state_exit_rates * np.where(state_exit_rates > 0, spans, 0))
        kernel = block_diag(
            self._regime_distribution()
            @ (sojourn_cdf[:, None] * np.tile(jump_probabilities, (2, 1))),
            1.0,
        )
        if time > self.deadline:
            kernel[count:-1, -1] = (
                self._regime_distribution() @ np.exp(-state_exit_rates * self.deadline)
            )[count:]
        return np.asarray(kernel)

    def _conditional_fdi_distribution(self, probability: Array) -> Array:
        """π conditioned on an event, by Bayes' rule; π itself if the event is impossible."""
        joint = self.pi * probability
        total = joint.sum(axis=1, keepdims=True)
        return np.where(total > 0, joint / np.where(total > 0, total, 1), self.pi)

    def _rates_into_states(self) -> Array:
        """The rates from each regime into each of the paper's states, i_N and i_F."""
        split = (
            block_diag(*probability[:, :, None]) for probability in (self.gamma, 1 - self.gamma)
        )
        return np.hstack([self._rates @ each for each in split])

    def _regime_distribution(self) -> Array:
        """The probability of each regime, given each of the paper's states."""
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
