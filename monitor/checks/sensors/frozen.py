"""Finds frozen sensors on a plant that is no aircraft, where nothing else bears a reading out."""

from monitor.checks.sensors.channel import Channel
from monitor.core.check import Check
from monitor.core.findings import WARNING, Assessment, Finding
from monitor.core.samples import Sample, Signal

# A logger that polls a busy device repeats a value now and then, so this is more than on aircraft.
_FROZEN_REPEATS = 10


class FrozenSensors(Check):
    kind = "sensor"
    saved = ("by_name",)

    def __init__(self, signals: list[Signal], stale_after: float) -> None:
        self.channels = [
            Channel(each, True, False, stale_after, _FROZEN_REPEATS) for each in signals
        ]
        self.by_name = {channel.signal.name: channel for channel in self.channels}

    def observe(self, sample: Sample) -> None:
        for channel in self.channels:
            if sample.follows_clock_reset or not sample.is_working:
                channel.forget()
            channel.listen(sample.t, sample.dt)

    def assess(self, assessment: Assessment) -> None:
        frozen: tuple[str, ...] = ()
        for channel in self.channels:
            if channel.is_frozen:
                frozen += (channel.signal.name,)
        if frozen:
            assessment.add(Finding(self.kind, WARNING, f"{', '.join(frozen)} sensor frozen"))
