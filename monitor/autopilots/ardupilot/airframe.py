"""What ArduCopter's parameters and start-up text say of the rotors and their outputs."""

import re
from collections.abc import Callable
from typing import NamedTuple

from monitor.autopilots.airframe import (
    UNKNOWN_FRAME,
    USUAL_PWM,
    NoMultirotorError,
    Output,
    Parameters,
    motor_keys,
    output_range,
)
from monitor.autopilots.ardupilot import layouts

_HELI = 6
_OTHER_CLASSES = {
    **dict.fromkeys((_HELI, 11, 13), "a helicopter"),
    8: "a single-rotor copter",
    9: "a coaxial copter",
    10: "a tailsitter",
}
# Up to 3.4 each class was a firmware of its own, named only in this text.
_CLASS_NAMES = {
    "QUAD": layouts.QUAD,
    "HEXA": layouts.HEXA,
    "OCTA": layouts.OCTA,
    "OCTAQUAD": layouts.OCTAQUAD,
    "Y6": layouts.Y6,
    "TRI": layouts.TRI,
    "HELI": _HELI,
    "SINGLE": 8,
    "COAX": 9,
}
_COAXIAL = (layouts.Y6, layouts.OCTAQUAD, layouts.DODECAHEXA)
_MOTOR_FUNCTIONS = (*range(33, 41), *range(82, 86))  # SERVOn_FUNCTION of motors 1 to 12
_FIXED_RANGE_TYPES = range(4, 10)  # MOT_PWM_TYPE: DShot, and outputs scaled by the servo library

_FUNCTIONS = tuple(f"SERVO{number}_FUNCTION" for number in range(1, 17))
PARAMETERS = (
    *("FRAME_CLASS", "FRAME_TYPE", "FRAME"),
    *("MOT_PWM_TYPE", "MOT_PWM_MIN", "MOT_PWM_MAX", "RC3_MIN", "RC3_MAX"),
    *_FUNCTIONS,
)


class Airframe(NamedTuple):
    frame: str | None
    outputs: list[Output]  # in the order of the motors; empty if they cannot be found

    def motors(self, pulse_of: Callable[[int], float | None]) -> dict[str, float]:
        """Every motor's signal or none, given the pulse width of each output's number."""
        signals = []
        for output in self.outputs:
            if (pulse := pulse_of(output.channel + 1)) is None:
                return {}
            signals.append(output.signal(pulse))
        return dict(zip(motor_keys(len(signals)), signals, strict=True))


def announced_class(text: str) -> int | None:
    found = re.match(r"Frame: (\w+)", text)
    return _CLASS_NAMES.get(found[1].replace("_", "")) if found else None


def airframe(parameters: Parameters, announced: int | None, count: int = 0) -> Airframe:
    """`count` is the number of rotors by MAV_TYPE, for when nothing tells the class."""
    kind = parameters.get("FRAME_CLASS", announced)
    if kind is None and count == 4:  # six or eight could also be coaxial
        kind = layouts.QUAD
    if kind in _OTHER_CLASSES:
        raise NoMultirotorError(_OTHER_CLASSES[int(kind)])
    if kind is not None:
        count = layouts.ROTOR_COUNTS.get(int(kind), 0)
    shape = parameters.get("FRAME_TYPE", parameters.get("FRAME"))
    frame = None if shape is None and kind not in _COAXIAL else UNKNOWN_FRAME
    if kind is not None and shape is not None:
        frame = layouts.LAYOUTS.get((int(kind), int(shape)), UNKNOWN_FRAME)
    low, high = _pulse_range(parameters)
    return Airframe(frame, [Output(each, low, high) for each in _channels(parameters, count)])


def _channels(parameters: Parameters, count: int) -> list[int]:
    if count < 4:  # a tricopter yaws by a servo
        return []
    functions = [parameters.get(name, 0) for name in _FUNCTIONS]
    channels = []
    for motor, function in enumerate(_MOTOR_FUNCTIONS[:count]):
        if function in functions:
            channels.append(functions.index(function))
        elif functions[motor] == 0:  # a motor takes the output of its own number, if that is free
            channels.append(motor)
        else:
            return []
    return channels


def _pulse_range(parameters: Parameters) -> tuple[float, float]:
    if parameters.get("MOT_PWM_TYPE", 0) in _FIXED_RANGE_TYPES:
        return USUAL_PWM
    throttle_stick = output_range(parameters.get("RC3_MIN"), parameters.get("RC3_MAX"))
    low, high = parameters.get("MOT_PWM_MIN", 0), parameters.get("MOT_PWM_MAX", 0)
    return (low, high) if 0 < low < high else throttle_stick
