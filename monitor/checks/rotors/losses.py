"""Puts a surplus of commanded thrust down to rotors, but only what nothing innocent explains.

An off-centre load needs a tilting torque, a twisted arm needs a yawing one, and a sagging battery
needs more lift. A weak rotor alone needs tilt towards itself and yaw along its own spin in equal
measure, so its loss is the smaller of the two. Gusts and the airflow at speed can need both as
well, so the loss counts only if the lift bears it out, or if it lasts and the vehicle is slow.
"""

import math

from monitor.core.numerics import Array

LIFT, ROLL, PITCH, YAW = range(4)

# A second rotor that explains this much of what the best one does cannot be ruled out.
_NEARLY = 0.8
# How well the yaw and the lift must agree with two losses before two rotors are blamed.
_AGREEMENT = 0.25
# On more rotors than this, too many pairs leave much the same surplus; in a tumble, anything goes.
_MOST_ROTORS_FOR_PAIRS, _MOST_LEAN_FOR_PAIRS = 6, 0.8
# Drag is the lean's share of the thrust, and may act as far as half an arm from the centre. Up to
# 5° of lean is a hover's.
_DRAG_LEVER, _HOVER_LEAN = 0.5, 0.087


def lasting_loss(surplus: Array, layout: Array, lean: float, rotor: int) -> float:
    """What the torques alone put on a rotor. `lean` is the sine of the recent tilt."""
    loss = min(tilt_towards(surplus, layout, rotor), float(layout[2, rotor] * surplus[YAW]))
    return loss - _DRAG_LEVER * max(lean - _HOVER_LEAN, 0.0)


def find_losses(
    surplus: Array, lasting: Array, layout: Array, lean: float, suspect: int, losses: Array
) -> bool:
    """Fill `losses` from the surplus (4,) now and its `lasting` mean. True if in doubt whose.

    `suspect` is a rotor already found weak, or -1; a passing turn does not disprove its fault.
    """
    best, most, single = 0, 0.0, 0.0
    for i in range(len(losses)):
        tilt, yaw, lift = (
            tilt_towards(surplus, layout, i),
            layout[2, i] * surplus[YAW],
            surplus[LIFT],
        )
        loss = min(tilt, yaw)
        single = max(single, loss)
        if i == suspect:  # the middle one of the three
            loss = min(max(loss, min(max(tilt, yaw), lift)), 2.0 * tilt)
        losses[i] = max(min(loss, max(lift, lasting_loss(lasting, layout, lean, i))), 0.0)
        # Of rotors with equal losses, the one that the tilt points at.
        score = losses[i] + 0.01 * tilt if losses[i] > 0.0 else 0.0
        if score > most:
            best, most = i, score
    if lean < _MOST_LEAN_FOR_PAIRS and _two_rotors(surplus, layout, suspect, single, losses):
        return False

    in_doubt, aim = False, tilt_towards(surplus, layout, best)
    for i in range(len(losses)):
        as_well_aimed = tilt_towards(surplus, layout, i) > _NEARLY * aim
        if i != best and as_well_aimed and losses[i] > _NEARLY * losses[best] and best != suspect:
            in_doubt = True
        elif i != best:
            losses[i] = 0.0
    return in_doubt


def tilt_towards(surplus: Array, layout: Array, rotor: int) -> float:
    return float(layout[0, rotor] * surplus[ROLL] + layout[1, rotor] * surplus[PITCH])


def _two_rotors(surplus: Array, layout: Array, suspect: int, single: float, losses: Array) -> bool:
    """Two neighbours cancel in yaw, as a load would. But they leave the others as they were."""
    least_misfit = _AGREEMENT
    for i in range(len(losses) if len(losses) <= _MOST_ROTORS_FOR_PAIRS else 0):
        for j in range(i):
            cross = layout[0, i] * layout[1, j] - layout[1, i] * layout[0, j]
            if abs(cross) < 0.5:  # opposite rotors, or one above the other
                continue
            first = (surplus[ROLL] * layout[1, j] - surplus[PITCH] * layout[0, j]) / cross
            second = (surplus[PITCH] * layout[0, i] - surplus[ROLL] * layout[1, i]) / cross
            both = first + second
            if min(first, second) < _AGREEMENT * both or not both > 1.5 * single:
                continue
            yaw = layout[2, i] * first + layout[2, j] * second
            misfit = math.hypot(surplus[YAW] - yaw, surplus[LIFT] - both) / both
            if suspect in (i, j) and len(losses) == 4:
                misfit /= 2.0
            if misfit < least_misfit:
                least_misfit = misfit
                for k in range(len(losses)):
                    losses[k] = first if k == i else second if k == j else 0.0
    return least_misfit < _AGREEMENT
