"""Follows one graded quantity: keeps its history, screens it for wear, and notices a repair.

A fit takes a thousand times as long as a sample. So a window is fitted only once the means of its
quarters rise towards a limit, and fitted again only when enough of it is new.
"""

import math

import numpy as np

from monitor.checks.life.estimate import critical_offset, estimate_life
from monitor.checks.life.history import BinnedHistory
from monitor.checks.life.readings import DirectReadings
from monitor.core.gauge import Gauge
from monitor.core.saving import fields

_COUNT, _WORKED, _MEAN, _VARIANCE = 0, 1, 3, 4  # the history's columns, as C integers
_SHORTEST_WINDOW = 32.0  # evaluations
_SCREEN_EVERY = 8.0  # evaluations for the shortest window, and twice that for each doubling of it
_WHOLE_GROWTH = 1.08  # the whole history is screened each time that it has grown by this factor
_LEAST_PROGRESS = 0.05  # of the way to the limit, from a window's first quarter to its last
# How far the last quarter must stand out from all before the last half, in standard deviations of
# that. A fit over a short window does not see the earlier wander, so that needs more.
_SIGMAS_OF_LONG, _SIGMAS_OF_SHORT = 1.5, 4.0
_LEAST_OWN_SHARE = 0.3  # of that distance, which the window must span; else an earlier step made it
_REFIT_SHARE = 0.03  # of the window, which must be new
_REFIT_SHARE_OF_LIFE = 0.1  # or of the remaining life, if that is less
_LEAST_REFIT_SHARE = 0.004
_REPAIR_READINGS = 5.0  # in a row, under which a drop is an outlier
_ABRUPT_SHARE = 1 / 16  # of the window, within which a repair has brought the quantity down
# A fault's size jumps when its filter revises the course that it has taken, as from a step to a
# ramp. A jump is this many standard deviations, and this many times the mean change until then.
_JUMP_SIGMAS, _JUMP_CHANGES = 1.0, 10.0
_AFTER_JUMP_SHARE = 0.9  # of the evaluations since, so that no bin reaches back across the jump


class WearingQuantity:
    """Levels are offsets times `direction`, so that they rise with wear.

    The screen goes by the graded estimate, which has the least noise. The fit goes by the readings,
    where there are direct ones, since they do not lag.
    """

    saved = fields(
        *("history", "next_screen", "screens", "next_whole", "next_fit", "direction", "window"),
        *("low", "median", "high", "is_elapsed", "level", "limit"),
        *("repaired_below", "worn_at", "low_readings"),
        *("readings", "read_history", "last_offset", "travel", "jumped_at"),
    )

    def __init__(
        self,
        gauge: Gauge,
        critical_below: float,
        cycle: float,
        is_fault: bool,
        readings: DirectReadings | None,
    ) -> None:
        """`is_fault` is for the size of a fault, which is graded only while the fault is there."""
        self.gauge, self.history = gauge, BinnedHistory()
        self.readings, self.read_history = readings, BinnedHistory()
        self.critical_below, self.cycle, self.is_fault = critical_below, cycle, is_fault
        self.means = np.zeros(4)  # of the quarters of the window in hand
        self.reset()

    def reset(self) -> None:
        self.history.clear()
        self.read_history.clear()
        # These count evaluations of the history.
        self.next_screen = self.next_whole = _SHORTEST_WINDOW
        self.next_fit = self.window = self.worn_at = self.low_readings = self.jumped_at = 0.0
        self.screens = 0
        self.last_offset, self.travel = math.nan, 0.0  # the sum of its changes, either way
        self.direction = 0.0  # 1 or -1 once wear has been found
        self.low = self.median = self.high = math.nan  # the times at which life ends
        self.is_elapsed = False  # those are on the clock that goes on through breaks
        self.level = self.limit = self.repaired_below = math.nan

    def is_degrading(self) -> bool:
        return not math.isnan(self.median) and self.low_readings < _REPAIR_READINGS

    def update(self, worked: float, elapsed: float, is_counted: bool) -> None:
        offset, history = self.gauge.graded_offset, self.history
        reading = offset if self.readings is None else self.readings.take_mean()
        if not is_counted:
            return
        if not math.isfinite(offset):
            if self.is_fault and history.total > 0.0:
                self.low_readings += 1.0
                if self.low_readings >= self._repair_span(history.total):
                    self.reset()
            return
        if self.direction == 0.0:
            self.low_readings = 0.0
        elif self._is_repaired(self.direction * reading):
            self.reset()
        elif self.low_readings > 0.0:  # outliers or a repair, and neither belongs to this wear
            return
        if self.is_fault:
            self._note_jump(offset)
        history.add(worked, elapsed, offset)
        if self.readings is not None:
            self.read_history.add(worked, elapsed, reading)
        if not math.isnan(self.median):
            if history.total >= self.next_fit:
                self._fit(self.direction, worked, elapsed)
        elif history.total >= self.next_screen:
            direction = self._screen()
            if direction != 0.0 and history.total >= self.next_fit:
                self._fit(direction, worked, elapsed)

    def _note_jump(self, offset: float) -> None:
        change, total = abs(offset - self.last_offset), self.history.total
        self.last_offset = offset
        if total > 0.0:
            if change > max(_JUMP_SIGMAS * self.gauge.std, _JUMP_CHANGES * self.travel / total):
                self.jumped_at = total
            self.travel += change

    def _is_repaired(self, level: float) -> bool:
        """Whether it has dropped abruptly from where it had worn to, and has stayed down."""
        span = self._repair_span(self.window)
        if level >= self.repaired_below:
            self.low_readings = 0.0
            if level >= (self.level + self.repaired_below) / 2.0:
                self.worn_at = self.history.total
        elif self.low_readings > 0.0 or self.history.total - self.worn_at <= span:
            self.low_readings += 1.0
        return self.low_readings >= span

    def _repair_span(self, window: float) -> float:
        return max(_ABRUPT_SHARE * window, 2.0 * _REPAIR_READINGS)

    def _screen(self) -> float:
        """The direction in which a window that is due rises, or 0."""
        total = self.history.total
        self.next_screen, self.screens = total + _SCREEN_EVERY, self.screens + 1
        direction, window, turn = 0.0, _SHORTEST_WINDOW, self.screens
        if total >= self.next_whole:
            self.next_whole, direction = total * _WHOLE_GROWTH, self._rise(total)
        while direction == 0.0 and 2.0 * window <= total:
            direction = self._rise(window)
            if turn & 1:
                break
            window, turn = 2.0 * window, turn >> 1
        return direction

    def _rise(self, window: float) -> float:
        """The direction in which the last `window` evaluations move towards a limit, or 0."""
        history, band = self.history, self.gauge.band
        i, age, half = history.size, 0.0, 0
        for quarter in range(4):
            count = total = 0.0
            while i > 0 and (count == 0.0 or age < (quarter + 1) * window / 4.0):
                i -= 1
                count += history.table[i, _COUNT]
                total += history.table[i, _COUNT] * history.table[i, _MEAN]
                age += history.table[i, _COUNT]
            self.means[3 - quarter] = total / count
            half = i if quarter == 1 else half
        direction = 1.0 if self.means[3] > self.means[0] else -1.0
        first, last = direction * self.means[0], direction * self.means[3]
        if not direction * self.means[1] < direction * self.means[2] < last:
            return 0.0
        good, limit, behind = band.good_high, band.limit_high, band.good_low
        if direction < 0.0:
            good, limit, behind = -band.good_low, -band.limit_low, -band.good_high
        # One that comes back to its setpoint, or into its band, is recovering.
        if last <= (0.0 if -math.inf < behind < 0.0 < good else behind):
            return 0.0
        if not last - first >= _LEAST_PROGRESS * ((good + limit) / 2.0 - first):
            return 0.0
        sigmas = _SIGMAS_OF_LONG if 2.0 * window > history.total else _SIGMAS_OF_SHORT
        return direction if self._stands_out(direction, half, sigmas) else 0.0

    def _stands_out(self, direction: float, bins: int, sigmas: float) -> bool:
        """Whether the rise has taken the last quarter beyond the first `bins` bins."""
        history, mean = self.history, self.means[3]
        count = total = squares = 0.0
        for i in range(bins):
            size, distance = history.table[i, _COUNT], mean - history.table[i, _MEAN]
            count, total = count + size, total + size * distance
            squares += size * (distance * distance + history.table[i, _VARIANCE])
        distance = direction * total / count
        if direction * (mean - self.means[0]) < _LEAST_OWN_SHARE * distance:
            return False
        return distance > sigmas * math.sqrt(max(squares / count - distance * distance, 0.0))

    def _fit(self, direction: float, worked: float, elapsed: float) -> None:
        total, is_known = self.history.total, not math.isnan(self.median)
        windows, window = [], total
        while window >= _SHORTEST_WINDOW:
            is_current = is_known and self.window / 2.0 < window < 2.0 * self.window
            if is_current or self._rise(window) == direction:
                windows.append(window)
            window /= 2.0
        since_jump = _AFTER_JUMP_SHARE * (total - self.jumped_at)
        if windows and self.jumped_at > 0.0 and since_jump >= _SHORTEST_WINDOW:
            windows.insert(0, since_jump)
        if not windows:
            return
        gauge = self.gauge
        limit = critical_offset(gauge, direction, self.critical_below)
        fitted = self.history if self.readings is None else self.read_history
        found = estimate_life(
            fitted.bins, windows, gauge, direction, limit, self.cycle, is_known, self.is_fault
        )
        if found is None:
            self.next_fit = total + _REFIT_SHARE * min(windows)
            # One that has worn out stays so, though its rise has ended.
            if not (is_known and direction * gauge.graded_offset >= limit):
                self.low = self.median = self.high = math.nan
            return
        self.low, self.median, self.high = found.ends
        self.direction, self.limit, self.is_elapsed = direction, limit, found.is_elapsed
        self.window, self.level = found.window, found.level
        self.repaired_below = found.repaired_below
        share, left = _REFIT_SHARE, self.median - (elapsed if self.is_elapsed else worked)
        if left > 0.0:
            steps_left = left * total / (worked - self.history.table[0, _WORKED])
            share = min(share, _REFIT_SHARE_OF_LIFE * steps_left / self.window)
        self.next_fit = total + max(share, _LEAST_REFIT_SHARE) * self.window
