"""Decides from the GLR tests which rotors are weak, and goes on estimating their losses."""

import math

import numpy as np

from monitor.checks.constants import MEMORY, SUSPECT_SCORE
from monitor.checks.rotors.model import AirframeModel
from monitor.checks.rotors.motors import Motors
from monitor.checks.rotors.residual import Residual
from monitor.checks.rotors.rpm import RpmResidual
from monitor.core.blocks import Timer, UpDownTimer
from monitor.core.saving import fields

_ROBUST_SHARE = 2.0 / 4.5  # of the threshold, which the robust score must reach: by default 2
_PAIR_FACTOR = 1.5  # times the threshold, for a loss of two rotors at once
_GUST_ENERGY = 0.025  # s; a gust can pass for a loss λ, but only for this time over λ²
_DECISIVE_CHI_SQUARE = 4.0  # less for one hypothesis than for another, which is odds of 7 to 1
_LEAST_LOSS = 0.06  # of a rotor's thrust; less is trim
_LEAST_SUDDEN_LOSS = 0.35  # the same, on the fastest time scale
_USELESS_STD = 0.15  # of a rotor's thrust; with a larger one, the last estimate stands
# A rotor that needs this share of its ceiling has little left for control, so a miss costs more.
_NEAR_CEILING = 0.75
_URGENT_SHARE = 0.75  # of the thresholds, which then apply
_SUPPORT_SCORE = 2.5  # standard deviations of lift that the rotors do not give: the ground does
_SAME_ARM = 0.8  # the cosine of 37°, within which two rotors of one spin are not isolable


class FaultIsolation:
    """A test of several hypotheses: that one rotor is weak, for each, or that two are.

    The one with the least χ² is confirmed once its scores have stayed over their thresholds.
    `losses` has each rotor's lost share of thrust, which is 0 until then. A confirmed loss is
    fitted again at every step, and is withdrawn when the data no longer need it.
    """

    saved = fields(
        *("losses", "is_suspect", "is_provisional", "level"),
        rival="alternative",
        proved_for="timers",
    )

    def __init__(
        self, motors: Motors, model: AirframeModel, speeds: list[RpmResidual], threshold: float
    ) -> None:
        """`threshold` is in standard deviations."""
        self.threshold, self.robust_threshold = threshold, _ROBUST_SHARE * threshold
        self.motors, self.model, self.speeds = motors, model, speeds
        self.losses = np.zeros(len(motors.commands))
        self.timers = [UpDownTimer() for _ in model.residuals]
        self.first = self.second = -1  # the rotors of the best hypothesis, in the last search
        self.significance = 0.0  # its score, over the threshold
        self.alternative = -1  # a rotor that would explain the only loss as well
        self.is_suspect = False
        self.is_provisional = False  # the losses were found against a young fit
        self.level = Timer()  # for which the motors have been level in spite of them
        self.is_held = False  # the last step could not measure a loss, so its estimate stands

    def reset(self) -> None:
        self.alternative = -1
        for i in range(len(self.losses)):
            self.losses[i] = 0.0

    def weak_rotors(self) -> int:
        count = 0
        for i in range(len(self.losses)):
            count += self.losses[i] > 0.0
        return count

    def update(self, dt: float) -> None:
        model = self.model
        self.is_suspect = False
        for scale in range(len(model.residuals)):
            residual = model.residuals[scale]
            self._search(residual, _LEAST_SUDDEN_LOSS if residual is model.fast else _LEAST_LOSS)
            if self.significance > 0.0 and not self._is_credible(residual):
                self.significance = 0.0
            self.is_suspect = self.is_suspect or self.significance * self.threshold > SUSPECT_SCORE
            is_significant = self.significance >= 1.0
            elapsed = self.timers[scale].update(is_significant, dt)
            if is_significant and elapsed > max(self._persistence(residual), 1.5 * dt):
                self._confirm(residual)
                break
        if self.weak_rotors():
            self._refit(model.slow)
        is_level = self.is_provisional and self._has_level_motors(model.slow)
        if self.level.update(is_level, dt) > 2.0 * model.slow.time_constant:
            self.reset()
            model.explain_by_trim(self.losses)

    def _is_credible(self, residual: Residual) -> bool:
        """Whether the best hypothesis of the last search may be confirmed."""
        is_load = (
            residual.loss > 0.0
            and residual.load_chi_square() < residual.chi_square - _DECISIVE_CHI_SQUARE
        )
        if is_load or self._is_supported(residual):
            return False
        if self.model.fitted_for >= MEMORY or self.weak_rotors():
            return True
        return self._works_harder(residual, self.first, residual.loss, 0.0)

    def _is_supported(self, residual: Residual) -> bool:
        """A touchdown eases every rotor, and is evidence neither of a loss nor of a recovery."""
        return bool(residual.values[0] * math.sqrt(residual.precision[0]) < -_SUPPORT_SCORE)

    def _has_level_motors(self, residual: Residual) -> bool:
        """Whether there are losses, and none of their rotors works harder than the others."""
        for i in range(self.motors.count):
            loss = self.losses[i]
            if loss > 0.0 and self._works_harder(residual, i, loss, loss):
                return False
        return self.weak_rotors() > 0

    def _works_harder(self, residual: Residual, rotor: int, loss: float, known: float) -> bool:
        """Whether the rotor's command is nearer to what `loss` needs than to level with the others.

        That may show in tilt or in yaw, with or without the model's allowance for the motion. If it
        does not show, it was the earlier trim that was odd. The residual allows for a `known` loss.
        """
        matrix, thrust = self.motors.effectiveness_matrix, residual.thrusts[rotor]
        tilt = raw_tilt = yaw = raw_yaw = 0.0
        for axis in range(1, 4):
            trim = self.model.trim(axis, residual) * matrix[rotor, axis]
            raw = residual.delivered(axis, self.losses) * matrix[rotor, axis]
            if axis == 3:
                yaw, raw_yaw = trim, raw
            else:
                tilt, raw_tilt = tilt + trim, raw_tilt + raw
        return bool(max(tilt, raw_tilt, yaw, raw_yaw) > (0.5 * loss - known) * thrust)

    def _persistence(self, residual: Residual) -> float:
        """The seconds for which the last test must stay significant."""
        gust = _GUST_ENERGY / (residual.loss * residual.loss) if residual.loss > 0.0 else 0.0
        return min(gust, 2.0 * self.model.slow.time_constant)

    def _search(self, residual: Residual, least_loss: float) -> None:
        """Find the rotor, or the pair, whose further loss explains the residual best."""
        self.first, self.second, self.significance = -1, -1, 0.0
        least, count = math.inf, self.motors.count
        for i in range(count):
            residual.test(i, -1)
            if residual.chi_square < least and (residual.loss > 0.0 or self.losses[i] > 0.0):
                least, self.first = residual.chi_square, i
        if self.first < 0:
            return
        residual.test(self.first, -1)
        self.significance = self._significance_of_one(residual, least_loss)
        if self.weak_rotors():
            return
        least -= 2.0 * _DECISIVE_CHI_SQUARE
        for i in range(count if least > 0.0 else 0):
            for j in range(i):
                residual.test(i, j)
                if residual.chi_square < least and residual.loss > 0.0:
                    least, self.first, self.second = residual.chi_square, i, j
                    self.significance = self._significance_of_pair(residual, least_loss)
        residual.test(self.first, self.second)

    def _significance_of_one(self, residual: Residual, least_loss: float) -> float:
        if residual.loss < 0.0:  # a weak rotor has recovered, which needs no robust score
            return -residual.score / self.threshold if residual.loss < -least_loss else 0.0
        if not residual.loss > least_loss:
            return 0.0
        score, robust_score, speed = residual.score, residual.robust_score, self.speeds[self.first]
        agrees = abs(speed.loss - residual.loss) < 2.0 * math.hypot(speed.std, residual.std)
        is_likely = score > self.robust_threshold and robust_score > 0.0
        if agrees and is_likely and self.losses[self.first] == 0.0:
            # The motor's own speed is independent evidence, as a fifth axis would be.
            speed_score = max(speed.loss / speed.std, 0.0)
            robust_score = max(robust_score, min(score, speed_score))
            score = math.hypot(score, speed_score)
        significance = min(score / self.threshold, robust_score / self.robust_threshold)
        used = residual.thrusts[self.first] * self.model.hover / self.motors.ceiling
        return significance / _URGENT_SHARE if used > _NEAR_CEILING else significance

    def _significance_of_pair(self, residual: Residual, least_loss: float) -> float:
        if not residual.loss > 2.0 * least_loss:
            return 0.0
        robust = residual.robust_score / self.robust_threshold / _PAIR_FACTOR
        return min(residual.score / self.threshold, robust) / _PAIR_FACTOR

    def _confirm(self, residual: Residual) -> None:
        residual.test(self.first, self.second)
        if not self.weak_rotors():
            self.is_provisional = self.model.fitted_for < MEMORY
        self.losses[self.first] = min(max(self.losses[self.first] + residual.loss, 0.0), 1.0)
        if self.second >= 0:
            self.losses[self.second] = min(residual.loss, 1.0)
        for timer in self.timers:
            timer.reset()
        self.model.restart_from(residual)
        self.model.update_residuals(self.losses)

    def _refit(self, residual: Residual) -> None:
        """Fit each confirmed loss in turn. This coordinate descent converges on their joint fit."""
        weak, self.is_held = -1, False
        for i in range(self.motors.count):
            if self.losses[i] > 0.0:
                self._refit_rotor(residual, i)
                weak = i if self.losses[i] > 0.0 else weak
        if self.weak_rotors() == 1:
            self._test_alternatives(residual, weak)
        else:
            self.alternative = -1

    def _refit_rotor(self, residual: Residual, i: int) -> None:
        residual.test(i, -1)
        if residual.std >= _USELESS_STD or (residual.loss < 0.0 and self._is_supported(residual)):
            self.is_held = True
            return
        loss = min(self.losses[i] + residual.loss, 1.0)
        loss = loss if loss > 0.5 * _LEAST_LOSS else 0.0
        residual.subtract_loss(i, loss - self.losses[i])
        self.losses[i] = loss

    def _test_alternatives(self, residual: Residual, weak: int) -> None:
        """See whether another rotor explains the only loss as well, or decisively better."""
        loss = self.losses[weak]
        residual.subtract_loss(weak, -loss)
        residual.test(weak, -1)
        own, least, best = residual.chi_square, math.inf, -1
        is_informative = residual.std < _USELESS_STD and residual.score > self.threshold
        for i in range(self.motors.count):
            residual.test(i, -1)
            if i != weak and residual.loss > 0.0 and residual.chi_square < least:
                least, best = residual.chi_square, i
        if is_informative and least < own - 2.0 * _DECISIVE_CHI_SQUARE:
            residual.test(best, -1)
            if residual.score > self.threshold:
                self.losses[weak], weak, loss = 0.0, best, min(residual.loss, 1.0)
                self.losses[weak], self.alternative = loss, -1
        elif is_informative:
            fits_as_well = least < own + _DECISIVE_CHI_SQUARE
            self.alternative = best if fits_as_well and not self._are_isolable(weak, best) else -1
        residual.subtract_loss(weak, loss)

    def _are_isolable(self, one: int, other: int) -> bool:
        matrix = self.motors.effectiveness_matrix
        cosine = matrix[one, 1] * matrix[other, 1] + matrix[one, 2] * matrix[other, 2]
        return bool(matrix[one, 3] != matrix[other, 3] or cosine <= _SAME_ARM)
