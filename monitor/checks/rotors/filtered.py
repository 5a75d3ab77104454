"""The rotors of an airframe that is known, whose effectiveness is a state of the filter."""

import math

from monitor.checks.motors import Motors
from monitor.checks.phase import Flight
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.settings import Rotors
from monitor.core.estimator import Estimator
from monitor.core.grading import Grading
from monitor.core.samples import Sample

# A command this many of its usual intervals old has had a successor, which was lost. The motion may
# then stray from the model by this much a second.
_OVERDUE_INTERVALS, _UNKNOWN_PUSH = 1.5, 1.0


class FilteredRotors(RotorCheck):
    learnt = ("rotors", "oldest", "newest", "cadence")
    saved = (*learnt, "panel", "weakest", "was_in_doubt")

    def __init__(
        self,
        settings: Rotors,
        estimator: Estimator,
        flight: Flight,
        motors: Motors,
        grading: Grading,
        hover: float,
    ) -> None:
        RotorCheck.__init__(self, settings, motors, grading)
        self.ekf, self.flight, self.hover = estimator.ekf, flight, hover
        states = estimator.model.states
        self.first_state = states.index("eta1") if "eta1" in states else -1
        self.oldest = self.newest = math.nan  # the times of the rotors' last commands
        self.cadence = 0.0  # the usual seconds between those
        self.is_commanded = False

    def restart(self, sample: Sample) -> None:
        self.panel.alarms.silence()

    def screen(self, sample: Sample) -> None:
        """Loosen a prediction made with outdated commands, or the rotors would take the blame."""
        if sample.t - self.oldest > _OVERDUE_INTERVALS * self.cadence > 0.0:
            for i in range(self.first_state):
                self.ekf.P[i, i] += (_UNKNOWN_PUSH * sample.dt) ** 2
        oldest, newest = math.inf, -math.inf
        for command in self.motors.commands:
            oldest, newest = min(oldest, command.given_at), max(newest, command.given_at)
        wait = newest - self.newest
        if 0.0 < wait < math.inf:
            cadence = self.cadence
            self.cadence += 0.1 * (min(wait, 2.0 * cadence) - cadence) if cadence else wait
        self.oldest, self.newest = oldest, newest
        self.is_commanded = not sample.follows_break

    def estimate(self) -> None:
        is_heard = self.motors.is_fresh and self.motors.count == len(self.rotors)
        is_judged = self.first_state >= 0 and self.flight.is_clear_of_ground and self.is_commanded
        for rotor in self.rotors:
            rotor.effectiveness, rotor.is_proved = math.nan, True
            if is_heard and is_judged:
                place = self.first_state + rotor.number - 1
                rotor.std = math.sqrt(self.ekf.P[place, place])
                # With too few sensors it is unknown, which is not the same as weak.
                if rotor.std < (self.good - self.limit) / 4:
                    rotor.effectiveness = self.ekf.x[place]
