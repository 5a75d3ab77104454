"""Actuator fault detection and isolation (FDI) for any multirotor, with no data of its airframe.

It steps the airframe's model, and runs the tests on its residual, while the vehicle flies freely.
"""

import math

from monitor.checks.airframe import Airframe
from monitor.checks.constants import (
    LEAST_HOVER,
    LONGEST_SILENCE,
    MEMORY,
    STANDING_CLIMB,
    TIMEOUT,
    WARM_UP,
)
from monitor.checks.context import Context
from monitor.checks.phase import FlightPhase, ground_contact_flag
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.rotors.isolation import FaultIsolation
from monitor.checks.rotors.layout import has_loss_flag
from monitor.checks.rotors.model import AirframeModel
from monitor.checks.rotors.motors import Motors
from monitor.checks.rotors.regressors import GRAVITY, Regressors
from monitor.checks.rotors.rpm import RpmResidual
from monitor.checks.rotors.settings import RotorSettings
from monitor.checks.rotors.trim import TrimTest
from monitor.checks.sensors.check import blind_flag
from monitor.core.blocks import Timer
from monitor.core.samples import Sample
from monitor.core.saving import fields

_STEP = 0.08  # s at least between steps, so about ten a second however fast the commands come
_LONGEST_PERIOD = 1.3  # s between commands; slower ones miss whole manoeuvres, and are not tested
_SUPPORTED_SHARE = 0.25  # of the weight; if the rotors bear so much less, the ground bears it
_CONTACT_TIME = 0.5  # s for which that must last
_LONGEST_SUSPICION = 15.0  # s for which an unconfirmed loss may hold up the model's updates
_PRIOR_STD = 0.25  # of a rotor's effectiveness, before any evidence
_EVEN_ODDS_SCORE = 3.0  # standard deviations, at which an unconfirmed loss is as likely as not


class RotorFdi(RotorCheck):
    saved = RotorCheck.saved | fields(
        *("trim", "speeds", "stepped_at", "has_touched_down", "fitted_frame"),
        airframe="model",
        diagnosis="isolation",
        motion="regressors",
        suspected_for="suspicion",
        borne_for="contact",
        is_weighed="has_residual",
    )
    learnt = ("rotors", "airframe", "diagnosis", "trim", "speeds", "stepped_at", "fitted_frame")

    def __init__(self, context: Context, motors: Motors) -> None:
        RotorCheck.__init__(self, context, motors)
        sample, self.flight = context.sample, context.get(FlightPhase)
        settings, airframe = context.settings(RotorSettings), context.settings(Airframe)
        self.regressors = Regressors(sample, self.flight, motors)
        self.model = AirframeModel(airframe, settings.smoothing, motors)
        rpms = sample.claim([f"rpm{rotor.number}" for rotor in self.rotors])
        self.speeds = [RpmResidual(each) for each in rpms]
        self.stopped = sample.claim(["stopped_motors"])[0]
        self.ground_contact = ground_contact_flag(sample)
        self.isolation = FaultIsolation(motors, self.model, self.speeds, settings.proof)
        self.trim = TrimTest(settings.baseline, motors)
        # With a mass and a curve, this is the total command that healthy rotors hover on.
        self.nominal_hover = math.nan
        if airframe.mass:
            self.nominal_hover = GRAVITY * airframe.mass / max(airframe.thrust_curve)[1]
        self.stepped_at = -math.inf
        self.fitted_frame: str | None = None
        self.has_loss, self.is_blind = has_loss_flag(sample), blind_flag(sample)
        self.suspicion, self.contact = Timer(), Timer()
        self.has_residual = self.has_touched_down = False

    def restart(self, sample: Sample) -> None:
        """No autopilot reboots in mid-air, so there a clock that steps back clears nothing."""
        self.group.restart(sample)
        self._interrupt()
        is_in_the_air = sample.is_working and self.flight.is_reported_airborne()
        is_another_flight = sample.t - self.stepped_at > LONGEST_SILENCE
        has_rebooted = sample.follows_clock_reset and not is_in_the_air
        if has_rebooted or (is_another_flight and not self.isolation.weak_rotors()):
            self._reset()

    def observe(self, sample: Sample) -> None:
        motors, self.ground_contact.is_set = self.motors, False
        self.has_loss.is_set = self.isolation.weak_rotors() > 0
        frame = motors.layout.frame_in_use
        is_observed = motors.is_fresh and not self.is_blind.is_set
        if not (self.flight.is_clear_of_ground and is_observed and frame):
            # The load may change on the ground, but a weak rotor is judged by its old trim.
            if not sample.is_working and self.model.fitted_for and not self.isolation.weak_rotors():
                self._reset()
            self._interrupt()
            return
        if frame is not self.fitted_frame:
            if self.fitted_frame is not None and frame != self.fitted_frame:
                self._reset()
            self.fitted_frame = frame
        self.regressors.accumulate(sample.t)
        if motors.is_new and not sample.t - self.regressors.stepped_at < _STEP:
            dt, self.stepped_at = self.regressors.step(sample.t), sample.t
            if dt > 0.0:
                self._step(sample.t, dt)

    def estimate(self) -> None:
        model, isolation, motors = self.model, self.isolation, self.motors
        self.hover = math.nan
        if model.fitted_for >= WARM_UP:
            self.hover = model.hover * model.fits[0].parameters[0]
        is_absolute = self.nominal_hover > 0.0 and self.hover > 0.0
        scale = self.nominal_hover / self.hover if is_absolute else 1.0
        is_recent = abs(self.stopped.given_at - self.stepped_at) < TIMEOUT
        is_recent = is_recent or not self.has_residual
        stopped = int(self.stopped.latest) if 0.0 < self.stopped.latest < 4096.0 else 0
        self.is_ambiguous = isolation.alternative >= 0
        for i in range(len(self.rotors)):
            rotor, loss = self.rotors[i], isolation.losses[i]
            rotor.is_tested = motors.period <= _LONGEST_PERIOD
            rotor.scale, rotor.is_stopped = scale, is_recent and stopped >> i & 1 == 1
            if rotor.is_stopped:
                rotor.effectiveness, rotor.std, rotor.is_confirmed = 0.0, 0.0, True
            elif i < motors.count and self.has_residual:
                self._estimate_rotor(i)
            elif loss > 0.0:  # it stays weak through a gap, and after the landing
                rotor.effectiveness, rotor.is_confirmed = 1.0 - loss, True
            else:
                rotor.effectiveness = math.nan

    def _reset(self) -> None:
        self.model.reset()
        self.isolation.reset()
        self.trim.reset()
        for speed in self.speeds:
            speed.reset()
        self._interrupt()

    def _interrupt(self) -> None:
        self.regressors.interrupt()
        self.model.interrupt()
        self.has_residual = False

    def _step(self, t: float, dt: float) -> None:
        model, isolation, motors = self.model, self.isolation, self.motors
        total, has_idle_motor = 0.0, False
        for i in range(motors.count):
            total += self.regressors.thrusts[i]
            has_idle_motor = has_idle_motor or motors.thrusts[i] <= 0.0
        if total < LEAST_HOVER * motors.count and not model.fitted_for:
            return
        model.step(dt, self.regressors, isolation.losses)
        self.has_residual = model.fitted_for >= WARM_UP
        if not self._flies_freely(dt):
            return

        self._update_speeds(t, dt)
        is_testable, is_high = motors.period <= _LONGEST_PERIOD, self.flight.is_well_clear()
        if self.has_residual and is_testable:
            isolation.update(dt)
        suspected_for = self.suspicion.update(isolation.is_suspect, dt)
        # The trim must not absorb an error in a loss. With none, an idle motor shows a tether.
        if not (isolation.is_held if isolation.weak_rotors() else has_idle_motor):
            model.enqueue(t, isolation.losses)
            if is_high:  # near the ground, the trim is not yet its own
                self.trim.update(dt, model, isolation.losses)
        model.update_fits(t, 0.0 < suspected_for < _LONGEST_SUSPICION)
        if is_testable and is_high and not isolation.weak_rotors() and self.trim.find_weak_rotor():
            self._confirm_slow_loss()

    def _flies_freely(self, dt: float) -> bool:
        """False if the residual of the lift shows that the ground bears it, or did so."""
        model, isolation = self.model, self.isolation
        lost = model.medium.lost_thrust(isolation.losses)
        is_heavier = model.slow.values[0] > _SUPPORTED_SHARE and not (lost or isolation.is_suspect)
        if is_heavier and model.fitted_for < MEMORY:  # the fit was made while the ground bore it
            self._reset()
            return False
        if is_heavier and self.flight.is_still():  # it has picked up a load, or its battery fades
            model.explain_by_trim(isolation.losses)
            self.trim.reset()
        # High up, that share may be an updraught, so it takes twice as much.
        least = 2.0 * _SUPPORTED_SHARE if self.flight.is_well_clear() else _SUPPORTED_SHARE
        is_supported = self.has_residual and model.medium.values[0] + lost < -least
        self.contact.update(is_supported, dt)
        self.has_touched_down = self.has_touched_down and is_supported
        if is_supported:
            model.queued = 0
            if self.contact.elapsed > _CONTACT_TIME and abs(self.flight.climb) < STANDING_CLIMB:
                self._touch_down()
        return not is_supported

    def _touch_down(self) -> None:
        """One that needs as little thrust after it has come clear again has shed a load."""
        if not self.has_touched_down:
            self.ground_contact.is_set = True
        elif not self.isolation.weak_rotors():
            self._reset()
        self.has_touched_down = True
        self.contact.reset()

    def _update_speeds(self, t: float, dt: float) -> None:
        total = count = 0.0
        for i in range(self.motors.count):
            speed = self.speeds[i]
            speed.update_ratio(t, dt, self.regressors.thrusts[i])
            if speed.ratio > 0.0:
                total += speed.ratio
                count += 1.0
        for i in range(self.motors.count):
            speed = self.speeds[i]
            others = (total - speed.ratio) / (count - 1.0) if count >= 3.0 else math.nan
            speed.update_loss(dt, others, not self.isolation.weak_rotors())

    def _confirm_slow_loss(self) -> None:
        """The model has taken a rotor's loss for trim, so that moves from the one to the other."""
        residual, losses, weak = self.model.slow, self.isolation.losses, self.trim.rotor
        lacking = self.trim.share * residual.delivered(0, losses)
        losses[weak] = min(lacking / max(residual.thrusts[weak], 1e-6), 1.0)
        self.model.explain_by_trim(losses)
        self.isolation.is_provisional = False
        self.trim.reset()

    def _estimate_rotor(self, i: int) -> None:
        isolation, rotor, residual = self.isolation, self.rotors[i], self.model.slow
        residual.test(i, -1)
        loss = isolation.losses[i]
        if i == isolation.alternative:
            for other in range(self.motors.count):
                loss = max(loss, isolation.losses[other])
        std = residual.std * math.sqrt(max(self.motors.period / _LONGEST_PERIOD, 1.0))
        rotor.is_confirmed, rotor.std = loss > 0.0, min(std, _PRIOR_STD)
        if not rotor.is_confirmed and residual.score > 0.0 and rotor.is_tested:
            # An unconfirmed loss is weighted by its posterior probability.
            log_odds = 0.5 * (residual.score * residual.score - _EVEN_ODDS_SCORE * _EVEN_ODDS_SCORE)
            loss = min(residual.loss, 1.0) / (1.0 + math.exp(-log_odds))
        rotor.effectiveness = 1.0 - loss
