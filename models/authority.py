"""How much control a multirotor has in hand (Du, Quan, Yang and Cai, arXiv 1403.5986).

Each rotor gives between nothing and its most, so the lifts and torques that they can give together
are a zonotope. The index of authority, ACAI, is the distance from the hover to its nearest face.
"""

import functools
import itertools

import numpy as np

from .frames import rotor_layout
from .kernel import Array

# In metres: the paper's arm, and its yaw torque for each newton of thrust.
USUAL_ARM, USUAL_TORQUE_RATIO = 0.275, 0.1


def wrenches(layout: Array, arm: float, torque_ratio: float, holds_yaw: bool = True) -> Array:
    """Each rotor's lift and torques for one newton (4 or 3, rotors), from `rotor_layout`."""
    rows = [np.ones(layout.shape[1]), arm * layout[0], arm * layout[1], torque_ratio * layout[2]]
    return np.array(rows if holds_yaw else rows[:3])


class Authority:
    """Face f lies `reach[f] @ most_thrusts - lift[f] * weight` from the hover.

    The faces' directions depend on the geometry alone, so they are found once.
    """

    def __init__(self, wrenches: Array) -> None:
        axes, rotors = wrenches.shape
        spans = wrenches.T[list(itertools.combinations(range(rotors), axes - 1))]
        _, sizes, directions = np.linalg.svd(spans)
        normals = directions[sizes[:, -1] > 1e-9 * sizes[:, 0], -1]
        if not len(normals):  # the rotors span too few axes, so one that they miss will do
            normals = np.linalg.svd(wrenches.T)[2][-1:]
        normals = np.concatenate([normals, -normals])
        _, distinct = np.unique(normals.round(9) + 0.0, axis=0, return_index=True)
        self.reach = np.maximum(normals[distinct] @ wrenches, 0.0)
        self.lift = normals[distinct, 0].copy()

    def index(self, most_thrusts: Array, weight: float) -> Array:
        """The ACAI for each row of (..., rotors), in newtons. Above 0, it is controllable."""
        margins = most_thrusts @ self.reach.T - self.lift * weight
        least = margins.min(axis=-1)
        return np.asarray(np.where(np.abs(least) < 1e-9 * weight, 0.0, least))


@functools.lru_cache(maxsize=32)
def authority_of(frame: str, arm: float, torque_ratio: float) -> Authority:
    """With yaw held, for a frame that `rotor_layout` knows. Vehicles of one kind share it."""
    layout = rotor_layout(frame)
    assert layout is not None
    return Authority(wrenches(layout, arm, torque_ratio))
