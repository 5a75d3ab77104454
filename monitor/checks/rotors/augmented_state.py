"""The rotors of a known airframe, whose effectiveness is a random-walk state of the EKF."""

import math

from monitor.checks.context import Context
from monitor.checks.phase import FlightPhase
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.rotors.motors import Motors
from monitor.core.blocks import blend
from monitor.core.samples import Sample
from monitor.core.saving import fields

_OVERDUE_PERIODS = 1.5  # a command that is so old has had a successor, which was lost
_UNKNOWN_INPUT = 1.0  # SI units a second, by which the motion may then stray from the model
_PERIOD_GAIN = 0.1  # the weight of each interval in the commands' period


class AugmentedStateRotors(RotorCheck):
    saved = RotorCheck.saved | fields("oldest", "newest", cadence="command_period")
    learnt = ("rotors", "oldest", "newest", "cadence")

    def __init__(self, context: Context, motors: Motors) -> None:
        RotorCheck.__init__(self, context, motors)
        self.estimator, self.flight = context.estimator, context.get(FlightPhase)
        model = context.estimator.model
        self.hover = float(model.u0.sum()) / motors.full_command
        self.first_state = model.states.index("eta1") if "eta1" in model.states else -1
        self.oldest = self.newest = math.nan  # the times of the rotors' last commands
        self.command_period = 0.0  # s
        self.is_commanded = False

    def restart(self, sample: Sample) -> None:
        self.group.restart(sample)

    def screen(self, sample: Sample) -> None:
        """A prediction from outdated commands is made less sure, or it would blame the rotors."""
        period = self.command_period
        if sample.t - self.oldest > _OVERDUE_PERIODS * period > 0.0:
            error = _UNKNOWN_INPUT * sample.dt
            self.estimator.add_process_noise(self.first_state, error * error)
        oldest, newest = math.inf, -math.inf
        for command in self.motors.commands:
            oldest, newest = min(oldest, command.given_at), max(newest, command.given_at)
        interval = newest - self.newest
        if 0.0 < interval < math.inf:
            clipped = min(interval, 2.0 * period)
            self.command_period = blend(period, clipped, _PERIOD_GAIN) if period else interval
        self.oldest, self.newest = oldest, newest
        self.is_commanded = not sample.follows_break

    def estimate(self) -> None:
        ekf = self.estimator.ekf
        has_commands = self.motors.is_fresh and self.motors.count == len(self.rotors)
        is_valid = self.first_state >= 0 and self.flight.is_clear_of_ground and self.is_commanded
        for rotor in self.rotors:
            rotor.effectiveness, rotor.is_confirmed = math.nan, True
            if has_commands and is_valid:
                state = self.first_state + rotor.number - 1
                rotor.std = math.sqrt(ekf.P[state, state])
                # With too few sensors it is unobservable, which is not the same as weak.
                if rotor.std < (self.good - self.limit) / 4:
                    rotor.effectiveness = ekf.x[state]
