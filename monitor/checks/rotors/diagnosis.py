"""Decides which rotors are weak, and follows how weak they are."""

import math

import numpy as np

from monitor.checks.motors import Motors
from monitor.checks.rotors.airframe import LearntAirframe
from monitor.checks.rotors.balance import Balance
from monitor.checks.rotors.speeds import Speed

# This share of a proof must be left without its strongest axis: 2 standard deviations of 4.5.
_SUPPORT_SHARE = 2.0 / 4.5
# Learning waits from this many standard deviations on. Two rotors need this much more proof.
_SUSPICION, _PAIR_MARGIN = 2.0, 1.5
# A proof must stand for this many of its scale's time constants.
_PERSISTENCE = 0.6
# A gust can pass for a loss, but not for long: its seconds times its square stay under this.
_GUST = 0.025
# One explanation beats another if its χ² is this much less, which is odds of 7 to 1.
_CLEARLY_BETTER = 4.0
# A loss under this share is trim. On the quickest scale, only a loss over the second is believed.
_LEAST_LOSS, _SUDDEN_LOSS = 0.06, 0.35
# An estimate whose standard deviation is over this says nothing, so the last one stands.
_USELESS_STD = 0.15
_FITS = 7.8  # the χ² of three axes is under this 19 times in 20


class Diagnosis:
    """`losses` has each rotor's lost share of thrust, which is 0 until a loss has been proved."""

    saved = ("losses", "rival", "proved_for", "is_suspect")

    def __init__(
        self, motors: Motors, airframe: LearntAirframe, speeds: list[Speed], proof: float
    ) -> None:
        """`proof` is the score that proves a loss, in standard deviations."""
        self.proof, self.support = proof, _SUPPORT_SHARE * proof
        self.motors, self.airframe, self.speeds = motors, airframe, speeds
        self.losses = np.zeros(len(motors.commands))
        self.proved_for = np.zeros(len(airframe.balances))  # seconds, on each scale
        self.first = self.second = -1  # the best explanation of the last search
        self.rival = -1  # a rotor that would explain the only loss as well
        self.strength = 0.0  # that explanation's score, as a share of a proof
        self.is_suspect = False

    def forget(self) -> None:
        self.rival = -1
        for i in range(len(self.losses)):
            self.losses[i] = 0.0

    def weak_rotors(self) -> int:
        count = 0
        for i in range(len(self.losses)):
            count += self.losses[i] > 0.0
        return count

    def update(self, dt: float) -> None:
        airframe = self.airframe
        self.is_suspect = False
        for scale in range(len(airframe.balances)):
            balance = airframe.balances[scale]
            self._search(balance, _SUDDEN_LOSS if balance is airframe.quick else _LEAST_LOSS)
            self.is_suspect = self.is_suspect or self.strength * self.proof > _SUSPICION
            is_proved = self.strength >= 1.0
            self.proved_for[scale] = max(self.proved_for[scale] + (dt if is_proved else -dt), 0.0)
            wait = _PERSISTENCE * balance.seconds
            if balance.loss > 0.0:
                wait = max(
                    wait, min(_GUST / (balance.loss * balance.loss), 2.0 * airframe.slow.seconds)
                )
            if is_proved and self.proved_for[scale] > max(wait, 1.5 * dt):
                self._accept(balance)
                break
        if self.weak_rotors():
            self._follow(airframe.slow)

    def _search(self, balance: Balance, least_loss: float) -> None:
        """Find the rotor, or the pair, whose further loss explains the surplus best."""
        self.first, self.second, self.strength = -1, -1, 0.0
        least_misfit, count = math.inf, self.motors.count
        for i in range(count):
            balance.test(i, -1)
            if balance.misfit < least_misfit and (balance.loss > 0.0 or self.losses[i] > 0.0):
                least_misfit, self.first = balance.misfit, i
        if self.first < 0:
            return
        balance.test(self.first, -1)
        self.strength = self._strength(balance, least_loss)
        if self.weak_rotors():
            return
        least_misfit -= 2.0 * _CLEARLY_BETTER
        for i in range(count if least_misfit > 0.0 else 0):
            for j in range(i):
                balance.test(i, j)
                if balance.misfit < least_misfit and balance.loss > 0.0:
                    least_misfit, self.first, self.second = balance.misfit, i, j
                    strength = min(
                        balance.score / self.proof, balance.support / self.support / _PAIR_MARGIN
                    )
                    self.strength = (
                        strength / _PAIR_MARGIN if balance.loss > 2 * least_loss else 0.0
                    )
        balance.test(self.first, self.second)

    def _strength(self, balance: Balance, least_loss: float) -> float:
        if balance.loss < 0.0:  # a weak rotor has recovered, which needs less proof
            return -balance.score / self.proof if balance.loss < -least_loss else 0.0
        score, support, speed = balance.score, balance.support, self.speeds[self.first]
        agrees = abs(speed.loss - balance.loss) < 2.0 * math.hypot(speed.std, balance.std)
        if agrees and self.losses[self.first] == 0.0 and score > self.support:
            # The motor's own speed is a fifth witness.
            witness = max(speed.loss / speed.std, 0.0)
            score, support = math.hypot(score, witness), max(support, min(score, witness))
        return min(score / self.proof, support / self.support) if balance.loss > least_loss else 0.0

    def _accept(self, balance: Balance) -> None:
        balance.test(self.first, self.second)
        self.losses[self.first] = min(max(self.losses[self.first] + balance.loss, 0.0), 1.0)
        if self.second >= 0:
            self.losses[self.second] = min(balance.loss, 1.0)
        for scale in range(len(self.proved_for)):
            self.proved_for[scale] = 0.0
        self.airframe.start_from(balance)
        self.airframe.weigh(self.losses)

    def _follow(self, balance: Balance) -> None:
        """Fit the proved losses again, each in turn, which converges on their joint fit."""
        only = -1
        for i in range(self.motors.count):
            if self.losses[i] > 0.0:
                balance.test(i, -1)
                # A touchdown eases every rotor, and is no evidence that this one has recovered.
                if balance.std < _USELESS_STD and (balance.loss > 0.0 or balance.misfit < _FITS):
                    loss = min(self.losses[i] + balance.loss, 1.0)
                    loss = loss if loss > 0.5 * _LEAST_LOSS else 0.0
                    balance.take_out(i, loss - self.losses[i])
                    self.losses[i] = loss
                only = i if self.losses[i] > 0.0 else only
        if self.weak_rotors() == 1:
            self._look_for_a_rival(balance, only)
        else:
            self.rival = -1

    def _look_for_a_rival(self, balance: Balance, weak: int) -> None:
        loss = self.losses[weak]
        balance.take_out(weak, -loss)
        balance.test(weak, -1)
        own_misfit, least_misfit, rival = balance.misfit, math.inf, -1
        is_telling = balance.std < _USELESS_STD and balance.score > self.proof
        for i in range(self.motors.count):
            balance.test(i, -1)
            if i != weak and balance.loss > 0.0 and balance.misfit < least_misfit:
                least_misfit, rival = balance.misfit, i
        if is_telling and least_misfit < own_misfit - 2.0 * _CLEARLY_BETTER:
            balance.test(rival, -1)
            if balance.score > self.proof:
                self.losses[weak], weak, loss = 0.0, rival, min(balance.loss, 1.0)
                self.losses[weak], self.rival = loss, -1
        elif is_telling:
            self.rival = (
                rival
                if self._is_twin(weak, rival) and least_misfit < own_misfit + _CLEARLY_BETTER
                else -1
            )
        balance.take_out(weak, loss)

    def _is_twin(self, one: int, other: int) -> bool:
        mixer = self.motors.mixer
        return (
            other >= 0
            and mixer[one, 3] == mixer[other, 3]
            and mixer[one, 1] * mixer[other, 1] + mixer[one, 2] * mixer[other, 2] > 0.8
        )
