"""Turns the motors' signals into thrusts, for the checks that read them."""

import logging
import math
from collections.abc import Callable

import numpy as np

from monitor.checks.settings import Airframe
from monitor.core.check import Check
from monitor.core.clock import STALE_INTERVALS
from monitor.core.numerics import Array
from monitor.core.samples import Label, Sample, Signal
from monitor.errors import brief

log = logging.getLogger("profust")

# This much of a common propeller's thrust curve is quadratic. It is ArduPilot's MOT_THST_EXPO.
_USUAL_EXPO = 0.65
_STANDARD_FRAMES = {4: "quad-x", 6: "hexa-x", 8: "octo-x"}
_CURVE_KEYS = ("spin_min", "spin_max", "thrust_expo", "thrust_voltage")


class Motors(Check):
    """A thrust is a share of one rotor's most. The motors are those up to the last heard."""

    kind = "motors"
    saved = learnt = ("frame", "count", "thrusts", "ceiling", "pace")

    def __init__(
        self,
        vehicle: str,
        airframe: Airframe,
        sample: Sample,
        commands: list[Signal],
        stale_after: float,
        full_command: float | None,
        layout_of: Callable[[str], Array | None] | None,
    ) -> None:
        """With `full_command`, the commands are forces up to that, and need no curve."""
        self.vehicle, self.commands, self.stale_after = vehicle, commands, stale_after
        self.full_command, self.layout_of = full_command or 0.0, layout_of
        self.spin_min, self.spin_max, self.expo, self.voltage = sample.claim(_CURVE_KEYS)
        self.curve = np.array(airframe.thrust_curve, dtype=float).reshape(-1, 2)
        self.thrusts = np.zeros(len(commands))
        self.ceiling = 1.0  # the most thrust there is now, which is under 1 on a sagging battery
        self.count = 0
        self.is_fresh = self.is_new = False  # all are recent; and some are in the sample in hand
        self.pace = 0.0  # the usual seconds between commands

        self.frame, self.known_frame, self.said_frame = Label("frame"), Label("frame"), Label("")
        self.labels = [self.known_frame] if layout_of else []
        if layout_of and airframe.frame is None:
            self.said_frame = sample.claim_label("frame")
        self.frame.text = airframe.frame
        # Each rotor's lift and torques for a unit of thrust, if the frame is known, as (rotors, 4).
        self.mixer = np.zeros((len(commands), 4))
        self.mixed_frame: str | None = None
        self.laid_out: str | None = None
        self.laid_out_count = -1
        self.layouts = 0  # how often the frame or the number of motors has changed

    def observe(self, sample: Sample) -> None:
        self.is_new, oldest = False, math.inf
        for i in range(len(self.commands)):
            command = self.commands[i]
            if command.is_given:
                self.thrusts[i] = self._thrust(command.value)
                self.is_new, self.pace, self.count = True, command.pace, max(self.count, i + 1)
        for i in range(self.count):
            given_at = self.commands[i].given_at
            oldest = min(oldest, given_at if given_at <= sample.t else -math.inf)
        patience = max(self.stale_after, STALE_INTERVALS * self.pace)
        self.is_fresh = self.count > 0 and sample.t - oldest <= patience
        if self.is_new:
            self.ceiling = self._thrust(math.inf)
        if self.said_frame.text is not None:
            self.frame.text = self.said_frame.text
        if self.frame.text is not self.laid_out or self.count != self.laid_out_count:
            self._lay_out()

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

    def _lay_out(self) -> None:
        is_same = self.frame.text == self.laid_out and self.count == self.laid_out_count
        is_new_frame, self.laid_out = self.frame.text != self.laid_out, self.frame.text
        if is_same or self.layout_of is None:
            self.laid_out_count = self.count
            return
        # The first layout changes nothing, so what a checkpoint brought is kept.
        self.layouts += self.laid_out_count > 0
        self.laid_out_count, said = self.count, self.frame.text
        frame = _STANDARD_FRAMES.get(self.count, "") if said is None else " ".join(said.split())
        layout = self.layout_of(frame)
        self.known_frame.text = frame if said and layout is not None else None
        self.mixed_frame = frame if layout is not None and layout.shape[1] == self.count else None
        if layout is not None and self.mixed_frame:
            np.asarray(self.mixer)[: self.count] = np.column_stack([np.ones(self.count), *layout])
        elif said is not None and layout is None and is_new_frame:
            log.warning(
                "%s: the rotors of the frame %s cannot be told apart; set airframe.frame",
                *(self.vehicle, brief(said)),
            )
