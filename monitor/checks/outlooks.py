"""A mission's reliability with weak rotors, from the figures of an offline result."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from monitor.core.numerics import Array

# A loss of this share of a rotor's thrust is within the error of any estimate.
_NEGLIGIBLE_LOSS = 0.02
# Each weak rotor doubles the work, and so many at once point to a cause that no model holds.
_MOST_WEAK = 4
# The hover thrust differs by this share between flights of one aircraft, with its battery's charge.
_USUAL_OVERLOAD, _HOVER_ERROR = 1.1, 0.03


class Outlook(Protocol):
    proves_control: bool  # it works out for itself whether a failed rotor can be flown on
    usual_hover: float  # a share of the most thrust, past which the rest is an overload

    def reliability(self, losses: Array, stds: Array, overload: float) -> float:
        """With these shares of each rotor's thrust lost. NaN if the model does not cover that."""


class OneRotorOutlook:
    """Interpolates between the modes of a model in which one rotor weakens."""

    proves_control, usual_hover = False, math.inf

    def __init__(self, modes: Sequence[tuple[float, float]]) -> None:
        """Each mode is an effectiveness and a mission's reliability; the first is healthy."""
        worst = {0.0: modes[0][1]}
        for effectiveness, reliability in modes[1:]:
            if effectiveness < 1:
                worst[1 - effectiveness] = min(reliability, worst.get(1 - effectiveness, 1.0))
        self._losses, self._chances = np.transpose(sorted(worst.items()))

    def reliability(self, losses: Array, stds: Array, overload: float) -> float:
        *_, second, deepest = 0.0, 0.0, *np.sort(losses)
        if second > _NEGLIGIBLE_LOSS or deepest > self._losses[-1] + _NEGLIGIBLE_LOSS:
            return math.nan
        return float(np.interp(deepest, self._losses, self._chances))


class FrameOutlook:
    """Tests each of the ways in which a healthy aircraft survives a mission against the rotors as
    they are, and against the loss of any that is weak.
    """

    proves_control = True

    def __init__(
        self,
        authority: Any,
        hover: float,
        reliability: float,
        endings: Array,
        chances: Array,
        weak: tuple[float, float] | None,
        coverage: float,
    ) -> None:
        """`endings` (endings, rotors) is what is left of each rotor, with one of `chances` each.

        `weak` is the model's weak effectiveness, and the chance that such a rotor is then lost.
        """
        self._reach, self._lift = authority.reach, authority.lift * endings.shape[1]
        self._hover, self._healthy, self._coverage = hover, reliability, coverage
        self.usual_hover = _USUAL_OVERLOAD * hover
        self._endings, self._chances = endings, chances
        self._unlisted = max(reliability - float(chances.sum()), 0.0)
        # A rotor between two of the model's states has a chance of loss between theirs.
        states = [(0.0, 0.0), *([(1 - weak[0], weak[1])] if weak else []), (1.0, 1.0)]
        self._losses, self._loss_chances = np.transpose(states)

    def reliability(self, losses: Array, stds: Array, overload: float) -> float:
        weak = np.flatnonzero(losses[: self._endings.shape[1]])
        if len(weak) > _MOST_WEAK:
            return math.nan
        # The allowance for a usual flight is taken back as the load grows, so that nothing jumps.
        overload += min(overload, self.usual_hover - self._hover)
        goes = np.interp(losses[weak], self._losses, self._loss_chances)
        # As far as a rotor is lost already, that loss has been handled.
        unseen = np.interp(losses[weak], self._losses[-2:], (1.0, 0.0))
        risk = self._unlisted if len(weak) or overload else 0.0
        for outcome in itertools.product((False, True), repeat=len(weak)):
            gone = np.array(outcome, dtype=bool)
            if not (chance := np.where(gone, goes, 1 - goes).prod()):
                continue
            left = self._endings.copy()
            left[:, weak] = np.minimum(left[:, weak], np.where(gone, 0.0, 1 - losses[weak]))
            doubts = np.zeros_like(left)
            doubts[:, weak] = stds[weak] * (left[:, weak] == 1 - losses[weak]) * ~gone
            handled = np.prod(1 - (1 - self._coverage) * unseen[gone])
            failing = 1 - handled + handled * self._uncontrollable(left, doubts, overload)
            risk += chance * (self._chances @ failing)
        return max(self._healthy - float(risk), 0.0)

    def _uncontrollable(self, left: Array, doubts: Array, overload: float) -> Array:
        """The chance for each row that the hover is beyond its likeliest face to be crossed."""
        margins = left @ self._reach.T - self._lift * (self._hover + overload)
        spread = doubts**2 @ self._reach.T**2 + (self._lift * min(overload, _HOVER_ERROR)) ** 2
        # A face that the doubtful rotors cannot bring to the hover, even lost, is safe.
        least = margins - (left * (doubts > 0)) @ self._reach.T - np.abs(self._lift) * overload
        with np.errstate(divide="ignore"):
            scores = np.where(least > 1e-9, np.inf, (margins - 1e-9) / np.sqrt(spread))
        return np.array([math.erfc(each / math.sqrt(2)) / 2 for each in scores.min(axis=1)])
