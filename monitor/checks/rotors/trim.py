"""A vehicle's trim: the torques that it needs when healthy, given or learnt in each flight."""

import math

import numpy as np

from monitor.checks.rotors.losses import YAW, lasting_loss, tilt_towards
from monitor.core.numerics import Array

_FIRST_LOOK_SECONDS, _LEARNING_SECONDS = 2.0, 10.0
_LASTING_SECONDS = 5.0
# Healthy motors' commands differ by up to a fifth, which can pass for a loss of this share of the
# total thrust. Any more at take-off is put down to a rotor, and is kept out of the trim.
_INNOCENT_SHARE = 0.05


class Trim:
    saved = ("learnt_for", "seen_for", "innate", "opening", "recent", "healthy", "lasting")

    def __init__(self, baseline: tuple[float, ...], rotors: int) -> None:
        # These are the healthy thrusts that the user gave, or zeros.
        self.baseline = np.array([*baseline, *[0.0] * rotors][:rotors], dtype=float)
        self.innate = 0.0  # the loss that was there from take-off
        # Of these surpluses (4,), the torques count: the mean early in the flight, the mean lately,
        # the trim, and the mean lately less the trim.
        self.opening, self.recent, self.healthy, self.lasting = np.zeros((4, 4))
        self.unlearn()

    def unlearn(self) -> None:
        self.learnt_for = self.seen_for = 0.0  # seconds

    def take_out(
        self, surplus: Array, layout: Array, lean: float, dt: float, troubled: bool, lost: float
    ) -> None:
        """Learn from `dt` seconds of `surplus`, unless a rotor is `troubled`; subtract the trim.

        `lost` is the share of the thrust that weak rotors do not deliver, and so needs no trim.
        """
        learnt = self.learnt_for
        self.seen_for += dt
        _blend(self.recent, surplus, dt / min(self.seen_for, _LASTING_SECONDS + dt))
        calibrated = fill_surplus(self.baseline[: layout.shape[1]], layout, self.healthy) > 0.0
        # A fault that comes during the learning ends it. One that was there all along does not.
        new_trouble = troubled and learnt > _FIRST_LOOK_SECONDS and not self.innate
        if not calibrated and learnt < _LEARNING_SECONDS and not new_trouble:
            self.learnt_for += dt
            _blend(self.opening, surplus, dt / self.learnt_for)
            # The benefit of the doubt goes to the vehicle while the mean is young.
            innocent = _INNOCENT_SHARE * max(math.sqrt(_LEARNING_SECONDS / self.learnt_for), 1.0)
            self.innate = _without_fault(self.opening, layout, lean, innocent, self.healthy)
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
