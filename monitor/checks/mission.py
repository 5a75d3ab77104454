"""The reliability of a mission for the vehicle as it is diagnosed now, from an offline result."""

import math
from collections.abc import Callable

import numpy as np

from monitor.checks.outlooks import Outlook
from monitor.checks.rotors.check import RotorCheck
from monitor.core.check import Check, Index
from monitor.core.findings import CRITICAL, STALE, WARNING, Assessment
from monitor.core.samples import Label, Sample

# A diagnosis comes at a stroke, and the figure follows it over this many seconds.
_FOLLOW_SECONDS = 1.0
# But beside `critical`, or past the rotors' limit, it trails a loss by at most this share.
_CRITICAL_LAG = 0.05
# After a finding that no model covers, it takes this many seconds at work without one to count
# as sound again. So a moment of calm between a tumble and the ground clears nothing.
_RECOVERY_SECONDS = 10.0
# Shares of thrust are rounded to this, so that the figure is worked out only when one has moved.
_GRAIN = 0.001
# No estimate of a rotor's effectiveness is taken as surer than the first standard deviation. One
# that is vaguer than the second, as in a hard turn, takes nothing from what was known before it.
_LEAST_STD, _USELESS_STD = 0.01, 0.15
# A warning of these kinds is a weak rotor, or what one brings about.
_FOLLOWED_KINDS = ("rotor", "thrust", "tracking")


class Mission(Check):
    """It needs the final status, and so comes last. At rest, it keeps what it last knew."""

    kind = "mission"
    saved = learnt = ("losses", "stds", "overload", "unsound_for")

    def __init__(
        self,
        outlook: Outlook,
        rotors: RotorCheck | None,
        frame: Label,
        fits: Callable[[str | None, int], bool],
    ) -> None:
        """`fits` says whether the result is for a frame, if one is named, and a count of motors."""
        self.outlook, self.rotors, self.frame, self.fits = outlook, rotors, frame, fits
        self.proves_control, self.usual_hover = outlook.proves_control, outlook.usual_hover
        count = 0 if rotors is None else len(rotors.rotors)
        self.losses, self.stds = np.zeros(count), np.zeros(count)  # as shares of a rotor's thrust
        self.overload = 0.0  # the hover thrust beyond the model's, as a share of the most
        self.unsound_for = 0.0  # seconds at work that are still to pass
        self.weighed = np.full(2 * count + 1, math.nan)  # the rounded inputs of `figure`
        self.figure = math.nan
        self.tried_frame: str | None = None
        self.tried_count, self.is_fitting = -1, False
        self.reliability = Index("mission_reliability")
        self.indices = [self.reliability]

    def restart(self, sample: Sample) -> None:
        if sample.follows_clock_reset:  # as the rotors' check does, it starts afresh
            self.overload = self.unsound_for = 0.0
            for i in range(len(self.losses)):
                self.losses[i] = self.stds[i] = 0.0

    def assess(self, assessment: Assessment) -> None:
        if assessment.is_working:
            self._follow_findings(assessment)
        if self.rotors is not None:
            lag = _CRITICAL_LAG if assessment.status is CRITICAL else 1.0
            self._follow_rotors(1.0 - math.exp(-assessment.step / _FOLLOW_SECONDS), lag)
        self.reliability.value = math.nan
        if self._is_for_this_frame() and assessment.status is not STALE and not self.unsound_for:
            self.reliability.value = self._figure()

    def _follow_findings(self, assessment: Assessment) -> None:
        """A model takes all but the rotors as sound, and the vehicle as under control."""
        if assessment.status is not STALE:
            self.unsound_for = max(self.unsound_for - assessment.step, 0.0)
        for finding in assessment.findings:
            if finding.status is CRITICAL:
                is_covered = finding.kind == "rotor" and self.proves_control
            else:
                is_covered = finding.status is not WARNING or finding.kind in _FOLLOWED_KINDS
            if not is_covered:
                self.unsound_for = _RECOVERY_SECONDS
            elif finding.status is WARNING and self.proves_control and not self._has_a_cause():
                # No hold follows, since the diagnosis that explains it may be a moment away.
                self.unsound_for = max(self.unsound_for, assessment.step)

    def _has_a_cause(self) -> bool:
        """Whether the figure follows anything that could bring a warning about."""
        if self.rotors is not None:
            for rotor in self.rotors.rotors:
                if rotor.believed() < self.rotors.good:
                    return True
        return self.overload > _GRAIN

    def _follow_rotors(self, gain: float, most_lag: float) -> None:
        assert self.rotors is not None
        for i in range(len(self.losses)):
            rotor = self.rotors.rotors[i]
            effectiveness = rotor.believed()
            if math.isnan(effectiveness):
                continue
            # A loss counts from the edge of the good band, with no jump there.
            score = max(self.rotors.good - effectiveness, 0.0) / _LEAST_STD
            loss = min(1.0 - effectiveness, 1.0) * (1.0 - math.exp(-0.5 * score * score))
            least = loss - (_CRITICAL_LAG if effectiveness < self.rotors.limit else most_lag)
            self.losses[i] = max(self.losses[i] + gain * (loss - self.losses[i]), least)
            std = max(rotor.std if rotor.std < _USELESS_STD else self.stds[i], _LEAST_STD)
            self.stds[i] = min(self.stds[i] + gain * (std - self.stds[i]), self.losses[i])
        motors = self.rotors.motors
        if self.rotors.hover > 0.0 and motors.count > 0 and motors.ceiling > 0.0:
            hover = self.rotors.hover / (motors.ceiling * motors.count)
            self.overload += gain * (max(hover - self.usual_hover, 0.0) - self.overload)

    def _is_for_this_frame(self) -> bool:
        count = 0 if self.rotors is None else self.rotors.motors.count
        if count != self.tried_count or self.frame.text != self.tried_frame:
            self.tried_frame, self.tried_count = self.frame.text, count
            self.is_fitting = self.fits(self.tried_frame, count)
        return self.is_fitting

    def _figure(self) -> float:
        count, has_moved = len(self.losses), False
        for i in range(2 * count + 1):
            share = self.overload
            if i < 2 * count:
                share = self.losses[i] if i < count else self.stds[i - count]
            rounded = math.floor(share / _GRAIN + 0.5) * _GRAIN
            if rounded != self.weighed[i]:
                self.weighed[i], has_moved = rounded, True
        if has_moved:
            losses, stds, overload = np.split(np.asarray(self.weighed), [count, 2 * count])
            self.figure = self.outlook.reliability(losses, stds, float(overload[0]))
        return self.figure
