"""Any multirotor's rotors, judged by the balance of what they are asked for and what it does."""

import math

from monitor.checks.motors import Motors
from monitor.checks.phase import Flight
from monitor.checks.rotors.airframe import LearntAirframe
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.rotors.diagnosis import Diagnosis
from monitor.checks.rotors.motion import Motion
from monitor.checks.rotors.speeds import Speed
from monitor.checks.rotors.terms import GRAVITY
from monitor.checks.rotors.trim import Trim
from monitor.checks.settings import Airframe, Rotors
from monitor.core.grading import Grading
from monitor.core.samples import Sample

# The estimator steps about ten times a second, however fast the commands come.
_STEP_SECONDS = 0.08
# Commands that are more seconds apart than this miss whole manoeuvres, and can blame no rotor.
_SLOWEST_PACE = 1.3
# So many seconds must be learnt before a rotor is tested.
_FIRST_SECONDS = 3.0
# This is too few seconds to land, change the load and take off unnoticed.
_SAME_FLIGHT_SECONDS = 120.0
# Once this share of the weight is not the rotors' to bear, the ground bears it.
_BORNE_SHARE = 0.25
_YOUNG_SECONDS = 30.0
# No multirotor hovers on less than this share of its thrust.
_LEAST_HOVER = 0.04
# A suspicion that is never proved holds up the learning for at most this many seconds.
_LONGEST_SUSPICION = 15.0
# Before any evidence, a rotor's effectiveness is uncertain by this much.
_PRIOR_STD = 0.25


class WeighedRotors(RotorCheck):
    learnt = ("rotors", "airframe", "diagnosis", "trim", "speeds", "stepped_at")
    saved = (
        *(*learnt, "panel", "weakest", "was_in_doubt"),
        *("motion", "suspected_for", "borne_for", "is_weighed", "has_touched_down"),
    )

    def __init__(
        self,
        settings: Rotors,
        airframe: Airframe,
        sample: Sample,
        flight: Flight,
        motors: Motors,
        grading: Grading,
    ) -> None:
        RotorCheck.__init__(self, settings, motors, grading)
        self.flight, self.motion = flight, Motion(sample, flight, motors)
        self.airframe = LearntAirframe(airframe, settings.smoothing, motors)
        rpms = sample.claim(f"rpm{rotor.number}" for rotor in self.rotors)
        self.speeds = [Speed(each) for each in rpms]
        self.stopped = sample.claim(["stopped_motors"])[0]
        self.diagnosis = Diagnosis(motors, self.airframe, self.speeds, settings.proof)
        self.trim = Trim(settings.baseline, motors)
        # With a mass and a curve, this is the total command that healthy rotors hover on.
        self.true_hover = math.nan
        if airframe.mass:
            self.true_hover = GRAVITY * airframe.mass / max(airframe.thrust_curve)[1]
        self.stepped_at, self.layouts = -math.inf, 0
        self.suspected_for = self.borne_for = 0.0
        self.is_weighed = self.has_touched_down = False

    def _forget(self) -> None:
        self.airframe.forget()
        self.diagnosis.forget()
        self.trim.forget()
        for speed in self.speeds:
            speed.forget()
        self._interrupt()

    def _interrupt(self) -> None:
        self.motion.interrupt()
        self.airframe.interrupt()
        self.is_weighed = False

    def restart(self, sample: Sample) -> None:
        self.panel.alarms.silence()
        self._interrupt()
        is_another_flight = sample.t - self.stepped_at > _SAME_FLIGHT_SECONDS
        if sample.follows_clock_reset or (is_another_flight and not self.diagnosis.weak_rotors()):
            self._forget()

    def observe(self, sample: Sample) -> None:
        motors = self.motors
        if motors.layouts != self.layouts:
            self.layouts = motors.layouts
            self._forget()
        if not (self.flight.is_clear_of_ground and motors.is_fresh and motors.mixed_frame):
            # The load may change on the ground, but a weak rotor's trim must stay to judge it by.
            if (
                not sample.is_working
                and self.airframe.learnt_for
                and not self.diagnosis.weak_rotors()
            ):
                self._forget()
            self._interrupt()
            return
        self.motion.take(sample.t)
        if motors.is_new and not sample.t - self.motion.stepped_at < _STEP_SECONDS:
            dt, self.stepped_at = self.motion.step(sample.t), sample.t
            if dt > 0.0:
                self._step(sample.t, dt)

    def _step(self, t: float, dt: float) -> None:
        airframe, diagnosis, motors = self.airframe, self.diagnosis, self.motors
        total = idle = 0.0
        for i in range(motors.count):
            total += self.motion.thrusts[i]
            idle += motors.thrusts[i] <= 0.0
        if total < _LEAST_HOVER * motors.count and not airframe.learnt_for:
            return
        airframe.step(dt, self.motion, diagnosis.losses)
        self.is_weighed = airframe.learnt_for >= _FIRST_SECONDS

        lift, lost = airframe.medium.surplus[0], 0.0
        for i in range(motors.count):
            lost += diagnosis.losses[i] * airframe.medium.thrusts[i]
        was_borne = airframe.slow.surplus[0] > _BORNE_SHARE and airframe.learnt_for < _YOUNG_SECONDS
        if was_borne and not lost and not diagnosis.is_suspect:
            self._forget()  # the model was learnt while the ground helped
            return
        is_borne = self.is_weighed and lift + lost < -_BORNE_SHARE
        # High up, that much may be an updraught, so it takes twice as much.
        is_borne = is_borne and (
            lift + lost < -2.0 * _BORNE_SHARE or not self.flight.is_well_clear()
        )
        self.borne_for = self.borne_for + dt if is_borne else 0.0
        self.has_touched_down = self.has_touched_down and is_borne
        if is_borne:
            airframe.waiting = 0
            if self.borne_for > 0.5 and abs(self.flight.climb) < 0.5:
                self._touch_down()
            return

        self._follow_speeds(t, dt)
        if self.is_weighed and motors.pace <= _SLOWEST_PACE:
            diagnosis.update(dt)
        self.suspected_for = self.suspected_for + dt if diagnosis.is_suspect else 0.0
        if not idle or diagnosis.weak_rotors():  # a controller that pushes on a tether idles one
            airframe.note(t, diagnosis.losses)
            if self.flight.is_well_clear():  # near the ground, the trim is not yet its own
                self.trim.follow(dt, airframe.medium, diagnosis.losses)
        airframe.learn(t, 0.0 < self.suspected_for < _LONGEST_SUSPICION)
        is_free = motors.pace <= _SLOWEST_PACE and self.flight.is_well_clear()
        if is_free and not diagnosis.weak_rotors() and self.trim.find_weak_rotor():
            self._blame_the_trim()

    def _touch_down(self) -> None:
        """One that needs as little thrust after it has come clear again has shed a load."""
        if not self.has_touched_down:
            self.flight.touch_down()
        elif not self.diagnosis.weak_rotors():
            self._forget()
        self.has_touched_down, self.borne_for = True, 0.0

    def _follow_speeds(self, t: float, dt: float) -> None:
        total = heard = 0.0
        for i in range(self.motors.count):
            speed = self.speeds[i]
            speed.follow(t, dt, self.motion.thrusts[i])
            if speed.ratio > 0.0:
                total += speed.ratio
                heard += 1.0
        for i in range(self.motors.count):
            speed = self.speeds[i]
            typical = (total - speed.ratio) / (heard - 1.0) if heard >= 3.0 else math.nan
            speed.judge(dt, typical, not self.diagnosis.weak_rotors())

    def _blame_the_trim(self) -> None:
        """What was learnt as trim is a rotor's loss, so it moves from the one to the other."""
        airframe, weak = self.airframe, self.trim.rotor
        balance, losses = airframe.slow, self.diagnosis.losses
        lacking = self.trim.share * balance.delivered(0, losses)
        losses[weak] = min(lacking / max(balance.thrusts[weak], 1e-6), 1.0)
        for axis in range(4):  # the model is to explain all the rest
            fit = airframe.fits[axis]
            fit.weights[0] += balance.delivered(axis, losses) - fit.predict(balance.terms)
        airframe.waiting = 0
        airframe.weigh(losses)
        self.trim.forget()

    def estimate(self) -> None:
        airframe, diagnosis, motors = self.airframe, self.diagnosis, self.motors
        self.hover = math.nan
        if airframe.learnt_for >= _FIRST_SECONDS:
            self.hover = airframe.hover * airframe.fits[0].weights[0]
        scale = self.true_hover / self.hover if self.true_hover > 0.0 and self.hover > 0.0 else 1.0
        is_recent = abs(self.stopped.given_at - self.stepped_at) < 1.0 or not self.is_weighed
        stopped = int(self.stopped.latest) if 0.0 < self.stopped.latest < 4096.0 else 0
        self.is_in_doubt = diagnosis.rival >= 0
        for i in range(len(self.rotors)):
            rotor, loss = self.rotors[i], diagnosis.losses[i]
            rotor.is_tested = motors.pace <= _SLOWEST_PACE
            rotor.scale, rotor.is_stopped = scale, is_recent and stopped >> i & 1 == 1
            if rotor.is_stopped:
                rotor.effectiveness, rotor.std, rotor.is_proved = 0.0, 0.0, True
            elif i < motors.count and self.is_weighed:
                self._estimate(i)
            elif loss > 0.0:  # it stays weak through a gap, and after the landing
                rotor.effectiveness, rotor.is_proved = 1.0 - loss, True
            else:
                rotor.effectiveness = math.nan

    def _estimate(self, place: int) -> None:
        diagnosis, rotor, balance = self.diagnosis, self.rotors[place], self.airframe.slow
        balance.test(place, -1)
        loss = diagnosis.losses[place]
        if place == diagnosis.rival:
            for i in range(self.motors.count):
                loss = max(loss, diagnosis.losses[i])
        std = balance.std * math.sqrt(max(self.motors.pace / _SLOWEST_PACE, 1.0))
        rotor.is_proved, rotor.std = loss > 0.0, min(std, _PRIOR_STD)
        if not rotor.is_proved and balance.score > 0.0:
            # The loss counts by its chance, from even odds at three standard deviations.
            chance = 1.0 / (1.0 + math.exp(0.5 * (9.0 - balance.score * balance.score)))
            loss = chance * min(balance.loss, 1.0) if self.motors.pace <= _SLOWEST_PACE else 0.0
        rotor.effectiveness = 1.0 - loss
