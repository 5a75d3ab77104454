"""A mission's reliability with weak rotors, from an offline result for a multirotor's frame."""

import itertools
import math
from typing import Any

import numpy as np

from monitor.checks.mission.check import Lookup
from monitor.core.numerics import Array

_MOST_WEAK = 4  # rotors; each doubles the work, and more point to a cause that no model holds
# The hover thrust differs between the flights of one aircraft, with its battery's charge.
_USUAL_OVERLOAD = 1.1  # times the model's hover thrust
_HOVER_STD = 0.03  # of the most thrust


class FrameLookup(Lookup):
    """Takes each state in which a healthy aircraft may survive a mission, and tests whether it is
    still controllable with the rotors as they are, and with the loss of any that is weak.
    """

    def __init__(
        self,
        authority: Any,
        hover: float,
        reliability: float,
        endings: Array,
        probabilities: Array,
        weak: tuple[float, float] | None,
        coverage: float,
    ) -> None:
        """Each row of `endings` is the rotors' effectiveness in such a state, at the mission's end.

        `weak` is the model's weak effectiveness, and the probability that such a rotor is lost.
        """
        super().__init__(True, _USUAL_OVERLOAD * hover)
        self._reach, self._lift = authority.reach, authority.lift * endings.shape[1]
        self._hover, self._healthy, self._coverage = hover, reliability, coverage
        self._endings, self._probabilities = endings, probabilities
        self._unlisted = max(reliability - float(probabilities.sum()), 0.0)
        # A rotor between two of the model's states has a probability of loss between theirs.
        states = [(0.0, 0.0), *([(1 - weak[0], weak[1])] if weak else []), (1.0, 1.0)]
        self._losses, self._loss_probabilities = np.transpose(states)

    def reliability(self, losses: Array, stds: Array, overload: float) -> float:
        losses, stds = np.asarray(losses), np.asarray(stds)
        weak = np.flatnonzero(losses[: self._endings.shape[1]])
        if len(weak) > _MOST_WEAK:
            return math.nan
        # The allowance for a usual flight is taken back as the load grows, so that nothing jumps.
        overload += min(overload, self.usual_hover - self._hover)
        loss_probabilities = np.interp(losses[weak], self._losses, self._loss_probabilities)
        # As far as a rotor is lost already, that loss has been handled.
        unhandled = np.interp(losses[weak], self._losses[-2:], (1.0, 0.0))
        risk = self._unlisted if len(weak) or overload else 0.0
        for outcome in itertools.product((False, True), repeat=len(weak)):
            is_lost = np.array(outcome, dtype=bool)
            if not (
                probability := np.where(is_lost, loss_probabilities, 1 - loss_probabilities).prod()
            ):
                continue
            left = self._endings.copy()
            left[:, weak] = np.minimum(left[:, weak], np.where(is_lost, 0.0, 1 - losses[weak]))
            left_stds = np.zeros_like(left)
            left_stds[:, weak] = stds[weak] * (left[:, weak] == 1 - losses[weak]) * ~is_lost
            handled = np.prod(1 - (1 - self._coverage) * unhandled[is_lost])
            failing = 1 - handled + handled * self._uncontrollable(left, left_stds, overload)
            risk += probability * (self._probabilities @ failing)
        return max(self._healthy - float(risk), 0.0)

    def _uncontrollable(self, left: Array, left_stds: Array, overload: float) -> Array:
        """For each row, the probability that the hover is beyond the nearest face of the set
        that the rotors can give.
        """
        margins = left @ self._reach.T - self._lift * (self._hover + overload)
        variance = left_stds**2 @ self._reach.T**2 + (self._lift * min(overload, _HOVER_STD)) ** 2
        # A face that the uncertain rotors cannot bring to the hover, even lost, is safe.
        least = margins - (left * (left_stds > 0)) @ self._reach.T - np.abs(self._lift) * overload
        with np.errstate(divide="ignore"):
            scores = np.where(least > 1e-9, np.inf, (margins - 1e-9) / np.sqrt(variance))
        return np.array([math.erfc(each / math.sqrt(2)) / 2 for each in scores.min(axis=1)])
