"""The signals that both aircraft plants have, by their place among states and outputs."""

import numpy as np
from numpy.typing import NDArray

from monitor.core.plant import Model

Places = NDArray[np.int64]

MOTION = ("z", "vz", "roll", "pitch", "yaw", "p", "q", "r")
Z, VZ, ROLL, PITCH, YAW, P, Q, R = range(8)
GRAVITY = 9.80665


def motion_places(model: Model, is_aircraft: bool) -> Places:
    """Empty for other plants. An aircraft's outputs are its first states, in the same order."""
    return np.array([model.outputs.index(name) for name in MOTION if is_aircraft], dtype=np.int64)
