"""An estimate of place that its own sensors contradict, a lost GPS, and a fly-away."""

import math

from monitor.checks.settings import Navigation
from monitor.checks.watch import WARNS, Concern, Scale, Watch
from monitor.core.check import Index
from monitor.core.findings import Assessment
from monitor.core.grading import Grading
from monitor.core.samples import Sample
from monitor.core.setpoint import Setpoint
from monitor.core.settings import Variable

_HOLD_SECONDS, _ASTRAY_SECONDS = 1.0, 2.0
_FIX_3D = 3.0  # in MAVLink's numbering, which both autopilots use
# After its setpoint steps, a vehicle that closes in at this many m/s is on its way.
_FOLLOWED = Variable(good=1.0, limit=2.0, setpoint="streamed", follow_rate=0.5)
_SETPOINT_HOLD_SECONDS = 1.0


class NavigationCheck(Watch):
    def __init__(self, settings: Navigation, sample: Sample, grading: Grading) -> None:
        self.ratios = sample.claim(("velocity_ratio", "position_ratio", "height_ratio"))
        self.fix, self.glitch, self.x, self.y = sample.claim(("gps_fix", "gps_glitch", "x", "y"))
        self.north, self.east = [
            Setpoint(each, _FOLLOWED, False, _SETPOINT_HOLD_SECONDS)
            for each in sample.claim(("x_sp", "y_sp"))
        ]
        concerns = [
            Concern(f"{what} estimate disagrees with its sensor", _HOLD_SECONDS)
            for what in ("velocity", "position", "height")
        ]
        self.lost = Concern("GPS fix lost", _HOLD_SECONDS, WARNS)
        self.glitching = Concern("GPS glitch", 0.0, WARNS)
        self.astray = Concern("flying away from its setpoint", _ASTRAY_SECONDS)
        concerns += [self.lost, self.glitching, self.astray]
        streams = [*self.ratios, self.fix, self.x]
        Watch.__init__(self, "navigation", concerns, streams, grading, ("z", "vz"))
        self.ratio_scale, self.distance_scale = Scale(settings.ratio), Scale(settings.distance)
        self.published_x, self.published_y = Index("north"), Index("east")
        self.indices = [*self.indices, self.published_x, self.published_y]
        self.saved += ("had_fix", "placed_at", "north", "east")
        self.forget()

    def forget(self) -> None:
        self.had_fix, self.placed_at = False, math.nan

    def feel(self, sample: Sample) -> None:
        t = sample.t
        for place in range(len(self.ratios)):
            if self.ratios[place].is_given:
                self.concerns[place].feel(t, self.ratio_scale.severity(self.ratios[place].value))
        if self.fix.is_given:  # one that takes off with no fix is meant to fly without
            has_fix = self.fix.value >= _FIX_3D
            self.had_fix = has_fix or (self.had_fix and sample.is_working)
            if self.had_fix:
                self.lost.feel(t, -1.0 if has_fix else 1.0)
            else:
                self.lost.forget()
        if self.glitch.is_given:
            self.glitching.feel(t, 1.0 if self.glitch.value else -1.0)
        self.north.receive(t)
        self.east.receive(t)
        if self.x.is_given and self.y.is_given:
            self._compare_with_the_setpoint(sample)

    def _compare_with_the_setpoint(self, sample: Sample) -> None:
        t = sample.t
        dt, self.placed_at = t - self.placed_at if t > self.placed_at else 0.0, t
        north, east = self.north.offset(self.x.value, t, dt), self.east.offset(self.y.value, t, dt)
        if sample.is_working and not math.isnan(north + east):
            self.astray.feel(t, self.distance_scale.severity(math.hypot(north, east)))
        else:
            self.north.trail = self.east.trail = math.nan
            self.astray.forget()

    def assess(self, assessment: Assessment) -> None:
        is_placed = abs(assessment.t - self.placed_at) <= max(2.0, 5.0 * self.x.pace)
        if not is_placed:
            self.astray.forget()
        self.published_x.value = self.x.latest if is_placed else math.nan
        self.published_y.value = self.y.latest if is_placed else math.nan
        Watch.assess(self, assessment)
        if not math.isnan(self.concerns[2].severity + self.gauge.ppr.value):
            assessment.is_vouched_for = True
