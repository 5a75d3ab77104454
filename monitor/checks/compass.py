"""A compass that the autopilot's estimator no longer believes, or that its wiring disturbs."""

import math

from monitor.checks.settings import Compass
from monitor.checks.watch import WARNS, Concern, Scale, Watch
from monitor.core.grading import Grading
from monitor.core.samples import Sample

_HOLD_SECONDS = 1.0
# The field is fitted to the current, and heading resets are counted, over this many seconds.
_MEMORY_SECONDS = 30.0
# The fit counts if the current explains this share of the field's variance, and varies this much.
_EXPLAINED, _LEAST_CURRENT_SPREAD = 0.8, 1.0


class CompassCheck(Watch):
    def __init__(self, settings: Compass, sample: Sample, grading: Grading) -> None:
        keys = ("compass_ratio", "magnetic_field", "current", "heading_resets")
        self.ratio, self.field, self.current, self.resets = sample.claim(keys)
        self.rejected = Concern("compass disagrees with the estimate", _HOLD_SECONDS)
        self.disturbed = Concern("compass disturbed by the current", _HOLD_SECONDS, WARNS)
        self.jumping = Concern("heading keeps being reset", 0.0, WARNS)
        concerns = [self.rejected, self.disturbed, self.jumping]
        Watch.__init__(self, "compass", concerns, [self.ratio], grading, ("yaw", "r"))
        self.ratio_scale, self.reset_scale = Scale(settings.ratio), Scale(settings.resets)
        self.field_scale = Scale(settings.interference)
        self.saved += ("fitted_at", "fitted_for", "mean_field", "mean_current", "covariance")
        self.saved += ("field_variance", "current_variance", "count", "recent")
        self.forget()

    def forget(self) -> None:
        self.fitted_at = self.count = math.nan
        self.fitted_for = self.mean_field = self.mean_current = self.recent = 0.0
        self.field_variance = self.current_variance = self.covariance = 0.0

    def feel(self, sample: Sample) -> None:
        if self.ratio.is_given:
            self.rejected.feel(sample.t, self.ratio_scale.severity(self.ratio.value))
        if self.field.is_given and abs(sample.t - self.current.given_at) < 1.0:
            self.disturbed.feel(sample.t, self.field_scale.severity(self._interference(sample.t)))
        if self.resets.is_given or self.recent > 0.0:
            is_new = sample.is_working and self.resets.latest > self.count
            self.recent = self.recent * (1.0 - sample.dt / _MEMORY_SECONDS) + is_new
            self.count = self.resets.latest
            self.jumping.feel(sample.t, self.reset_scale.severity(self.recent))

    def _interference(self, t: float) -> float:
        """The field that the present current makes, as a share of the field without it."""
        dt, self.fitted_at = t - self.fitted_at, t
        if not dt > 0.0:
            return 0.0
        self.fitted_for += dt
        gain = min(dt / min(self.fitted_for, _MEMORY_SECONDS), 1.0)
        field, current = self.field.value - self.mean_field, self.current.latest - self.mean_current
        self.mean_field += gain * field
        self.mean_current += gain * current
        self.field_variance = (1.0 - gain) * (self.field_variance + gain * field * field)
        self.current_variance = (1.0 - gain) * (self.current_variance + gain * current * current)
        self.covariance = (1.0 - gain) * (self.covariance + gain * field * current)
        both = self.field_variance * self.current_variance
        is_explained = self.covariance * self.covariance > _EXPLAINED * both
        if not is_explained or self.current_variance < _LEAST_CURRENT_SPREAD:
            return 0.0
        slope = self.covariance / self.current_variance
        unloaded = self.mean_field - slope * self.mean_current
        return abs(slope * self.current.latest / unloaded) if unloaded > 0.0 else 0.0
