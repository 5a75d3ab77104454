"""Grades a battery, by the autopilot's own thresholds where it gives them."""

import math
from typing import Annotated

from msgspec import Meta

from monitor.checks.battery.model import NOMINAL_CURRENT, BatteryModel
from monitor.checks.context import Context
from monitor.checks.kind import Switch
from monitor.checks.threshold import (
    CRITICAL_LEVEL,
    CRITICAL_SEVERITY,
    WARNING_LEVEL,
    WARNING_SEVERITY,
    Condition,
    Levels,
    ThresholdCheck,
)
from monitor.core.blocks import LowPass
from monitor.core.check import Index
from monitor.core.findings import Assessment
from monitor.core.samples import Sample
from monitor.core.saving import fields

_FULL_CELL = 4.39  # V: no lithium cell holds over 4.35, which a sensor may read 1 % high
_FLAT_CELL = 3.2  # V: no vehicle takes off on less, so a sensor that says so is not calibrated
_LEAST_STATED_CELL = 2.5  # V a cell, with which a stated count of cells is still believed
_MOST_STATED_CELL = 4.5  # V
_MOST_ODD_CELLS = 7  # a larger pack is made of two equal halves
_HIGHEST_THRESHOLD = 3.9  # V a cell: no one stops flying at more, so it must be for more cells
_LOWEST_THRESHOLD = 2.8  # V a cell: a lower one is the autopilot's default, for a smaller pack
_LEAST_THRESHOLD_SHARE = 0.75  # of the low threshold; a voltage that never reached it is wrong
_CRITICAL_MARGIN = 0.2  # V a cell under the low threshold, where there is no critical one
_SWAP_TIME = 5.0  # s with no voltage on the ground, in which the pack may have been changed
_SWAP_SHARE = 0.05  # of the resting voltage; a larger change after that time is another pack
_JUMP_SHARE = 0.1  # of the voltage; a larger rise is another pack at any time
_HOLD = 2.0  # s over which the voltage is smoothed, and must then stay low: longer than a climb
_LOST_SHARE = 0.3  # of the highest voltage; a lower reading is no longer of the battery
_LEAST_VOLTAGE = 1.0  # V; less means that there is no sensor
_LEAST_CURRENT = 1.0  # A; a sensor that never reads more is not connected
_SECONDS_AN_HOUR = 3600.0


class BatterySettings(Switch, frozen=True):
    cells: Annotated[int, Meta(ge=0, le=1000)] = 0
    resting: Levels = Levels(3.55, 3.05)
    loaded: Levels = Levels(3.2, 2.6)

    def is_wanted(self, by_default: bool) -> bool:
        return super().is_wanted(by_default or self.cells > 0)


class BatteryCheck(ThresholdCheck):
    saved = ThresholdCheck.saved | fields(
        "highest", "smoothed", "previous", "has_current", pack="model", is_believed="is_plausible"
    )

    def __init__(self, context: Context) -> None:
        self.settings, claim = context.settings(BatterySettings), context.sample.claim
        self.voltage, self.current, self.alarm, self.stated_cells, self.capacity = claim(
            ("voltage", "current", "battery_alarm", "cells", "capacity")
        )
        self.low, self.critical, self.judges_resting = claim(
            ("low_voltage", "critical_voltage", "judges_resting_voltage")
        )
        self.used, self.low_charge, self.critical_charge = claim(
            ("charge_used", "low_charge", "critical_charge")
        )
        self.flat = Condition("battery low", hold=_HOLD)
        self.declared = Condition("battery low, says the autopilot")
        self.spent = Condition("battery charge spent")
        self.lost = Condition("battery voltage gone", hold=_HOLD, most=CRITICAL_SEVERITY)
        names = ("voltage", "resting_voltage", "resistance", "sag", "cells", "time_left")
        self.outputs = [Index(f"battery_{name}", name == "cells") for name in names]
        self.outputs += [Index("std_battery_time_left"), Index("std_battery_resistance")]
        super().__init__(
            "battery",
            context,
            [self.flat, self.declared, self.spent, self.lost],
            reads=[self.voltage, self.alarm, self.used],
            expects=[self.voltage, self.current],
            outputs=self.outputs,
        )
        self.previous = math.nan  # V; the last reading
        self.reset()

    def reset(self) -> None:
        self.model, self.smoothed = BatteryModel(), LowPass(_HOLD)
        self.highest = 0.0  # V; the most of `smoothed`
        self.has_current = self.is_plausible = False

    def read(self, sample: Sample) -> None:
        t = sample.t
        if self.voltage.is_given:
            self._read_voltage(t, self.voltage.value, sample.is_working)
        if self.alarm.is_given and (self.is_plausible or math.isnan(self.voltage.given_at)):
            self.declared.update(t, _severity(self.alarm.value >= 1.0, self.alarm.value >= 2.0))
        if self.used.is_given and self.is_plausible and self.capacity.latest > 0.0:
            left = self.capacity.latest - self.used.value
            is_low, is_critical = left < self.low_charge.latest, left < self.critical_charge.latest
            self.spent.update(t, _severity(is_low, is_critical))

    def publish(self, assessment: Assessment) -> None:
        voltage, resting, resistance, sag, cells, time_left, time_std, ohms_std = self.outputs
        if not self.is_plausible or self.timeouts[0].has_expired():
            for index in self.outputs:
                index.value = math.nan
            return
        model, cells.value = self.model, self._cells()
        voltage.value, resting.value = self.voltage.latest, model.resting
        is_measured = self.has_current and model.load.weight > 0.0
        resistance.value = model.resistance if is_measured else math.nan
        ohms_std.value = model.resistance_std if is_measured else math.nan
        sag.value = max(model.resting - self.smoothed.value, 0.0)
        time_left.value = time_std.value = math.nan
        if assessment.is_working:
            is_counted = self.has_current and self.capacity.latest > 0.0
            capacity = self.capacity.latest * _SECONDS_AN_HOUR if is_counted else math.nan
            time_left.value, time_std.value = model.time_left(cells.value, capacity)
            if self.lost.severity > 0.0:
                time_left.value = 0.0

    def _read_voltage(self, t: float, voltage: float, is_working: bool) -> None:
        is_spike = voltage > (1.0 + _JUMP_SHARE) * self.previous and self.is_plausible
        self.previous = voltage
        if is_spike:  # a jump counts from its second reading on
            return
        if not is_working and self._is_another_pack(t, voltage):
            self.reset()
        if self.is_plausible and is_working:
            self.lost.update_flag(t, voltage < _LOST_SHARE * self.highest)
        if voltage <= _LEAST_VOLTAGE or voltage <= _LOST_SHARE * self.highest:
            return
        self.has_current = self.has_current or self.current.latest > _LEAST_CURRENT
        # With no sensor, any one current can stand for the load of flying.
        current = (
            max(self.current.latest, 0.0) if self.has_current else NOMINAL_CURRENT * is_working
        )
        if (dt := t - self.model.updated_at) >= 0.0:
            self.smoothed.update(voltage, dt)
        else:
            self.smoothed.value = voltage
        self.model.update(t, voltage, current, is_working)
        self.highest = max(self.highest, self.smoothed.value)
        cells = self._cells()
        self.is_plausible = self.is_plausible or self._could_be_a_pack(cells, is_working)
        if self.is_plausible:
            self.flat.update(t, self._voltage_severity(cells))

    def _cells(self) -> float:
        if self.settings.cells:
            return self.settings.cells
        stated = self.stated_cells.latest
        if 0.0 < self.highest <= _MOST_STATED_CELL * stated:  # or else it is another pack's count
            return stated
        least = self.highest / _FULL_CELL
        if self.low.latest < self.highest:
            least = max(least, self.low.latest / _HIGHEST_THRESHOLD)
        counted = math.ceil(least)
        return counted if counted <= _MOST_ODD_CELLS else counted + counted % 2

    def _could_be_a_pack(self, cells: float, is_working: bool) -> bool:
        is_far_under_threshold = self.highest < _LEAST_THRESHOLD_SHARE * self.low.latest
        if self.highest > _FLAT_CELL * cells and not is_far_under_threshold:
            return True
        # A stream that begins in the air may well begin on a flat battery.
        began_in_the_air = is_working and not self.model.load.weight and cells > 2
        may_be_flat = began_in_the_air or self.settings.cells > 0 or self.alarm.latest > 0.0
        return may_be_flat and self.highest > _LEAST_STATED_CELL * cells

    def _is_another_pack(self, t: float, voltage: float) -> bool:
        change = voltage / self.model.resting - 1.0 if self.model.resting else math.inf
        was_away = t - self.model.updated_at > _SWAP_TIME and voltage > _LEAST_VOLTAGE
        if was_away and abs(change) > _SWAP_SHARE:
            return True
        return self.model.load.weight > 0.0 and change > _JUMP_SHARE

    def _voltage_severity(self, cells: float) -> float:
        low, critical, loaded = self.low.latest, self.critical.latest, self.smoothed.value
        severity = self.settings.loaded.severity(loaded / cells)
        if not low > _LOWEST_THRESHOLD * cells:
            return max(severity, self.settings.resting.severity(self.model.resting / cells))
        has_critical = _LOWEST_THRESHOLD * cells < critical < low
        margin = low - critical if has_critical else _CRITICAL_MARGIN * cells
        volts = self.model.resting if self.judges_resting.latest > 0.0 else loaded
        # The autopilot's two thresholds fall on our levels of warning and critical.
        beyond = (low - volts) / margin
        return max(severity, WARNING_LEVEL + (CRITICAL_LEVEL - WARNING_LEVEL) * beyond)


def _severity(is_low: bool, is_critical: bool) -> float:
    return CRITICAL_SEVERITY if is_critical else WARNING_SEVERITY if is_low else -1.0
