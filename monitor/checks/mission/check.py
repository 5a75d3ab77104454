"""Follows the diagnosis, and looks up the mission's reliability for it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from monitor.checks.rotors.check import RotorCheck
from monitor.core.blocks import blend, exponential_gain
from monitor.core.check import Check, Index
from monitor.core.findings import CRITICAL, STALE, WARNING, Assessment
from monitor.core.numerics import Array
from monitor.core.samples import Label, Sample
from monitor.core.saving import fields

_TIME_CONSTANT = 1.0  # s with which the figure follows a diagnosis, which comes as a step
# Beside `critical`, or past the rotors' limit, the figure must not lag far behind a loss.
_CRITICAL_LAG = 0.05  # of a rotor's thrust
# A moment of calm between a tumble and the ground must clear nothing.
_RECOVERY_TIME = 10.0  # s at work with no finding that the model lacks, before it applies again
_RESOLUTION = 0.001  # of a rotor's thrust; the figure is looked up again only for a larger change
_LEAST_STD = 0.01  # of a rotor's thrust; no estimate is taken as more certain
_USELESS_STD = 0.15  # of a rotor's thrust; with more, as in a hard turn, the last one stands
_NEGLIGIBLE_LOSS = 0.02  # of a rotor's thrust, which is within the error of any estimate
# A warning of these kinds is a weak rotor, or what one brings about.
_MODELLED_KINDS = ("rotor", "thrust", "tracking")


class Lookup:
    """An offline result, as a function from the rotors' losses to a mission's reliability."""

    def __init__(self, tests_controllability: bool, usual_hover: float) -> None:
        """With `tests_controllability`, it finds for itself whether a failed rotor can be flown on.

        `usual_hover` is the share of the most thrust past which the rest is an overload.
        """
        self.tests_controllability, self.usual_hover = tests_controllability, usual_hover

    def reliability(self, losses: Array, stds: Array, overload: float) -> float:
        """With these shares of each rotor's thrust lost. NaN if the model does not cover that."""
        raise NotImplementedError


class OneRotorLookup(Lookup):
    """Interpolates linearly between the modes of a model in which one rotor weakens."""

    def __init__(self, modes: Sequence[tuple[float, float]]) -> None:
        """Each mode is an effectiveness and a mission's reliability; the first is healthy."""
        Lookup.__init__(self, False, math.inf)
        worst = {0.0: modes[0][1]}
        for effectiveness, reliability in modes[1:]:
            if effectiveness < 1:
                worst[1 - effectiveness] = min(reliability, worst.get(1 - effectiveness, 1.0))
        self.points = np.array(sorted(worst.items()), dtype=float)  # each a loss and a reliability

    def reliability(self, losses: Array, stds: Array, overload: float) -> float:
        largest = second = 0.0
        for i in range(len(losses)):
            largest, second = max(largest, losses[i]), max(second, min(largest, losses[i]))
        points, last = self.points, len(self.points) - 1
        if second > _NEGLIGIBLE_LOSS or largest > points[last, 0] + _NEGLIGIBLE_LOSS:
            return math.nan
        for i in range(last):
            if largest < points[i + 1, 0]:
                share = (largest - points[i, 0]) / (points[i + 1, 0] - points[i, 0])
                return blend(points[i, 1], points[i + 1, 1], share)
        return float(points[last, 1])


class MissionCheck(Check):
    """It needs the final status, and so comes last. At rest, it keeps what it last knew."""

    checkpoint_key = "mission"
    saved = fields("losses", "stds", "overload", unsound_for="recovery_left")
    learnt = tuple(saved)

    def __init__(
        self,
        lookup: Lookup,
        rotors: RotorCheck | None,
        frame: Label,
        applies_to: Callable[[str | None, int], bool],
    ) -> None:
        """`applies_to` says whether the result is for a frame, or None, and a count of motors."""
        self.lookup, self.rotors, self.frame, self.applies_to = lookup, rotors, frame, applies_to
        count = 0 if rotors is None else len(rotors.rotors)
        self.losses, self.stds = np.zeros(count), np.zeros(count)  # as shares of a rotor's thrust
        self.overload = 0.0  # the hover thrust beyond the model's, as a share of the most
        self.recovery_left = 0.0  # s
        # The last figure that was looked up, and the rounded inputs that gave it.
        self.last_losses, self.last_stds = np.zeros(count), np.zeros(count)
        self.figure = self.last_overload = math.nan
        self.last_frame: str | None = None
        self.last_count, self.applies = -1, False
        self.reliability = Index("mission_reliability")
        self.indices = [self.reliability]

    def restart(self, sample: Sample) -> None:
        if sample.follows_reboot:  # as the rotors' check does, it starts afresh
            self.overload = self.recovery_left = 0.0
            for i in range(len(self.losses)):
                self.losses[i] = self.stds[i] = 0.0

    def assess(self, assessment: Assessment) -> None:
        if assessment.is_working:
            self._follow_findings(assessment)
        if self.rotors is not None:
            lag = _CRITICAL_LAG if assessment.status is CRITICAL else 1.0
            self._follow_rotors(self.rotors, exponential_gain(assessment.step, _TIME_CONSTANT), lag)
        self.reliability.value = math.nan
        if self._applies() and assessment.status is not STALE and not self.recovery_left:
            self.reliability.value = self._look_up()

    def _follow_findings(self, assessment: Assessment) -> None:
        """A model takes all but the rotors as healthy, and the vehicle as under control."""
        if assessment.status is not STALE:
            self.recovery_left = max(self.recovery_left - assessment.step, 0.0)
        tests_controllability = self.lookup.tests_controllability
        for finding in assessment.findings:
            if finding.status is CRITICAL:
                is_modelled = finding.kind == "rotor" and tests_controllability
            else:
                is_modelled = finding.status is not WARNING or finding.kind in _MODELLED_KINDS
            if not is_modelled:
                self.recovery_left = _RECOVERY_TIME
            elif finding.status is WARNING and tests_controllability and not self._has_a_cause():
                # No hold follows, since the diagnosis that explains it may be a moment away.
                self.recovery_left = max(self.recovery_left, assessment.step)

    def _has_a_cause(self) -> bool:
        """Whether the figure follows anything that could bring a warning about."""
        if self.rotors is not None:
            for rotor in self.rotors.rotors:
                if rotor.confirmed_effectiveness() < self.rotors.good:
                    return True
        return self.overload > _RESOLUTION

    def _follow_rotors(self, rotors: RotorCheck, gain: float, most_lag: float) -> None:
        for i in range(len(self.losses)):
            rotor = rotors.rotors[i]
            effectiveness = rotor.confirmed_effectiveness()
            if math.isnan(effectiveness):
                continue
            # A loss counts from the edge of the good band, with no jump there.
            score, loss = (rotors.good - effectiveness) / _LEAST_STD, 0.0
            if score > 0.0:
                loss = min(1.0 - effectiveness, 1.0) * (1.0 - math.exp(-0.5 * score * score))
            least = loss - (_CRITICAL_LAG if effectiveness < rotors.limit else most_lag)
            self.losses[i] = max(blend(self.losses[i], loss, gain), least)
            std = max(rotor.std if rotor.std < _USELESS_STD else self.stds[i], _LEAST_STD)
            self.stds[i] = min(blend(self.stds[i], std, gain), self.losses[i])
        motors = rotors.motors
        if rotors.hover > 0.0 and motors.count > 0 and motors.ceiling > 0.0:
            hover = rotors.hover / (motors.ceiling * motors.count)
            self.overload = blend(self.overload, max(hover - self.lookup.usual_hover, 0.0), gain)

    def _applies(self) -> bool:
        count = 0 if self.rotors is None else self.rotors.motors.count
        if count != self.last_count or self.frame.text != self.last_frame:
            self.last_frame, self.last_count = self.frame.text, count
            self.applies = self.applies_to(self.last_frame, count)
        return self.applies

    def _look_up(self) -> float:
        overload = _rounded(self.overload)
        has_changed, self.last_overload = overload != self.last_overload, overload
        for i in range(len(self.losses)):
            loss, std = _rounded(self.losses[i]), _rounded(self.stds[i])
            has_changed = has_changed or loss != self.last_losses[i] or std != self.last_stds[i]
            self.last_losses[i], self.last_stds[i] = loss, std
        if has_changed:
            self.figure = self.lookup.reliability(self.last_losses, self.last_stds, overload)
        return self.figure


def _rounded(share: float) -> float:
    return math.floor(share / _RESOLUTION + 0.5) * _RESOLUTION
