"""How much thrust and control a multirotor has in hand, and the alarm for a motor with none."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from monitor.checks.motors import Motors
from monitor.checks.phase import Flight
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.settings import Thrust
from monitor.core.check import Check, Index
from monitor.core.findings import CRITICAL, WARNING, Assessment, Finding, Rank
from monitor.core.grading import Grading
from monitor.core.samples import Sample

# The authority is worked out again once a rotor or the hover thrust has moved by this share.
_NOTICEABLE = 0.005
_ROUNDING = 1e-9  # less authority than this is none
# The alarm lasts until the busiest motor has been off its ceiling for this share of the time.
_RELIEF = 0.7
_HELD = 1.0 - math.exp(-1.0)  # what a mean over `hold` seconds reaches in that time


class ThrustCheck(Check):
    kind = "thrust"
    saved = (
        *("pinned", "pinned_for", "busiest", "has_failed", "heard_at", "margin", "is_recorded"),
        *("trend", "weighed", "weighed_hover", "share"),
    )

    def __init__(
        self,
        settings: Thrust,
        flight: Flight,
        rotors: RotorCheck,
        grading: Grading,
        authority_of: Callable[[str | None], Any],
    ) -> None:
        """`authority_of` gives a frame's `Authority`."""
        self.flight, self.rotors, self.authority_of = flight, rotors, authority_of
        self.motors: Motors = rotors.motors
        self.raises_alarms, self.near, self.hold = settings.enabled, settings.near, settings.hold
        self.deadline, self.horizon = settings.deadline, grading.forecast.horizon
        self.thrust_margin, self.control_margin = Index("thrust_margin"), Index("control_margin")
        self.forecast, self.trend = Index("forecast_control_margin"), grading.make_trend()
        self.indices = [self.thrust_margin, self.control_margin, self.forecast]
        self.margin = math.nan  # the least since the last record, or else the latest
        self.is_recorded = True
        # This is the share of the last `hold` seconds that each motor has been near its ceiling.
        self.pinned = np.zeros(len(rotors.rotors))
        self.has_failed = False
        self.share = math.nan  # of the healthy authority
        self.pinned_for = 0.0  # seconds since the alarm began
        self.busiest, self.heard_at = 0, math.nan
        self.weighed = np.full(len(rotors.rotors), math.nan)  # the last authority's effectiveness
        self.weighed_hover = math.nan
        self.reach, self.lift = np.zeros((0, 0)), np.zeros(0)  # the faces of that `Authority`
        self.faced_frame: str | None = None
        self.finding: Finding | None = None

    def observe(self, sample: Sample) -> None:
        motors = self.motors
        if not (sample.is_working and motors.is_fresh):
            self.margin, self.pinned_for, self.heard_at = math.nan, 0.0, math.nan
            return
        if not motors.is_new:
            return
        busiest = 0
        for i in range(motors.count):
            busiest = i if motors.thrusts[i] > motors.thrusts[busiest] else busiest
        margin = max(1.0 - motors.thrusts[busiest] / motors.ceiling, 0.0)
        if self.is_recorded or not margin > self.margin:
            self.margin, self.is_recorded = margin, False

        # One slow reading does not show that a motor stayed there.
        dt = min(sample.t - self.heard_at, self.hold / 4.0) if sample.t > self.heard_at else 0.0
        gain = 1.0 if math.isnan(self.heard_at) else 1.0 - math.exp(-dt / self.hold)
        self.heard_at, near, longest = sample.t, (1.0 - self.near) * motors.ceiling, 0
        for i in range(motors.count):
            self.pinned[i] += gain * ((dt > 0.0 and motors.thrusts[i] > near) - self.pinned[i])
            longest = i if self.pinned[i] > self.pinned[longest] else longest
        is_held = self.pinned[longest] > (1.0 - _RELIEF if self.pinned_for else _HELD)
        if is_held and not self.pinned_for:
            self.busiest, self.has_failed = longest + 1, False
        self.pinned_for = self.pinned_for + dt if is_held else 0.0

    def assess(self, assessment: Assessment) -> None:
        self.thrust_margin.value, self.is_recorded = self.margin, True
        self._weigh_authority(assessment.is_working)
        if not (self.pinned_for and self.raises_alarms):
            self.finding = None
            return
        # With no thrust to spare it is in danger, and once it sinks for that it has failed.
        is_sinking = self.flight.is_clear_of_ground and self.flight.climb < -1.0
        self.has_failed = self.has_failed or (is_sinking and self.pinned_for >= self.deadline)
        status = CRITICAL if self.has_failed else WARNING
        if self.finding is None or self.finding.status is not status:
            text = f"motor {self.busiest} at its ceiling"
            self.finding = Finding(self.kind, status, text, Rank.CONSEQUENCE)
        assessment.add(self.finding)

    def _weigh_authority(self, is_working: bool) -> None:
        rotors, count = self.rotors.rotors, self.motors.count
        hover = self.rotors.hover / self.motors.ceiling
        has_moved = not abs(hover - self.weighed_hover) < _NOTICEABLE * hover
        is_known = is_working and count > 0 and hover > 0.0
        for i in range(count):
            effectiveness = rotors[i].believed()
            is_known = is_known and not math.isnan(effectiveness)
            has_moved = has_moved or not abs(effectiveness - self.weighed[i]) < _NOTICEABLE
        if not is_known:
            self.control_margin.value = self.forecast.value = self.weighed_hover = math.nan
            self.trend.forget()
            return
        if has_moved:
            for i in range(count):
                self.weighed[i] = rotors[i].believed()
            self.weighed_hover, self.share = hover, self._share_of_healthy(count, hover)
        self.control_margin.value = self.share
        if not math.isnan(self.control_margin.value):
            self.trend.learn(self.control_margin.value)
            self.trend.project(self.horizon)
            mean = self.trend.mean
            self.forecast.value = mean if math.isnan(mean) else min(max(mean, 0.0), 1.0)

    def _share_of_healthy(self, count: int, hover: float) -> float:
        least = 1.0
        for i in range(count):
            least = min(least, self.weighed[i])
        if least >= 1.0:
            return 1.0 if hover < count else 0.0
        if self.motors.mixed_frame is not self.faced_frame or not len(self.lift):
            self.faced_frame = self.motors.mixed_frame
            authority = self.authority_of(self.faced_frame)
            self.reach, self.lift = authority.reach, authority.lift
        if self.reach.shape[1] != count:
            return math.nan
        left = healthy = math.inf  # `Authority.index` of both, in loops that compile
        for face in range(len(self.lift)):
            weakened = whole = -self.lift[face] * hover
            for i in range(count):
                whole += self.reach[face, i]
                weakened += self.reach[face, i] * min(max(self.weighed[i], 0.0), 1.0)
            left, healthy = min(left, weakened), min(healthy, whole)
        return left / healthy if left > _ROUNDING else 0.0
