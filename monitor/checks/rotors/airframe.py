"""An airframe's model, learnt in flight, and the surplus that it leaves on three time scales."""

import math

import numpy as np

from monitor.checks.motors import Motors
from monitor.checks.rotors.balance import Balance
from monitor.checks.rotors.fit import Fit
from monitor.checks.rotors.motion import Motion
from monitor.checks.rotors.terms import TERMS, priors
from monitor.checks.settings import Airframe
from monitor.core.numerics import Array

# The quick, medium and slow means last these multiples of the setting `rotors.smoothing`.
_SCALES = (0.25, 1.0, 2.5)
# A lesson is learnt this many seconds late, which gives the tests time to call it a fault.
_DELAY_SECONDS = 3.0
_LESSON_SECONDS, _LESSONS = 0.19, 20
# The noise is a mean over this many seconds, to which its first guess counts as the second time.
_NOISE_SECONDS, _GUESS_SECONDS = 40.0, 1.0
# Rough air shows in the quickest changes of the surplus, which are averaged over this many seconds.
_ROUGH_SECONDS = 2.0
# A lesson's row holds the terms, the four delivered values, and each scale's squared surpluses.
_VALUES, _SQUARES, _WIDTH = TERMS, TERMS + 4, TERMS + 16


class LearntAirframe:
    saved = (
        *("fits", "balances", "hover", "learnt_for", "smoothed_for", "roughness"),
        *("lessons", "lesson_times", "oldest", "waiting", "noted_at"),
    )

    def __init__(self, airframe: Airframe, smoothing: float, motors: Motors) -> None:
        self.motors = motors
        self.fits = [Fit(prior) for prior in priors(airframe)]
        self.balances = [Balance(smoothing * each, motors) for each in _SCALES]
        self.quick, self.medium, self.slow = self.balances
        self.doubts, self.roughness, self.terms = np.zeros(4), np.ones(4), np.zeros(TERMS)
        self.lessons, self.lesson_times = np.zeros((_LESSONS, _WIDTH)), np.zeros(_LESSONS)
        self.oldest = self.waiting = 0  # the lessons that wait are a ring
        self.noted_at = -math.inf
        self.forget()

    def forget(self) -> None:
        self.hover = math.nan  # the total command at the start, which is the unit of all else
        self.learnt_for = self.smoothed_for = 0.0  # seconds
        self.waiting = 0
        for fit in self.fits:
            fit.forget()
        for balance in self.balances:
            balance.forget()

    def interrupt(self) -> None:
        self.smoothed_for, self.waiting = 0.0, 0

    def step(self, dt: float, motion: Motion, losses: Array) -> None:
        """Bring each scale's surplus and its precision up to date."""
        if math.isnan(self.hover):
            self.hover = 0.0
            for i in range(self.motors.count):
                self.hover += motion.thrusts[i] * (1.0 - losses[i])
        self.smoothed_for += dt
        for balance in self.balances:
            gain = max(1.0 - math.exp(-dt / balance.seconds), dt / self.smoothed_for)
            balance.smooth(motion.thrusts, motion.terms, self.hover, gain)
        self.weigh(losses)
        for axis in range(4):
            gap = self.quick.surplus[axis] - self.medium.surplus[axis]
            jitter = min(gap * gap / self.quick.noise[axis], 9.0)
            self.roughness[axis] += dt / (_ROUGH_SECONDS + dt) * (jitter - self.roughness[axis])

    def weigh(self, losses: Array) -> None:
        for balance in self.balances:
            for axis in range(4):
                needed = self.fits[axis].predict(balance.terms)
                balance.surplus[axis] = balance.delivered(axis, losses) - needed
                self.doubts[axis] = self.fits[axis].doubt(balance.terms)
            # A mean that has only just begun is as noisy as a quicker one.
            youth = max(balance.seconds / self.smoothed_for, 1.0)
            balance.weigh(self.doubts, youth, self.roughness, losses)

    def start_from(self, source: Balance) -> None:
        """After a change, the slower means hold what is no longer so, and so do the lessons."""
        self.waiting = 0
        for balance in self.balances:
            if balance.seconds > source.seconds:
                balance.smooth(source.thrusts, source.terms, 1.0, 1.0)

    def note(self, t: float, losses: Array) -> None:
        """Keep this moment as a lesson."""
        if 0.0 <= t - self.noted_at < _LESSON_SECONDS or self.waiting == _LESSONS:
            return
        row = (self.oldest + self.waiting) % _LESSONS
        self.lesson_times[row] = self.noted_at = t
        self.waiting += 1
        for i in range(_VALUES):
            self.lessons[row, i] = self.medium.terms[i]
        for axis in range(4):
            self.lessons[row, _VALUES + axis] = self.medium.delivered(axis, losses)
            for scale in range(3):
                surplus = self.balances[scale].surplus[axis]
                # Of an early surplus, most is the fit's own ignorance. One counts in full once the
                # noise is half of its expected spread, which is a quarter of the variance.
                share = self.balances[scale].noise[axis] * self.balances[scale].precision[axis]
                share = min(4.0 * share, 1.0)
                self.lessons[row, _SQUARES + 4 * scale + axis] = share * surplus * surplus

    def learn(self, t: float, is_suspect: bool) -> None:
        """Learn the lessons that are old enough, or drop them while a fault is suspected."""
        delay = min(_DELAY_SECONDS, 0.5 * self.learnt_for)
        while self.waiting and not 0.0 <= t - self.lesson_times[self.oldest] < delay:
            if not is_suspect:
                self._learn(self.oldest, max(_LESSON_SECONDS, self.motors.pace))
            self.oldest, self.waiting = (self.oldest + 1) % _LESSONS, self.waiting - 1

    def _learn(self, row: int, dt: float) -> None:
        self.learnt_for += dt
        gain = dt / min(self.learnt_for + _GUESS_SECONDS, _NOISE_SECONDS)
        # A mean's error lasts two of its time constants, so each lesson is only a part of one.
        overlap = max(2.0 * self.medium.seconds / dt, 1.0)
        for i in range(_VALUES):
            self.terms[i] = self.lessons[row, i]
        for axis in range(4):
            for scale in range(3):
                balance = self.balances[scale]
                square = self.lessons[row, _SQUARES + 4 * scale + axis]
                balance.noise[axis] += gain * (square + 1e-8 - balance.noise[axis])
            variance = overlap * (self.medium.noise[axis] + 1e-5)
            self.fits[axis].learn(self.terms, self.lessons[row, _VALUES + axis], variance, dt)
