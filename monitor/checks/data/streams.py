"""Finds a signal that has stopped or frozen while the others go on, by its declaration."""

import math

from monitor.checks.constants import FROZEN_REPEATS, TIMEOUT
from monitor.checks.context import Context
from monitor.checks.sensors.channel import Channel
from monitor.checks.threshold import SignalTimeout
from monitor.core.check import Check
from monitor.core.findings import WARNING, Assessment, Finding, Rank
from monitor.core.numerics import ABSENT, difference
from monitor.core.samples import Sample, Signal
from monitor.core.saving import fields

_SETPOINT_TIMEOUT = 5.0  # s: the mode that ends a setpoint comes once a second, and may be lost
_UPSET_TILT = math.pi / 3.0  # rad: the 60° at which PX4 declares a failure
_ANGLES = ("roll", "pitch", "yaw")


class StreamCheck(Check):
    """A frozen signal is kept from the other checks, which would find faults in it."""

    kind = "data"
    checkpoint_key = "streams"
    saved = fields("timeouts_by_name", "channels_by_name", "mode_before", "are_setpoints_frozen")

    def __init__(self, context: Context) -> None:
        sample, stale_after = context.sample, context.stream.stale_after
        outputs = context.estimator.model.outputs  # which the check of sensors watches
        specs = {
            name: spec
            for name, spec in context.signals.items()
            if name in sample.by_name and name not in outputs
        }
        # A flag may be sent only when it changes. It is expected once it has been repeated.
        self.timeouts_by_name = {
            name: SignalTimeout(sample.by_name[name], not spec.has_noise)
            for name, spec in specs.items()
            if spec.must_continue
        }
        self.setpoint_timeouts = [
            SignalTimeout(each, False, _SETPOINT_TIMEOUT)
            for each in sample.claim([f"{name}_sp" for name in context.variables])
        ]
        if math.isinf(context.stream.setpoint_hold):  # each holds until the next
            self.setpoint_timeouts = []
        self.timeouts_by_name |= {each.signal.name: each for each in self.setpoint_timeouts}
        self.timeouts = list(self.timeouts_by_name.values())

        self.angles = sample.claim(_ANGLES)
        self.setpoints = sample.claim([f"{name}_sp" for name in _ANGLES])
        self.good_offsets = [  # rad
            context.variables[name].corners[2] if name in context.variables else math.inf
            for name in _ANGLES
        ]
        noisy = [sample.by_name[name] for name, spec in specs.items() if spec.has_noise]
        self.channels = [_channel(each, stale_after) for each in noisy]
        self.roll_setpoint, self.pitch_setpoint = [
            _channel(each, stale_after) for each in self.setpoints[:2]
        ]
        self.channels_by_name = {
            each.signal.name: each
            for each in (*self.channels, self.roll_setpoint, self.pitch_setpoint)
        }
        self.mode = sample.claim_label("mode")
        self.mode_before: str | None = None
        self.are_setpoints_frozen = False

    def screen(self, sample: Sample) -> None:
        t, dt = sample.t, sample.unpaused_dt()
        is_reset = not sample.is_working or (sample.follows_break and not sample.resumes_work)
        # Another mode may have no use for a setpoint, or hold it still.
        is_new_mode = self.mode.text is not self.mode_before and self.mode.text != self.mode_before
        self.mode_before = self.mode.text
        for timeout in self.timeouts:
            timeout.update(dt)
            if sample.follows_reboot:
                timeout.readings = 0
        for timeout in self.setpoint_timeouts:
            is_withdrawn = timeout.signal.value != ABSENT and not timeout.signal.is_given
            if is_withdrawn or is_new_mode or not sample.is_working:
                timeout.readings = 0
        for channel in self.channels:
            if is_reset:
                channel.reset()
            elif channel.signal.is_given:
                channel.read(t)
                if _is_frozen(channel):
                    channel.signal.withhold()
        self._screen_setpoints(t, is_reset or is_new_mode)

    def assess(self, assessment: Assessment) -> None:
        stopped: tuple[str, ...] = ()
        frozen: tuple[str, ...] = ("roll_sp", "pitch_sp") if self.are_setpoints_frozen else ()
        for timeout in self.timeouts:
            if timeout.has_expired():
                stopped += (timeout.signal.name,)
        for channel in self.channels:
            if _is_frozen(channel):
                frozen += (channel.signal.name,)
        for names, fault in ((stopped, "stopped"), (frozen, "frozen")):
            if names:
                text = f"{', '.join(names)} data {fault}"
                assessment.add(Finding(self.kind, WARNING, text, Rank.MISSING_DATA))

    def _screen_setpoints(self, t: float, is_reset: bool) -> None:
        """A stick may rest. But if both setpoints stopped dead, they are no reason for an alarm.

        No setpoint that went unseen would explain an upset, so after one they are believed again.
        """
        roll, pitch = self.roll_setpoint, self.pitch_setpoint
        is_upset = roll.is_frozen and (
            math.hypot(self.angles[0].latest, self.angles[1].latest) > _UPSET_TILT
        )
        if is_reset or is_upset:
            roll.reset()
            pitch.reset()
        elif roll.signal.is_given and pitch.signal.is_given:
            roll.read(t)
            pitch.read(t)
        has_stopped_dead = (
            roll.was_lively() and pitch.was_lively() and roll.value * pitch.value != 0.0
        )
        if not (roll.is_frozen and pitch.is_frozen and has_stopped_dead):
            self.are_setpoints_frozen = False
            return
        for i in range(len(self.angles)):
            if (
                abs(difference(self.angles[i].latest, self.setpoints[i].latest, True))
                > self.good_offsets[i]
            ):
                self.are_setpoints_frozen = True
        for signal in self.setpoints:
            if self.are_setpoints_frozen and signal.is_given:
                signal.value, signal.is_given = math.nan, False


def _is_frozen(channel: Channel) -> bool:
    """A sensor that has nothing to measure reads 0, and is not frozen."""
    return channel.is_frozen and channel.value != 0.0 and channel.rest >= TIMEOUT


def _channel(signal: Signal, stale_after: float) -> Channel:
    return Channel(signal, True, False, stale_after, FROZEN_REPEATS)
