"""A battery that is running flat, by the autopilot's own thresholds where it gives them."""

import math

from monitor.checks.battery.pack import Pack
from monitor.checks.settings import Battery
from monitor.checks.watch import FAILS, WARNS, Concern, Scale, Watch
from monitor.core.check import Index
from monitor.core.findings import Assessment
from monitor.core.grading import Grading
from monitor.core.samples import Sample

# These are volts a cell. No lithium cell holds more than 4.35, which a sensor may read 1 % high. No
# vehicle takes off on a resting one under the second, so a sensor that says so is not calibrated.
_FULLEST, _FLATTEST = 4.39, 3.2
# A count that has been stated is believed between these.
_STATED_LOW, _STATED_HIGH = 2.5, 4.5
# Packs of more cells than this are made of two equal halves.
_MOST_ODD_CELLS = 7.0
# No one stops flying at more volts a cell than this, so a higher threshold is for more cells.
_HIGHEST_THRESHOLD = 3.9
# A voltage that is back after so many seconds on the ground, and differs by this share, or that
# jumps up by the third, is another pack's.
_SWAP_SECONDS, _SWAP_SHARE, _JUMP_SHARE = 5.0, 0.05, 0.1
# A threshold under this many volts a cell is the autopilot's default, meant for a smaller pack.
_LOWEST_THRESHOLD = 2.8
# With only a low threshold, the critical one is this many volts a cell under it.
_CRITICAL_MARGIN = 0.2
# The voltage is smoothed over this many seconds, and must then stay low as long. A climb is over.
_HOLD_SECONDS = 2.0
# A reading under this share of the first is no longer of the battery.
_LOST_SHARE = 0.3
_SECONDS_AN_HOUR = 3600.0
_KEYS = ("voltage", "resting_voltage", "resistance", "sag", "cells", "time_left")


class BatteryCheck(Watch):
    def __init__(self, settings: Battery, sample: Sample, grading: Grading) -> None:
        self.voltage, self.current, self.alarm, self.said_cells, self.capacity = sample.claim(
            ("voltage", "current", "battery_alarm", "cells", "capacity")
        )
        self.low, self.critical, self.judges_resting = sample.claim(
            ("low_voltage", "critical_voltage", "judges_resting_voltage")
        )
        self.used, self.low_charge, self.critical_charge = sample.claim(
            ("charge_used", "low_charge", "critical_charge")
        )
        self.flat = Concern("battery low", _HOLD_SECONDS)
        self.declared = Concern("battery low, says the autopilot", 0.0)
        self.spent = Concern("battery charge spent", 0.0)
        self.lost = Concern("battery voltage gone", _HOLD_SECONDS, FAILS)
        concerns = [self.flat, self.declared, self.spent, self.lost]
        Watch.__init__(self, "battery", concerns, [self.voltage, self.current], grading)
        self.pack, self.set_cells = Pack(), float(settings.cells)
        self.rest_scale, self.load_scale = Scale(settings.resting), Scale(settings.loaded)
        self.published = [Index(f"battery_{key}", key == "cells") for key in _KEYS]
        self.published.append(Index("std_battery_time_left"))
        self.indices = [*self.indices, *self.published]
        self.saved += ("pack", "highest", "smoothed", "previous", "has_current", "is_believed")
        self.previous = math.nan  # the last reading
        self.forget()

    def forget(self) -> None:
        self.pack.forget()
        self.highest = self.smoothed = 0.0  # volts
        self.has_current = self.is_believed = False

    def _cells(self) -> float:
        if self.set_cells:
            return self.set_cells
        if 0.0 < self.highest <= _STATED_HIGH * self.said_cells.latest:  # or it is another pack's
            return self.said_cells.latest
        least = self.highest / _FULLEST
        if self.low.latest < self.highest:
            least = max(least, self.low.latest / _HIGHEST_THRESHOLD)
        counted = -math.floor(-least)
        return counted if counted <= _MOST_ODD_CELLS else -2.0 * math.floor(-0.5 * counted)

    def feel(self, sample: Sample) -> None:
        t = sample.t
        if self.voltage.is_given:
            self._take_voltage(sample)
        if self.alarm.is_given and (self.is_believed or math.isnan(self.voltage.given_at)):
            level = self.alarm.value
            self.declared.feel(t, FAILS if level >= 2.0 else WARNS if level >= 1.0 else -1.0)
        if self.used.is_given and self.is_believed and self.capacity.latest > 0.0:
            left = self.capacity.latest - self.used.value
            is_low, is_critical = left < self.low_charge.latest, left < self.critical_charge.latest
            self.spent.feel(t, FAILS if is_critical else WARNS if is_low else -1.0)

    def _take_voltage(self, sample: Sample) -> None:
        t, voltage, pack = sample.t, self.voltage.value, self.pack
        is_lone = voltage > (1.0 + _JUMP_SHARE) * self.previous and self.is_believed
        self.previous = voltage
        if is_lone:  # a jump counts from its second reading on
            return
        if not sample.is_working and self._is_another_pack(t, voltage):
            self.forget()
        if self.is_believed and sample.is_working:
            self.lost.feel(t, 1.0 if voltage < _LOST_SHARE * self.highest else -1.0)
        if not voltage > max(1.0, _LOST_SHARE * self.highest):
            return
        self.has_current = self.has_current or self.current.latest > 1.0
        # With no sensor, any one current can stand for the load of flying.
        current = max(self.current.latest, 0.0) if self.has_current else 20.0 * sample.is_working
        dt = t - pack.heard_at
        gain = dt / (_HOLD_SECONDS + dt) if dt >= 0.0 else 1.0
        self.smoothed += gain * (voltage - self.smoothed)
        pack.take(t, voltage, current, sample.is_working)
        self.highest = max(self.highest, self.smoothed)
        cells = self._cells()
        is_plausible = (
            self.highest > _FLATTEST * cells and not self.highest < 0.75 * self.low.latest
        )
        # A stream that begins in the air may well begin on a flat battery.
        is_late = sample.is_working and not pack.loaded_for and cells > 2.0
        is_flat = is_late or self.set_cells > 0.0 or self.alarm.latest > 0.0
        is_plausible = is_plausible or (is_flat and self.highest > _STATED_LOW * cells)
        self.is_believed = self.is_believed or is_plausible
        if self.is_believed:
            self.flat.feel(t, self._flatness(cells))

    def _is_another_pack(self, t: float, voltage: float) -> bool:
        change = voltage / self.pack.resting - 1.0
        if t - self.pack.heard_at > _SWAP_SECONDS and voltage > 1.0 and abs(change) > _SWAP_SHARE:
            return True
        return self.pack.loaded_for > 0.0 and change > _JUMP_SHARE

    def _flatness(self, cells: float) -> float:
        low, critical = self.low.latest, self.critical.latest
        severity = self.load_scale.severity(self.smoothed / cells)
        if low > _LOWEST_THRESHOLD * cells:
            if not _LOWEST_THRESHOLD * cells < critical < low:
                critical = low - _CRITICAL_MARGIN * cells
            volts = self.pack.resting if self.judges_resting.latest > 0.0 else self.smoothed
            # The two thresholds fall on the default levels of warning and critical.
            return max(severity, 0.2 + 0.3 * (low - volts) / (low - critical))
        return max(severity, self.rest_scale.severity(self.pack.resting / cells))

    def assess(self, assessment: Assessment) -> None:
        Watch.assess(self, assessment)
        pack, published = self.pack, self.published
        if not self.is_believed or self.streams[0].has_stopped():
            for index in published:
                index.value = math.nan
            return
        cells = self._cells()
        is_counted = self.has_current and self.capacity.latest > 0.0
        pack.foresee(cells, self.capacity.latest * _SECONDS_AN_HOUR if is_counted else math.nan)
        is_gone = self.lost.severity > 0.0
        published[0].value, published[1].value = self.voltage.latest, pack.resting
        published[2].value = pack.resistance if self.has_current and pack.loaded_for else math.nan
        published[3].value, published[4].value = max(pack.resting - self.smoothed, 0.0), cells
        published[5].value = (
            math.nan if not assessment.is_working else 0.0 if is_gone else pack.time_left
        )
        published[6].value = pack.time_spread if assessment.is_working else math.nan
