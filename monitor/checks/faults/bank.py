"""The bank of filters, one for each declared fault, and the decision of which to name."""

import math
from collections.abc import Sequence

from monitor.checks.faults.correlation import CorrelationTest
from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.faults.history import ROWS, History
from monitor.checks.faults.hypothesis import Hypothesis
from monitor.core.blocks import blend
from monitor.core.plant import Model
from monitor.core.saving import fields

# Costs are χ² above that of the likeliest hypothesis.
EXCLUDING_COST = _EXCLUDING_COST = 14.0  # odds of 1,000 to 1; compiled, the private name is in C
_READMITTING_COST = 7.0
_MOST_COST = 100.0  # so that a long fault does not delay the next one
_SIGNIFICANT = 3.0  # standard deviations
_CONFIRMING_ROWS = 20  # for which a fault must explain the readings, before it is named
# So many times longer, if a change too small to be named explains them as well.
_DOUBTFUL_FACTOR = 10
_RELEASE_SHARE = 0.75  # of the least change, under which a fault is no longer named
_ROWS = ROWS
_SPARE_ROWS = 64  # before the window that failed, in which the filters settle
_SPANS = 4  # times that window: how far back the filters start, and how long they go on
_MOST_ROWS_A_SAMPLE = 32  # while they catch up, which bounds the time of one update
# A model is never exact. A fault explains the readings if it leaves under this share of the χ²
# that it removes, which is a fifth of the amplitude.
_UNEXPLAINED_SHARE = 0.04
_MEAN_GAIN = 1.0 / 64.0  # the weight of a row in the recent means
# A size that keeps turning back is standing in for something else.
_MOST_REVERSALS = 2.5
_REVERSAL_SHARE = 0.1  # of the change, since the end of a ramp is overshot a little
_REVERSAL_DECAY = 1.0 - 1.0 / 4096.0  # in a row


class Candidate:
    """One declared fault: its filter, and what its estimates have shown so far."""

    saved = fields("filter", "is_named", "peak", "low", "high", "direction", "reversals")

    def __init__(self, fault: DeclaredFault, hypothesis: Hypothesis) -> None:
        self.fault, self.filter, self.least = fault, hypothesis, fault.least
        self.reset()

    def reset(self) -> None:
        self.is_named = False
        self.peak = 0.0  # the largest change that it has surely had
        self.forget_course()

    def forget_course(self) -> None:
        self.low, self.high = (
            math.inf,
            -math.inf,
        )  # that the change has surely been, since it turned
        self.direction = self.reversals = 0.0

    def follow(self) -> None:
        lower, upper = self.filter.bound(-_SIGNIFICANT), self.filter.bound(_SIGNIFICANT)
        self.peak = max(self.peak, lower, -upper)
        margin = 0.5 * _REVERSAL_SHARE * abs(self.filter.change())
        lower, upper = lower - margin, upper + margin
        self.low, self.high = min(self.low, upper), max(self.high, lower)
        self.reversals *= _REVERSAL_DECAY
        if self.high > self.low:
            direction = 1.0 if lower > self.low else -1.0
            self.reversals += direction * self.direction < 0.0
            self.direction, self.low, self.high = direction, upper, lower

    def is_sizeable(self) -> bool:
        return abs(self.filter.change()) > max(self.least, _SIGNIFICANT * self.filter.std())

    def is_negligible(self) -> bool:
        return abs(self.filter.change()) + self.filter.std() < _RELEASE_SHARE * self.least

    def has_gone(self) -> bool:
        """The readings must show that it is small. With no excitation, its std says otherwise."""
        change, std = abs(self.filter.change()), self.filter.std()
        if change > 2.0 * std:
            return False
        return (
            max(self.filter.bound(_SIGNIFICANT), -self.filter.bound(-_SIGNIFICANT))
            < 0.5 * self.peak
        )


class Bank:
    """It runs only from a detection until that has lapsed, or for as long as a fault is named."""

    saved = fields(
        *("healthy", "candidates", "fit", "is_running", "row", "until", "misfit_until"),
        *("first", "confirmed", "mean_nis", "explained"),
    )

    def __init__(
        self, model: Model, faults: Sequence[DeclaredFault], history: History, noise_margin: float
    ) -> None:
        self.history = history
        self.healthy = Hypothesis(model, None, history, noise_margin)
        self.candidates = [
            Candidate(fault, Hypothesis(model, fault, history, noise_margin)) for fault in faults
        ]
        self.filters = [self.healthy, *[each.filter for each in self.candidates]]
        self.fit = CorrelationTest(history, noise_margin)  # of the likeliest filter's innovations
        self.is_running = False
        self.row = self.until = 0  # the next row to take, and the one at which a detection lapses
        self._reset()

    def _reset(self) -> None:
        self.first = -1  # the position of the named candidate whose size is given, or -1
        self.confirmed = 0  # rows
        self.misfit_until = 0  # the row until which nothing explains the readings
        self.mean_nis = 0.5  # of the likeliest filter, for each reading
        self.explained = 0.0  # how much more the healthy filter has, in a row
        self.fit.reset()
        for candidate in self.candidates:
            candidate.reset()

    def set_threshold(self, threshold: float) -> None:
        """Take the detector's. A filter lags each change of size by about as much again."""
        self.fit.threshold = 2.0 * threshold

    def is_unexplained(self) -> bool:
        return self.is_running and self.row < self.misfit_until

    def alert(self, span: int) -> None:
        """A window of the last `span` rows does not fit the healthy model."""
        count, reach = self.history.count, _SPANS * span + _SPARE_ROWS
        self.until = max(self.until, count + reach)
        if not self.is_running:
            self.is_running = True
            self.row = max(count - min(reach, _ROWS - _SPARE_ROWS), 0)
            self._reset()
            for each in self.filters:
                each.start(self.row % _ROWS)
            self.row += 1

    def advance(self) -> None:
        """Take the rows that have come, or as many as one sample allows."""
        decided = self.history.decided()
        for _ in range(min(decided - self.row, _MOST_ROWS_A_SAMPLE)):
            self._take(self.row % _ROWS)
            self.row += 1
            if self.healthy.count > 0.0 or self.first >= 0:
                self._decide(decided - self.row < _MOST_ROWS_A_SAMPLE)
        self.is_running = self.row < self.until or self.first >= 0 or self.confirmed > 0

    def _take(self, at: int) -> None:
        likeliest = self.healthy
        for each in self.filters:
            if each.cost < likeliest.cost:
                likeliest = each
        least = math.inf
        for each in self.filters:
            each.take(at, (at + 1) % _ROWS)
            # This weight makes the cost a likelihood at the noise that is seen, not that given.
            each.cost += self.mean_nis * each.log_variance
            least = min(least, each.cost)
        for each in self.filters:
            each.cost = min(each.cost - least, _MOST_COST) if least < math.inf else 0.0
        if likeliest.count > 0.0:
            nis = min(likeliest.nis / likeliest.count, 4.0)
            self.mean_nis = blend(self.mean_nis, nis, _MEAN_GAIN)
            self.explained = blend(self.explained, self.healthy.nis - likeliest.nis, _MEAN_GAIN)
        self.fit.tolerance = _UNEXPLAINED_SHARE * self.explained
        span = self.fit.add(likeliest.innovations, at)
        if likeliest is self.healthy and likeliest.cost > 0.0:  # a fault explains what it has left
            self.fit.reset()
        elif span:
            self.misfit_until = max(self.misfit_until, self.row + _SPANS * span + _SPARE_ROWS)
            self.fit.reset()

    def _decide(self, is_current: bool) -> None:
        leader, sizeable, needed = self.candidates[0], -1, _CONFIRMING_ROWS
        for i in range(len(self.candidates)):
            candidate = self.candidates[i]
            cost = candidate.filter.cost
            if cost < _EXCLUDING_COST:
                candidate.follow()
                is_likelier = sizeable < 0 or cost < self.candidates[sizeable].filter.cost
                sizeable = i if is_likelier and candidate.is_sizeable() else sizeable
                if abs(candidate.filter.change()) < candidate.least:
                    needed = _DOUBTFUL_FACTOR * _CONFIRMING_ROWS
            elif cost > 0.9 * _MOST_COST:
                candidate.forget_course()
            if cost < leader.filter.cost:
                leader = candidate
        if self.first >= 0 and self.candidates[self.first].filter.cost < _EXCLUDING_COST:
            leader = self.candidates[self.first]
        if leader.has_gone() and leader.filter.cost < _EXCLUDING_COST:
            self._withdraw(leader.filter)
            return
        if leader.reversals > _MOST_REVERSALS:
            self.misfit_until = max(self.misfit_until, self.row + _SPARE_ROWS)
        if self.row < self.misfit_until:
            self._name(-1)
        elif self.first >= 0:
            limit = _READMITTING_COST if sizeable >= 0 else _EXCLUDING_COST
            first = self.candidates[self.first]
            is_kept = first.filter.cost < limit and not first.is_negligible()
            self._name(self.first if is_kept else sizeable)
        elif sizeable >= 0 and self.healthy.cost >= _EXCLUDING_COST:
            self.confirmed += 1
            if self.confirmed >= needed and is_current:
                self._name(sizeable)
        else:
            self.confirmed = 0

    def _name(self, first: int) -> None:
        """Name that candidate with all that cannot be told from it, or with -1 none."""
        for i in range(len(self.candidates)):
            candidate = self.candidates[i]
            is_kept = candidate.is_named or self.first < 0 or i == first
            limit = _EXCLUDING_COST if is_kept else _READMITTING_COST
            candidate.is_named = first >= 0 and candidate.filter.cost < limit
        self.first, self.confirmed = first, 0

    def _withdraw(self, source: Hypothesis) -> None:
        """The plant is healthy again, so every filter starts level with the one that shows it."""
        for each in self.filters:
            each.start_as(source.x, source.P)
        self._reset()
