"""The check of an aircraft's sensors."""

import math

from monitor.checks.sensors.channel import Channel
from monitor.checks.sensors.pair import Pair
from monitor.checks.settings import Sensors
from monitor.core.check import Check
from monitor.core.findings import OK, WARNING, Assessment, Finding, Status
from monitor.core.plant import Model
from monitor.core.samples import Sample
from monitor.core.tracking import Tracking


class SensorCheck(Check):
    kind = "sensor"
    saved = ("by_name", "by_level")

    def __init__(
        self,
        settings: Sensors,
        sample: Sample,
        model: Model,
        tracking: Tracking,
        stale_after: float,
    ) -> None:
        self.signals, self.tracking = (*model.outputs, *model.inputs), tracking
        graded = [gauge.name for gauge in tracking.gauges]
        self.by_name = {
            each.name: Channel(each, each.name in model.outputs, each.name in graded, stale_after)
            for each in sample.claim(self.signals)
        }
        noises = dict(zip(model.outputs, model.R.diagonal().tolist(), strict=True))
        self.by_level = {
            name: Pair(name, self.by_name, math.sqrt(noises[name]), settings)
            for name in settings.tolerance
        }
        self.channels, self.pairs = list(self.by_name.values()), list(self.by_level.values())

    def screen(self, sample: Sample) -> None:
        t = sample.t
        if sample.follows_break or not sample.is_working:
            for channel in self.channels:
                channel.forget()
            for pair in self.pairs:
                pair.forget()
        for pair in self.pairs:
            pair.integrate(t, sample.dt)
        elapsed = min(sample.dt, 3.0 * sample.pace)  # a pause of the whole stream is no one's fault
        for channel in self.channels:
            channel.listen(t, elapsed)
        for pair in self.pairs:
            if pair.level.signal.is_given:
                pair.compare(t)
        for pair in self.pairs:
            # A false rate would pass for a torque, and so for a rotor. The level stands in for it.
            if (pair.rate.is_frozen or t < pair.rate.biased_until) and not pair.rate.is_graded:
                pair.rate.signal.withhold()

    def assess(self, assessment: Assessment) -> None:
        for channel in self.channels:
            is_biased = assessment.t < channel.biased_until or channel.shift != 0.0
            if is_biased or channel.is_frozen or channel.is_dropped:
                self._report(assessment)
                return

    def _report(self, assessment: Assessment) -> None:
        biased, frozen, silent, commands = [], [], [], []
        bias_status = OK
        for channel in self.channels:
            name = channel.signal.name
            if name in assessment.explained_signals:
                pass
            elif assessment.t < channel.biased_until:
                bias_status = WARNING
                biased.append(name)
            # A jump long past raises no alarm, but still explains a variable that is out of band.
            elif channel.shift != 0.0 and name == self.tracking.blamed:
                biased.append(name)
            if channel.is_frozen:
                frozen.append(name)
            if channel.is_dropped and channel.is_sensor:
                silent.append(name)
            elif channel.is_dropped:
                commands.append(name)
        self._name(assessment, biased, bias_status, "bias")
        self._name(assessment, frozen, WARNING, "frozen")
        self._name(assessment, silent, WARNING, "dropout")
        if commands:
            assessment.warn("no rotor commands")
        assessment.lost_signals += tuple(silent)

    def _name(self, assessment: Assessment, names: list[str], status: Status, fault: str) -> None:
        if names:
            assessment.add(Finding(self.kind, status, f"{', '.join(names)} sensor {fault}"))
