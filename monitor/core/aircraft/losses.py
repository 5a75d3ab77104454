"""Puts a surplus of commanded thrust down to rotors, but only what nothing innocent explains.

An off-centre load or wind needs a tilting torque, a twisted arm needs a yawing one, and a sagging
battery needs more lift. A weak rotor alone needs tilt towards itself and yaw along its own spin in
equal measure, so its loss is the smaller of the two.
"""

import math

from monitor.core.numerics import Array

LIFT, ROLL, PITCH, YAW = range(4)

# A second rotor that explains this much of what the best one does cannot be ruled out.
_NEARLY = 0.8
# How well the yaw and the lift must agree with two losses before two rotors are blamed.
_AGREEMENT = 0.25


def find_losses(surplus: Array, layout: Array, suspect: int, losses: Array) -> bool:
    """Fill `losses` from `surplus` (4,), in its units. True if it is either of two rotors.

    `suspect` is a rotor already found weak, or -1. Its fault is not disproved by a passing turn.
    """
    best, most = 0, 0.0
    for i in range(len(losses)):
        tilt = _tilt_towards(surplus, layout, i)
        yaw = layout[2, i] * surplus[YAW]
        loss = min(tilt, yaw)
        if i == suspect:  # the middle one of three witnesses
            loss = min(tilt, max(yaw, surplus[LIFT]))
        losses[i] = max(loss, 0.0)
        # Of rotors with equal losses, the one that the tilt points at.
        score = losses[i] + 0.01 * tilt if loss > 0.0 else 0.0
        if score > most:
            best, most = i, score
    if _two_rotors(surplus, layout, suspect, losses[best], losses):
        return False

    in_doubt, aim = False, _tilt_towards(surplus, layout, best)
    for i in range(len(losses)):
        rival = (
            losses[i] > _NEARLY * losses[best] and _tilt_towards(surplus, layout, i) > _NEARLY * aim
        )
        if i != best and rival and best != suspect:
            in_doubt = True
        elif i != best:
            losses[i] = 0.0
    return in_doubt


def _tilt_towards(surplus: Array, layout: Array, rotor: int) -> float:
    return float(layout[0, rotor] * surplus[ROLL] + layout[1, rotor] * surplus[PITCH])


def _two_rotors(surplus: Array, layout: Array, suspect: int, single: float, losses: Array) -> bool:
    """Two neighbours cancel in yaw, as a load would. But they leave the other rotors as they were.

    Only four rotors can be told apart so: on more, other pairs leave the same surplus.
    """
    if len(losses) != 4:
        return False
    for i in range(4):
        for j in range(i):
            cross = layout[0, i] * layout[1, j] - layout[1, i] * layout[0, j]
            if abs(cross) < 0.5:
                continue
            first = (surplus[ROLL] * layout[1, j] - surplus[PITCH] * layout[0, j]) / cross
            second = (surplus[PITCH] * layout[0, i] - surplus[ROLL] * layout[1, i]) / cross
            both = first + second
            if min(first, second) < _AGREEMENT * both or both < 1.5 * single or not both > 0.0:
                continue
            yaw = layout[2, i] * first + layout[2, j] * second
            allowed = _AGREEMENT * both * (2.0 if suspect in (i, j) else 1.0)
            if math.hypot(surplus[YAW] - yaw, surplus[LIFT] - both) < allowed:
                for k in range(4):
                    losses[k] = first if k == i else second if k == j else 0.0
                return True
    return False
