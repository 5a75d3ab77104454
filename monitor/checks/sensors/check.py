"""The checks of sensors: any plant's may freeze, and an aircraft's are also tested for bias."""

import math

from monitor.checks.constants import FROZEN_REPEATS
from monitor.checks.context import Context
from monitor.checks.rotors.motors import Motors
from monitor.checks.sensors.channel import Channel
from monitor.checks.sensors.kinematics import KinematicTest
from monitor.checks.sensors.settings import SensorSettings
from monitor.core.check import Check
from monitor.core.findings import OK, WARNING, Assessment, Finding, Status
from monitor.core.samples import Flag, Sample
from monitor.core.saving import fields
from monitor.core.tracking import Tracking, frozen_flag

_PLANT_REPEATS = 10  # the same, where a logger may poll a busy device and so repeat a value


def blind_flag(sample: Sample) -> Flag:
    """While it is set, a graded sensor is frozen or silent, so the motion is not known."""
    return sample.flag("blind")


class FrozenSensorCheck(Check):
    """It watches each output that has noise, and is not said to rest."""

    kind = "sensor"
    saved = fields("by_name")

    def __init__(self, context: Context) -> None:
        model, stream = context.estimator.model, context.stream
        noises = zip(model.outputs, model.R.diagonal(), strict=True)
        noisy = [name for name, noise in noises if noise > 0 and name not in stream.may_rest]
        self.channels = [
            Channel(each, True, False, stream.stale_after, _PLANT_REPEATS)
            for each in context.sample.claim(noisy)
        ]
        self.by_name = {channel.signal.name: channel for channel in self.channels}

    def observe(self, sample: Sample) -> None:
        for channel in self.channels:
            if sample.follows_reboot or not sample.is_working:
                channel.reset()
            channel.update(sample.t, sample.dt)

    def assess(self, assessment: Assessment) -> None:
        frozen: tuple[str, ...] = ()
        for channel in self.channels:
            if channel.is_frozen:
                frozen += (channel.signal.name,)
        _add(assessment, frozen, WARNING, "frozen")


class AircraftSensorCheck(Check):
    kind = "sensor"
    saved = fields("by_name", by_level="tests_by_name")

    def __init__(self, context: Context) -> None:
        settings, model = context.settings(SensorSettings), context.estimator.model
        self.tracking, stale_after = context.get(Tracking), context.stream.stale_after
        self.motors, self.by_name = context.find(Motors), {}
        for signal in context.sample.claim((*model.outputs, *model.inputs)):
            is_sensor, is_graded = signal.name in model.outputs, signal.name in context.variables
            channel = Channel(signal, is_sensor, is_graded, stale_after, FROZEN_REPEATS)
            self.by_name[signal.name] = channel
        noises = dict(zip(model.outputs, model.R.diagonal().tolist(), strict=True))
        self.tests_by_name = {
            name: KinematicTest(name, self.by_name, math.sqrt(noises[name]), settings)
            for name in settings.tolerance
        }
        self.channels, self.tests = list(self.by_name.values()), list(self.tests_by_name.values())
        self.frozen_flags = [frozen_flag(context.sample, name) for name in model.outputs]
        self.is_blind = blind_flag(context.sample)

    def screen(self, sample: Sample) -> None:
        t = sample.t
        if sample.follows_break or not sample.is_working:
            for channel in self.channels:
                if not sample.resumes_work:
                    channel.reset()
            for test in self.tests:
                test.reset()
        for test in self.tests:
            test.integrate(t, sample.dt)
        dt = sample.unpaused_dt()
        for channel in self.channels:
            channel.update(t, dt)
        self.is_blind.is_set = any_frozen = False
        for channel in self.channels:
            any_frozen = any_frozen or channel.is_frozen
        for i in range(len(self.frozen_flags)):
            channel = self.channels[i]
            # Signals of one source freeze together, though a coarse one is slower to show it.
            is_resting = channel.repeats >= FROZEN_REPEATS
            self.frozen_flags[i].is_set = any_frozen and is_resting
            is_lost = channel.is_frozen or channel.is_dropped
            self.is_blind.is_set = self.is_blind.is_set or (is_lost and channel.is_graded)
        for test in self.tests:
            if test.level.signal.is_given:
                test.test(t)
        for test in self.tests:
            # A false rate would pass for a torque, and so for a rotor. The level stands in for it.
            if (test.rate.is_frozen or t < test.rate.biased_until) and not test.rate.is_graded:
                test.rate.signal.withhold()

    def assess(self, assessment: Assessment) -> None:
        for channel in self.channels:
            is_biased = assessment.t < channel.biased_until or channel.bias != 0.0
            if is_biased or channel.is_frozen or channel.is_dropped:
                self._report(assessment)
                return

    def _is_fitted(self, command: Channel) -> bool:
        """Another aircraft may have taken the vehicle's id, and have fewer motors."""
        motors = self.motors
        return motors is None or motors.commands.index(command.signal) < motors.count

    def _report(self, assessment: Assessment) -> None:
        biased, frozen, silent = [], [], []
        bias_status, lacks_commands = OK, False
        for channel in self.channels:
            name = channel.signal.name
            if name in assessment.explained_signals:
                pass
            elif assessment.t < channel.biased_until:
                bias_status = WARNING
                biased.append(name)
            # A jump long past raises no alarm, but still explains a variable that is out of band.
            elif channel.bias != 0.0 and name == self.tracking.worst:
                biased.append(name)
            if channel.is_frozen:
                frozen.append(name)
            if channel.is_dropped and channel.is_sensor:
                silent.append(name)
            elif channel.is_dropped and self._is_fitted(channel):
                lacks_commands = True
        _add(assessment, tuple(biased), bias_status, "bias")
        _add(assessment, tuple(frozen), WARNING, "frozen")
        _add(assessment, tuple(silent), WARNING, "dropout")
        if lacks_commands:
            assessment.warn("no rotor commands")
        assessment.lost_signals += tuple(silent)


def _add(assessment: Assessment, names: tuple[str, ...], status: Status, fault: str) -> None:
    if names:
        assessment.add(Finding("sensor", status, f"{', '.join(names)} sensor {fault}"))
