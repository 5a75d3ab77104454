"""Shaking that the autopilot's estimator cannot filter out."""

import math

from monitor.checks.settings import Vibration
from monitor.checks.watch import WARNS, Concern, Scale, Watch
from monitor.core.check import Index
from monitor.core.findings import Assessment
from monitor.core.grading import Grading
from monitor.core.samples import Sample

# A landing jolts for a moment, so the shaking must last this many seconds.
_HOLD_SECONDS = 1.5
# Clipped samples are counted over about this many seconds, and at most so many in a second, since
# one blow clips many at once and vibration goes on doing so.
_CLIPPING_SECONDS, _MOST_CLIPS = 300.0, 50.0
# ArduPilot's level at which PX4's scales, whose good level the samples give, stop being good.
_GOOD_LEVEL = 15.0


class VibrationCheck(Watch):
    def __init__(self, settings: Vibration, sample: Sample, grading: Grading) -> None:
        keys = ("vibration", "vibration_good", "clipped")
        self.level, self.good_level, self.clipped = sample.claim(keys)
        self.shaking = Concern("high vibration", _HOLD_SECONDS)
        self.clipping = Concern("vibration clips the accelerometer", 0.0, WARNS)
        concerns, streams = [self.shaking, self.clipping], [self.level, self.clipped]
        Watch.__init__(self, "vibration", concerns, streams, grading, ("z", "vz"))
        self.level_scale, self.clipping_scale = Scale(settings.level), Scale(settings.clipping)
        self.published = Index("vibration_level")
        self.indices = [*self.indices, self.published]
        self.saved += ("count", "counted_at", "recent")
        self.forget()

    def forget(self) -> None:
        self.count = self.counted_at = math.nan  # the autopilot's count, and its time
        self.recent = 0.0  # the clipped samples of late

    def _level(self) -> float:
        if self.good_level.latest > 0.0:
            return self.level.latest * _GOOD_LEVEL / self.good_level.latest
        return self.level.latest

    def feel(self, sample: Sample) -> None:
        if self.level.is_given:
            self.shaking.feel(sample.t, self.level_scale.severity(self._level()))
        if not self.clipped.is_given:
            return
        dt, added = sample.t - self.counted_at, self.clipped.value - self.count
        if sample.is_working and dt > 0.0:
            self.recent *= math.exp(-dt / _CLIPPING_SECONDS)
            self.recent += min(max(added, 0.0), _MOST_CLIPS * dt)
        else:
            self.recent = 0.0
        self.count, self.counted_at = self.clipped.value, sample.t
        self.clipping.feel(sample.t, self.clipping_scale.severity(self.recent))

    def assess(self, assessment: Assessment) -> None:
        Watch.assess(self, assessment)
        self.published.value = math.nan if self.streams[0].has_stopped() else self._level()
        if not math.isnan(self.gauge.ppr.value):
            assessment.is_vouched_for = True
