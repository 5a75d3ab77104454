"""Each rotor's effectiveness: from the filter's own states, or else from the balance of thrust."""

import logging
import math
from collections.abc import Callable

import numpy as np

from monitor.checks.phase import Flight
from monitor.checks.rotors.balance import Balance
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.rotors.losses import LIFT, find_losses
from monitor.checks.rotors.trim import Trim, fill_surplus
from monitor.checks.settings import Airframe, Rotors
from monitor.core.estimator import Estimator
from monitor.core.grading import Grading
from monitor.core.numerics import TIME_SLACK, Array
from monitor.core.samples import Label, Sample
from monitor.errors import brief

log = logging.getLogger("profust")

# The commands must be weighed for this many seconds before they say anything.
_FIRST_SECONDS = 1.0
# This is too few seconds to land, change the load and take off unnoticed.
_SAME_FLIGHT_SECONDS = 120.0
# The hover thrust follows a sagging battery over this many seconds.
_HOVER_SECONDS = 20.0
# This much error is left after averaging: wind, and a thrust curve that is not quite right.
_LEAST_STD = 0.02
# A command this many of its usual intervals old has had a successor, which was lost. The motion may
# then stray from the model by this much a second.
_OVERDUE_INTERVALS, _UNKNOWN_PUSH = 1.5, 1.0


class WeighedRotors(RotorCheck):
    learnt = (
        *("rotors", "balance", "trim", "frame", "count", "suspect", "is_in_doubt"),
        *("judged_at", "heard_at", "lost", "least", "oldest", "newest", "cadence"),
    )
    saved = (*learnt, "panel", "weakest", "was_in_doubt")

    def __init__(
        self,
        vehicle: str,
        settings: Rotors,
        airframe: Airframe,
        sample: Sample,
        estimator: Estimator,
        flight: Flight,
        grading: Grading,
        stale_after: float,
        layout_of: Callable[[str], Array | None] | None,
    ) -> None:
        RotorCheck.__init__(self, settings, estimator.inputs, grading)
        count, model = len(self.rotors), estimator.model
        self.vehicle, self.ekf, self.flight = vehicle, estimator.ekf, flight
        self.stale_after, self.layout_of = stale_after, layout_of
        self.balance = Balance(
            airframe, settings.smoothing, count, getattr(model.plant, "full_lift", None)
        )
        self.trim = Trim(settings.baseline, count)
        self.first_state = model.states.index("eta1") if "eta1" in model.states else -1
        self.surplus = np.zeros(4)
        self.count, self.heard_at, self.cadence = 0, 0.0, 0.0
        self.oldest = self.newest = math.nan
        self.layouts: dict[int, Array] = {}
        self.frame, self.known_frame = Label("frame"), Label("frame")
        self.labels = [self.known_frame] if layout_of else []
        self.said_frame = Label("frame")
        if layout_of and airframe.frame is None:
            self.said_frame = sample.claim_label("frame")
        self.frame.text = self.known_frame.text = airframe.frame
        self.laid_out: str | None = ""
        self._forget()

    def _lay_out(self) -> None:
        frame = self.laid_out = self.frame.text
        if self.layout_of is None:
            return
        layouts = map(self.layout_of, ("quad-x", "hexa-x", "octo-x") if frame is None else (frame,))
        self.layouts = {each.shape[1]: each for each in layouts if each is not None}
        self.known_frame.text = " ".join(frame.split()) if frame and self.layouts else None

    def _forget(self) -> None:
        self.judged_at, self.lost, self.least, self.suspect = 0.0, 0.0, 1.0, -1
        self.balance.clear_scales()
        self.trim.unlearn()
        for rotor in self.rotors:
            rotor.effectiveness = math.nan

    def _interrupt(self, t: float) -> None:
        """After a short break in the data, it is still the same flight with the same trim."""
        if self.first_state >= 0 or not 0.0 <= t - self.heard_at <= _SAME_FLIGHT_SECONDS:
            self._forget()
        self.balance.matched = 0.0
        for rotor in self.rotors:
            rotor.effectiveness = math.nan

    def restart(self, sample: Sample) -> None:
        self.panel.alarms.silence()
        self._interrupt(sample.t)

    def screen(self, sample: Sample) -> None:
        """Loosen a prediction made with outdated commands, or the rotors would take the blame."""
        if self.said_frame.text is not None and self.said_frame.text != self.frame.text:
            is_first, self.frame.text = self.frame.text is None, self.said_frame.text
            self._lay_out()
            self._forget()
            if is_first and not self.layouts:
                log.warning(
                    "%s: the rotors of the frame %s cannot be told apart; set airframe.frame",
                    *(self.vehicle, brief(self.frame.text)),
                )
        elif self.laid_out is not self.frame.text:
            self._lay_out()
        if self.first_state < 0:
            return
        if sample.t - self.oldest > _OVERDUE_INTERVALS * self.cadence > 0.0:
            for i in range(self.first_state):
                self.ekf.P[i, i] += (_UNKNOWN_PUSH * sample.dt) ** 2
        oldest, newest = math.inf, -math.inf
        for rotor in self.rotors:
            oldest, newest = (
                min(oldest, rotor.command.given_at),
                max(newest, rotor.command.given_at),
            )
        wait = newest - self.newest
        if 0.0 < wait < math.inf:
            cadence = self.cadence
            self.cadence += 0.1 * (min(wait, 2.0 * cadence) - cadence) if cadence else wait
        self.oldest, self.newest = oldest, newest

    def observe(self, sample: Sample) -> None:
        """The rotors are those whose commands are all fresh."""
        if not self.flight.is_clear_of_ground:
            self._forget()
            return
        count = fresh = 0
        for rotor in self.rotors:
            count = count if math.isnan(rotor.command.given_at) else rotor.number
            fresh += abs(sample.t - rotor.command.given_at) <= self.stale_after
        if count != self.count:
            self._forget()
            self.count = count
        elif fresh < count:
            self._interrupt(sample.t)
        elif count and sample.dt > 0.0:
            self.heard_at = sample.t
            self.balance.weigh(sample.dt, self.flight, self.ekf.u, count)

    def estimate(self) -> None:
        balance = self.balance
        self.thrust_margin.value = math.nan
        if self.first_state >= 0 and self.count == len(self.rotors) and balance.matched:
            for rotor in self.rotors:
                place = self.first_state + rotor.number - 1
                rotor.std = math.sqrt(self.ekf.P[place, place])
                # With too few sensors it is unknown, which is not the same as weak.
                is_known = rotor.std < (self.good - self.limit) / 4
                rotor.effectiveness = self.ekf.x[place] if is_known else math.nan
        if balance.weighed + TIME_SLACK < _FIRST_SECONDS or not balance.matched:
            return
        busiest = 0.0
        for i in range(self.count):
            busiest = max(busiest, balance.thrust[i])
        self.thrust_margin.value = max(1.0 - busiest / balance.curve[len(balance.curve) - 1], 0.0)
        if self.layouts and self.count in self.layouts and balance.weighed > self.judged_at:
            self._apportion(self.layouts[self.count])

    def _apportion(self, layout: Array) -> None:
        scales, losses = self.balance, np.zeros(self.count)
        dt, self.judged_at = scales.weighed - self.judged_at, scales.weighed
        if math.isnan(scales.hover):
            scales.hover = scales.collective if math.isnan(scales.weight) else scales.weight
        total = fill_surplus(scales.thrust[: self.count], layout, self.surplus)
        self.surplus[LIFT] = 1.0 - scales.hover / scales.collective
        for axis in range(3):
            self.surplus[1 + axis] -= scales.needed[axis] / total
        self.trim.take_out(self.surplus, layout, scales.lean, dt, self.least < self.good, self.lost)
        self.is_in_doubt = find_losses(
            self.surplus, self.trim.lasting, layout, scales.lean, self.suspect, losses
        )

        weakest = 0
        for i in range(self.count):
            rotor = self.rotors[i]
            rotor.effectiveness = max(1.0 - losses[i] * total / max(scales.thrust[i], 1e-9), 0.0)
            rotor.std = math.hypot(_LEAST_STD, scales.spread * rotor.effectiveness)
            weakest = i if rotor.effectiveness < self.rotors[weakest].effectiveness else weakest
        self.least, self.lost = self.rotors[weakest].effectiveness, min(losses.sum(), 0.9)
        if self.least < self.good - (self.good - self.limit) / 5 and not self.is_in_doubt:
            self.suspect = weakest
        elif self.least > self.good or weakest != self.suspect:
            self.suspect = -1

        gain = dt / min(scales.weighed, _HOVER_SECONDS + dt)
        scales.hover += gain * (scales.collective * (1.0 - self.lost) - scales.hover)
        for rotor in self.rotors:
            rotor.scale = 1.0 if math.isnan(scales.weight) else scales.weight / scales.hover
