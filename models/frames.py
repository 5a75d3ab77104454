"""Where a multirotor's rotors are and which way they turn, in the order of their numbers."""

import math
import re

import numpy as np

from .kernel import Array

MOST_ROTORS = 12

# Degrees clockwise from the nose, seen from above. PX4 and ArduPilot number these frames alike.
FRAMES = {
    "quad-x": "45ccw -135ccw -45cw 135cw",
    "quad-plus": "90ccw -90ccw 0cw 180cw",
    "hexa-x": "90cw -90ccw -30cw 150ccw 30ccw -150cw",
    "hexa-plus": "0cw 180ccw -120cw 60ccw -60ccw 120cw",
    "octo-x": "22.5cw -157.5cw 67.5ccw 157.5ccw -22.5ccw -112.5ccw -67.5cw 112.5cw",
    "octo-plus": "0cw 180cw 45ccw 135ccw -45ccw -135ccw -90cw 90cw",
}

_ROTOR = re.compile(r"(-?\d{1,3}(?:\.\d+)?)(ccw|cw)")


def rotor_layout(frame: str) -> Array | None:
    """Roll, pitch and yaw torque (3, rotors) per unit of thrust and arm; None if it is no frame.

    `frame` is a name in `FRAMES`, or written out as they are. The axes are forward, right, down.
    """
    rotors = [_ROTOR.fullmatch(word) for word in FRAMES.get(frame, frame).split()]
    if not 4 <= len(rotors) <= MOST_ROTORS or not all(rotors):
        return None
    bearings = np.array([math.radians(float(rotor[1])) for rotor in rotors if rotor])
    reactions = [1.0 if rotor[2] == "ccw" else -1.0 for rotor in rotors if rotor]
    return np.array([-np.sin(bearings), np.cos(bearings), reactions])
