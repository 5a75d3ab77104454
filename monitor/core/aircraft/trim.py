"""A vehicle's trim: the torques that it needs when healthy, given or learnt in each flight."""

import math
from typing import NamedTuple

import numpy as np

from monitor.core.aircraft.losses import YAW, lasting_loss, tilt_towards
from monitor.core.numerics import Array

_FIRST_LOOK_SECONDS, _LEARNING_SECONDS = 2.0, 10.0
_LASTING_SECONDS = 5.0
# Healthy motors' commands differ by up to a fifth, which can pass for a loss of this share of the
# total thrust. Any more at take-off is put down to a rotor, and is kept out of the trim.
_INNOCENT_SHARE = 0.05


class Trim(NamedTuple):
    baseline: Array  # healthy thrusts that the user gave, or zeros
    seconds: Array  # learnt from, and seen in all
    innate: Array  # (1,): the loss that was there from take-off
    # Surpluses (4,), of which the torques count:
    opening: Array  # the mean early in the flight
    recent: Array  # the mean lately
    healthy: Array
    lasting: Array  # `recent` less `healthy`

    def unlearn(self) -> None:
        self.seconds[0], self.seconds[1] = 0.0, 0.0

    def take_out(
        self, surplus: Array, layout: Array, lean: float, dt: float, troubled: bool, lost: float
    ) -> None:
        """Learn from `dt` seconds of `surplus`, unless a rotor is `troubled`; subtract the trim.

        `lost` is the share of the thrust that weak rotors do not deliver, and so needs no trim.
        """
        learnt = self.seconds[0]
        self.seconds[1] += dt
        _blend(self.recent, surplus, dt / min(self.seconds[1], _LASTING_SECONDS + dt))
        calibrated = fill_surplus(self.baseline[: layout.shape[1]], layout, self.healthy) > 0.0
        # A fault that comes during the learning ends it. One that was there all along does not.
        new_trouble = troubled and learnt > _FIRST_LOOK_SECONDS and not self.innate[0]
        if not calibrated and learnt < _LEARNING_SECONDS and not new_trouble:
            self.seconds[0] += dt
            _blend(self.opening, surplus, dt / self.seconds[0])
            # The benefit of the doubt goes to the vehicle while the mean is young.
            innocent = _INNOCENT_SHARE * max(math.sqrt(_LEARNING_SECONDS / self.seconds[0]), 1.0)
            self.innate[0] = _without_fault(self.opening, layout, lean, innocent, self.healthy)
        for axis in range(1, 4):
            surplus[axis] -= self.healthy[axis] * (1.0 - lost)
            self.lasting[axis] = self.recent[axis] - self.healthy[axis] * (1.0 - lost)


def _blend(mean: Array, surplus: Array, gain: float) -> None:
    for axis in range(1, 4):
        mean[axis] += gain * (surplus[axis] - mean[axis])


def _without_fault(
    surplus: Array, layout: Array, lean: float, innocent: float, healthy: Array
) -> float:
    """Put in `healthy` what is left of `surplus` without the loss that it shows; return that."""
    weakest, fault, aim = 0, 0.0, 0.0
    for rotor in range(layout.shape[1]):
        least, tilt = (
            lasting_loss(surplus, layout, lean, rotor),
            tilt_towards(surplus, layout, rotor),
        )
        if least > innocent and tilt > aim:
            # Once there is a loss, the trim is as likely to hide some of it as to add to it.
            weakest, aim = rotor, tilt
            fault = min((tilt + layout[2, rotor] * surplus[YAW]) / 2, 1.5 * least)
    for axis in range(3):
        healthy[1 + axis] = surplus[1 + axis] - fault * layout[axis, weakest]
    return fault


def fill_surplus(thrust: Array, layout: Array, surplus: Array) -> float:
    """The torques of `thrust` as shares of its total, unless that is 0. Returns the total."""
    total = 0.0
    for i in range(len(thrust)):
        total += thrust[i]
    if total > 0.0:
        for axis in range(3):
            torque = 0.0
            for i in range(len(thrust)):
                torque += layout[axis, i] * thrust[i]
            surplus[1 + axis] = torque / total
    return total


def make_trim(baseline: tuple[float, ...], rotors: int) -> Trim:
    padded = np.array([*baseline, *[0.0] * rotors][:rotors], dtype=float)
    return Trim(padded, np.zeros(2), np.zeros(1), *np.zeros((4, 4)))
