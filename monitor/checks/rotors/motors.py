"""Turns the motors' signals into thrusts, for the checks that read them."""

import math

import numpy as np

from monitor.checks.airframe import Airframe
from monitor.checks.constants import TIMEOUT
from monitor.checks.context import Context
from monitor.checks.rotors.command_tests import FlatTopTest, ResponseTest
from monitor.checks.rotors.layout import Layout
from monitor.core.check import Check
from monitor.core.clock import STALE_PERIODS
from monitor.core.findings import WARNING, Assessment, Finding, Rank
from monitor.core.samples import Sample
from monitor.core.saving import fields

_USUAL_EXPO = 0.65  # the quadratic share of a thrust curve: ArduPilot's default MOT_THST_EXPO
_CURVE_KEYS = ("spin_min", "spin_max", "thrust_expo", "thrust_voltage")

_UNUSABLE = Finding(
    "data", WARNING, "motor signals frozen, so the rotors are not watched", Rank.MISSING_DATA
)


class Motors(Check):
    """A thrust is a share of one rotor's most."""

    checkpoint_key = "motors"
    saved = fields(
        *("thrusts", "ceiling", "layout", "flat_top", "response", "signals_before", "read_at"),
        frame="layout.frame",
        count="layout.count",
        pace="period",
    )
    learnt = tuple(saved)

    def __init__(self, context: Context, full_command: float = 0.0) -> None:
        """With `full_command`, the commands are forces up to that, and need no curve or frame."""
        sample, airframe = context.sample, context.settings(Airframe)
        self.stale_after, self.full_command = context.stream.stale_after, full_command
        commands = self.commands = context.estimator.inputs
        self.spin_min, self.spin_max, self.expo, self.voltage = sample.claim(_CURVE_KEYS)
        self.curve = np.array(airframe.thrust_curve, dtype=float).reshape(-1, 2)
        self.thrusts, self.signals_before = np.zeros(len(commands)), np.zeros(len(commands))
        self.ceiling = 1.0  # the most thrust there is now, which is under 1 on a sagging battery
        self.count = 0  # the layout's
        self.is_fresh = self.is_new = False  # all are recent; and some are in the sample in hand
        self.period, self.read_at = 0.0, math.nan  # s between commands, and the last one's time
        self.flat_top, self.response = FlatTopTest(), ResponseTest(sample)
        frame = context.frame or airframe.frame
        self.layout = Layout(context.vehicle, sample, len(commands), frame)
        self.effectiveness_matrix = self.layout.matrix
        self.labels = [] if full_command else [self.layout.published]

    def observe(self, sample: Sample) -> None:
        t, timeout = sample.t, max(self.stale_after, STALE_PERIODS * self.period)
        self.is_new, heard, recent = False, 0, 0
        for i in range(len(self.commands)):
            command = self.commands[i]
            if 0.0 <= t - command.given_at <= timeout:
                heard, recent = i + 1, recent + (recent == i)
        self.layout.update(sample, heard, timeout)
        self.count = self.layout.count
        for i in range(self.count):
            command = self.commands[i]
            if command.is_given:
                self.thrusts[i] = self._thrust(command.value)
                self.is_new, self.period = True, command.period
        self.is_fresh = recent >= self.count > 0
        if self.is_new and self.is_fresh and not self.full_command:
            self._test_signals(sample)
        if self.is_new:
            self.ceiling = self._thrust(self.flat_top.ceiling)
        self.is_fresh = self.is_fresh and not self.response.is_unresponsive()

    def assess(self, assessment: Assessment) -> None:
        if self.response.is_unresponsive() and self.response.rest >= TIMEOUT:
            assessment.add(_UNUSABLE)

    def _test_signals(self, sample: Sample) -> None:
        highest, lowest, has_changed = -math.inf, math.inf, False
        for i in range(self.count):
            signal = self.commands[i].latest
            highest, lowest = max(highest, signal), min(lowest, signal)
            has_changed = has_changed or signal != self.signals_before[i]
            self.signals_before[i] = signal
        if sample.is_working:
            self.flat_top.update(highest, lowest)
        # Idle motors are all alike, whatever their idle is, and so are saturated ones.
        is_free = sample.is_working and highest > lowest and self._thrust(highest) > 0.0
        dt = min(sample.t - self.read_at, 2.0 * self.period) if sample.t > self.read_at else 0.0
        self.response.update(dt, is_free, has_changed)
        self.read_at = sample.t

    def _thrust(self, signal: float) -> float:
        if self.full_command:
            return min(max(signal / self.full_command, 0.0), 1.0)
        low, high = self.spin_min.latest, self.spin_max.latest
        low, high = 0.0 if math.isnan(low) else low, 1.0 if math.isnan(high) else high
        if not 0.0 <= low < high <= 1.0:
            low, high = 0.0, 1.0
        if len(self.curve):
            return self._by_table(min(max(signal, 0.0), high))
        drive = min(max((signal - low) / (high - low), 0.0), 1.0)
        if 0.0 < self.voltage.latest <= 1.0:
            drive *= self.voltage.latest
        expo = self.expo.latest if abs(self.expo.latest) <= 1.0 else _USUAL_EXPO
        return drive * (1.0 - expo + expo * drive)

    def _by_table(self, signal: float) -> float:
        curve, above = self.curve, 1
        while above < len(curve) - 1 and curve[above, 0] < signal:
            above += 1
        share = (signal - curve[above - 1, 0]) / (curve[above, 0] - curve[above - 1, 0])
        newtons = curve[above - 1, 1] + share * (curve[above, 1] - curve[above - 1, 1])
        return float(newtons / curve[len(curve) - 1, 1])
