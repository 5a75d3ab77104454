"""The bank of filters, one for each declared fault, and the decision of which to name."""

import math
from collections.abc import Sequence

from monitor.checks.faults.candidate import Candidate
from monitor.checks.faults.correlation import CorrelationTest
from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.faults.equivalence import Equivalence
from monitor.checks.faults.history import ROWS, History
from monitor.checks.faults.hypothesis import Hypothesis
from monitor.core.blocks import blend
from monitor.core.plant import Model
from monitor.core.saving import fields

# Costs are χ² above that of the likeliest hypothesis.
EXCLUDING_COST = _EXCLUDING_COST = 14.0  # odds of 1,000 to 1; compiled, the private name is in C
_READMITTING_COST = 7.0
_MOST_COST = 100.0  # so that a long fault does not delay the next one
_CONFIRMING_ROWS = 20.0  # for which a fault must explain the readings, before it is named
_SMALL_RIVAL_ROWS = 500.0  # the same, if a change too small to be named explains them as well
_ROWS = ROWS
_SPARE_ROWS = 64  # before the window that failed, in which the filters settle
_SPANS = 4  # times that window: how far back the filters start, and how long they go on
_MOST_ROWS_A_SAMPLE = 32  # while they catch up, which bounds the time of one update
PROBE_ROWS = _PROBE_ROWS = 13  # between probes of the faults' effects; a prime, for slow signals
# A model is never exact. A fault explains the readings if it leaves under this share of the χ²
# that it removes, which is a tenth of the amplitude.
_UNEXPLAINED_SHARE = 0.01
_MEAN_GAIN = 1.0 / 64.0  # the weight of a row in the recent means
# A fault that is not declared makes the declared ones take turns, and their sizes go to and fro.
# Each such revision makes the confirmation this much longer, and a third drops the name.
_REVISION_FACTOR = 4.0
_TOLERATED_REVISIONS, _MOST_REVISIONS = 2.0, 5.0
_REVISION_DECAY = 1.0 / 4096.0  # in a row
_HEALTHY_DECAY = 1.0 / 256.0  # in a row in which no fault is needed


class Bank:
    """It runs only from a detection until that has lapsed, or for as long as a fault is named."""

    saved = fields(
        *("healthy", "candidates", "fit", "equivalence", "is_running", "row", "until"),
        *("misfit_until", "first", "favourite", "confirmed", "revisions", "mean_nis", "explained"),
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
        self.equivalence = Equivalence(model, faults, history)
        self.is_running = False
        self.row = self.until = 0  # the next row to take, and the one at which a detection lapses
        self.revisions = 0.0  # recent ones
        self._reset()

    def _reset(self) -> None:
        # Positions of candidates, or -1: the one whose size is given, and the one that led lately.
        self.first = self.favourite = -1
        self.confirmed = 0  # rows
        self.misfit_until = 0  # the row until which nothing explains the readings
        self.mean_nis = 0.5  # of the likeliest filter, for each reading
        self.explained = 0.0  # how much more the healthy filter has, in a row
        self.fit.reset()
        self.equivalence.reset()
        for candidate in self.candidates:
            candidate.reset()

    def set_threshold(self, threshold: float) -> None:
        """Take the detector's. A filter lags each change of size by about as much again."""
        self.fit.threshold = 2.0 * threshold

    def is_unexplained(self) -> bool:
        """With no fault named: whether there is a mismatch, or a fault that is not confirmed."""
        is_doubted = self.confirmed > 0 or self.revisions > _TOLERATED_REVISIONS
        return self.is_running and (self.row < self.misfit_until or is_doubted)

    def alert(self, span: int) -> None:
        """A window of the last `span` rows does not fit the healthy model."""
        count, reach = self.history.count, _SPANS * span + _SPARE_ROWS
        self.until = max(self.until, count + reach)
        if not self.is_running:
            start = max(count - min(reach, _ROWS - _SPARE_ROWS), 0)
            self.revisions *= math.exp(-_HEALTHY_DECAY * (count - self.row))
            self.is_running, self.row = True, start + 1
            self._reset()
            for each in self.filters:
                each.start(start % _ROWS)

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
            each.take(at)
            # This weight makes the cost a likelihood at the noise that is seen, not that given.
            each.cost += self.mean_nis * each.log_variance
            least = min(least, each.cost)
        for each in self.filters:
            each.cost = min(each.cost - least, _MOST_COST) if least < math.inf else 0.0
        self._share_costs(at)
        self._test_fit(likeliest, at)

    def _share_costs(self, at: int) -> None:
        if self.row % _PROBE_ROWS == 0:
            self.equivalence.probe(at)
        for i in range(len(self.candidates)):
            candidate = self.candidates[i]
            candidate.cost = candidate.filter.cost
            for j in range(len(self.candidates)):
                if self.equivalence.holds(i, j):
                    candidate.cost = min(candidate.cost, self.candidates[j].filter.cost)

    def _test_fit(self, likeliest: Hypothesis, at: int) -> None:
        if likeliest.count > 0.0:
            nis = min(likeliest.nis / likeliest.count, 4.0)
            self.mean_nis = blend(self.mean_nis, nis, _MEAN_GAIN)
            self.explained = blend(self.explained, self.healthy.nis - likeliest.nis, _MEAN_GAIN)
        self.fit.tolerance = _UNEXPLAINED_SHARE * self.explained
        span = self.fit.add(likeliest.innovations, at)
        if likeliest is self.healthy and likeliest.cost > 0.0:  # a fault explains what it has left
            self.fit.reset()
        elif span:
            if self.row >= self.misfit_until:
                self._revise()
            self.misfit_until = max(self.misfit_until, self.row + _SPANS * span + _SPARE_ROWS)
            self.fit.reset()

    def _decide(self, is_current: bool) -> None:
        is_faulty = self.healthy.cost >= _EXCLUDING_COST
        self.revisions *= 1.0 - (_REVISION_DECAY if is_faulty else _HEALTHY_DECAY)
        self._follow(is_faulty)
        if self.favourite >= 0 and self.candidates[self.favourite].has_gone():
            self._withdraw()
            return
        sizeable = self._likeliest_sizeable()
        if self.row < self.misfit_until:
            self._name(-1)
        elif self.first >= 0:
            first = self.candidates[self.first]
            limit = _READMITTING_COST if sizeable >= 0 else _EXCLUDING_COST
            self._name(self.first if first.cost < limit and not first.is_negligible() else sizeable)
        elif sizeable >= 0 and is_faulty:
            self.confirmed += 1
            if is_current and self.confirmed >= self._rows_to_confirm():
                self._name(sizeable)
        else:
            self.confirmed = 0

    def _follow(self, is_faulty: bool) -> None:
        """Follow the sizes of the likely faults, and count the revisions."""
        leader = 0
        for i in range(len(self.candidates)):
            candidate = self.candidates[i]
            if candidate.filter.cost >= _EXCLUDING_COST:
                candidate.forget_course()
            elif candidate.follow() and i == self.favourite and not candidate.has_gone():
                self._revise()
            if candidate.filter.cost < self.candidates[leader].filter.cost:
                leader = i
            if self.favourite >= 0 and candidate.cost >= _EXCLUDING_COST:
                candidate.was_excluded = True
        if self.favourite >= 0 and self.candidates[self.favourite].cost >= _EXCLUDING_COST:
            self.favourite = -1
            if self.candidates[leader].was_excluded:  # else the evidence has only narrowed
                self._revise()
        if self.favourite < 0 and is_faulty:
            self.favourite = leader

    def _revise(self) -> None:
        self.revisions, self.confirmed = min(self.revisions + 1.0, _MOST_REVISIONS), 0
        if self.revisions > _TOLERATED_REVISIONS:
            self._name(-1)

    def _likeliest_sizeable(self) -> int:
        likeliest, least = -1, _EXCLUDING_COST
        for i in range(len(self.candidates)):
            if self.candidates[i].cost < least and self.candidates[i].is_sizeable():
                likeliest, least = i, self.candidates[i].cost
        return likeliest

    def _rows_to_confirm(self) -> float:
        rows = _CONFIRMING_ROWS * math.exp(math.log(_REVISION_FACTOR) * self.revisions)
        for each in self.candidates:
            if each.cost < _EXCLUDING_COST and abs(each.filter.change()) < each.least:
                rows = max(rows, _SMALL_RIVAL_ROWS)
        return rows

    def _name(self, first: int) -> None:
        """Name that candidate with all that cannot be told from it, or with -1 none."""
        for i in range(len(self.candidates)):
            candidate = self.candidates[i]
            is_kept = candidate.is_named or self.first < 0 or i == first
            limit = _EXCLUDING_COST if is_kept else _READMITTING_COST
            candidate.is_named = first >= 0 and candidate.cost < limit
        self.first, self.confirmed = first, 0

    def _withdraw(self) -> None:
        """The fault has gone, so the filters start level again for the next."""
        for each in self.filters:
            each.start((self.row - 1) % _ROWS)
        self._reset()
        self._revise()
