"""Turns the motors' signals into thrusts, for the checks that read them."""

import logging
import math

import numpy as np

from monitor.checks.airframe import Airframe
from monitor.checks.context import Context
from monitor.core.check import Check
from monitor.core.clock import STALE_PERIODS
from monitor.core.samples import Label, Sample
from monitor.core.saving import fields
from monitor.errors import brief
from monitor.loading.bundled import bundled_module

log = logging.getLogger("profust")

_USUAL_EXPO = 0.65  # the quadratic share of a thrust curve: ArduPilot's default MOT_THST_EXPO
STANDARD_FRAMES = {4: "quad-x", 6: "hexa-x", 8: "octo-x"}
_CURVE_KEYS = ("spin_min", "spin_max", "thrust_expo", "thrust_voltage")


class Motors(Check):
    """A thrust is a share of one rotor's most. The motors are those up to the highest given."""

    checkpoint_key = "motors"
    saved = fields("frame", "count", "thrusts", "ceiling", pace="period")
    learnt = tuple(saved)

    def __init__(self, context: Context, full_command: float = 0.0) -> None:
        """With `full_command`, the commands are forces up to that, and need no curve or frame."""
        sample, airframe = context.sample, context.settings(Airframe)
        self.vehicle, self.stale_after = context.vehicle, context.stream.stale_after
        commands = self.commands = context.estimator.inputs
        self.full_command = full_command
        self.spin_min, self.spin_max, self.expo, self.voltage = sample.claim(_CURVE_KEYS)
        self.curve = np.array(airframe.thrust_curve, dtype=float).reshape(-1, 2)
        self.thrusts = np.zeros(len(commands))
        self.ceiling = 1.0  # the most thrust there is now, which is under 1 on a sagging battery
        self.count = 0
        self.is_fresh = self.is_new = False  # all are recent; and some are in the sample in hand
        self.period = 0.0  # s between commands

        self.frame, self.published_frame, self.given_frame = (
            Label("frame"),
            Label("frame"),
            Label(""),
        )
        self.labels = [] if full_command else [self.published_frame]
        if not full_command and airframe.frame is None:
            self.given_frame = sample.claim_label("frame")
        self.frame.text = airframe.frame
        # The control effectiveness matrix, transposed: each rotor's lift and roll, pitch and yaw
        # torques for a unit of thrust (rotors, 4). It is for `matrix_frame`, unless that is None.
        self.effectiveness_matrix = np.zeros((len(commands), 4))
        self.matrix_frame: str | None = None
        self.layout_frame: str | None = None
        self.layout_count = -1
        self.layout_changes = 0  # how often the frame or the number of motors has changed

    def observe(self, sample: Sample) -> None:
        self.is_new, oldest = False, math.inf
        for i in range(len(self.commands)):
            command = self.commands[i]
            if command.is_given:
                self.thrusts[i] = self._thrust(command.value)
                self.is_new, self.period, self.count = True, command.period, max(self.count, i + 1)
        for i in range(self.count):
            given_at = self.commands[i].given_at
            oldest = min(oldest, given_at if given_at <= sample.t else -math.inf)
        timeout = max(self.stale_after, STALE_PERIODS * self.period)
        self.is_fresh = self.count > 0 and sample.t - oldest <= timeout
        if self.is_new:
            self.ceiling = self._thrust(math.inf)
        if self.given_frame.text is not None:
            self.frame.text = self.given_frame.text
        if self.frame.text is not self.layout_frame or self.count != self.layout_count:
            self._update_layout()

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

    def _update_layout(self) -> None:
        is_same = self.frame.text == self.layout_frame and self.count == self.layout_count
        is_new_frame, self.layout_frame = self.frame.text != self.layout_frame, self.frame.text
        if is_same or self.full_command:
            self.layout_count = self.count
            return
        # The first layout changes nothing, so what a checkpoint brought is kept.
        self.layout_changes += self.layout_count > 0
        self.layout_count, given = self.count, self.frame.text
        frame = STANDARD_FRAMES.get(self.count, "") if given is None else " ".join(given.split())
        layout = bundled_module("frames").rotor_layout(frame)
        self.published_frame.text = frame if given and layout is not None else None
        self.matrix_frame = frame if layout is not None and layout.shape[1] == self.count else None
        if layout is not None and self.matrix_frame:
            np.asarray(self.effectiveness_matrix)[: self.count] = np.column_stack(
                [np.ones(self.count), *layout]
            )
        elif given is not None and layout is None and is_new_frame:
            log.warning(
                "%s: the rotors of the frame %s cannot be told apart; set airframe.frame",
                *(self.vehicle, brief(given)),
            )
