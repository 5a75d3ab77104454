"""What ArduCopter's parameters and start-up text say of the rotors and their outputs."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from monitor.autopilots.airframe import (
    UNKNOWN_FRAME,
    USUAL_PWM,
    NoMultirotorError,
    Output,
    Parameters,
    motor_keys,
    output_range,
    thrust_curve,
)
from monitor.autopilots.ardupilot import layouts

_HELI = 6  # a value of FRAME_CLASS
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
# Values of MOT_PWM_TYPE
_DSHOT_TYPES = range(4, 8)
_SERVO_RANGE = 8
_SERVO_ANGLE = 9

_FUNCTIONS = tuple(f"SERVO{number}_FUNCTION" for number in range(1, 33))
_GENERAL = (
    *("FRAME_CLASS", "FRAME_TYPE", "FRAME"),
    *("MOT_PWM_TYPE", "MOT_PWM_MIN", "MOT_PWM_MAX", "RC3_MIN", "RC3_MAX"),
    *("MOT_SPIN_MIN", "MOT_SPIN_MAX", "MOT_THST_EXPO", "MOT_THST_MAX", "THR_MIN"),
    *("MOT_TCRV_ENABLE", "MOT_TCRV_MIDPCT", "MOT_TCRV_MAXPCT", "MOT_BAT_IDX"),
    *("MOT_BAT_VOLT_MIN", "MOT_BAT_VOLT_MAX", "GUID_OPTIONS"),
)
RELEVANT = re.compile(rf"{'|'.join(_GENERAL)}|SERVO\d\d?_(FUNCTION|MIN|MAX)")


class Airframe(NamedTuple):
    frame: str | None
    outputs: list[Output]  # in the order of the motors; empty if they cannot be found
    curve: dict[str, float]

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
    """`count` is the number of rotors by MAV_TYPE, for when the class is unknown."""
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
    outputs = [
        Output(each, *_pulse_range(parameters, each)) for each in _channels(parameters, count)
    ]
    return Airframe(frame, outputs, _curve(parameters))


def wanted_parameters(parameters: Parameters, known: Airframe) -> Iterator[str]:
    """The parameters to request, given those already received."""
    yield from _GENERAL
    yield from _FUNCTIONS[:16]
    if _FUNCTIONS[15] in parameters and _MOTOR_FUNCTIONS[0] not in map(parameters.get, _FUNCTIONS):
        yield from _FUNCTIONS[16:]
    if parameters.get("MOT_PWM_TYPE") in (_SERVO_RANGE, _SERVO_ANGLE):
        for output in known.outputs:
            yield from (f"SERVO{output.channel + 1}_{end}" for end in ("MIN", "MAX"))


def defines_motor_mapping(parameters: Parameters) -> bool:
    """Whether they determine the frame and each motor's output."""
    if "FRAME_CLASS" not in parameters or "FRAME_TYPE" not in parameters:
        return "FRAME" in parameters  # up to 3.4, whose motors have fixed outputs
    count = layouts.ROTOR_COUNTS.get(int(parameters["FRAME_CLASS"]), 0)
    functions = [parameters.get(name) for name in _FUNCTIONS]
    return set(_MOTOR_FUNCTIONS[:count]) <= set(functions) or None not in functions[:16]


def thrust_voltage(parameters: Parameters, voltage: float) -> dict[str, float]:
    """The share of the full voltage for which the autopilot compensates, if it does."""
    low, high = parameters.get("MOT_BAT_VOLT_MIN", 0), parameters.get("MOT_BAT_VOLT_MAX", 0)
    if not (0 <= low < high and voltage > 0.25 * low):
        return {}
    return {"thrust_voltage": round(min(max(voltage, low, 0.6 * high), high) / high, 4)}


def _old_curve(parameters: Parameters) -> dict[str, float]:
    """Up to 3.2, as in AP_Motors::setup_throttle_curve, which drops a curve that does not rise.

    Half throttle gives MIDPCT of the range, and full throttle MAXPCT. The quadratic share is the
    one with which that makes thrust linear in the throttle.
    """
    low = parameters.get("THR_MIN", 130) / 1000
    middle = parameters.get("MOT_TCRV_MIDPCT", 52) / 100
    high = parameters.get("MOT_TCRV_MAXPCT", 93) / 100
    if not 0 <= low < min(middle, 0.5) <= middle < high <= 1:
        return {}
    thrust, signal = (0.5 - low) / (1 - low), (middle - low) / (high - low)
    return thrust_curve(low, high, min(max((signal - thrust) / (signal * (1 - signal)), 0), 1))


def _curve(parameters: Parameters) -> dict[str, float]:
    if parameters.get("MOT_TCRV_ENABLE") and (curve := _old_curve(parameters)):
        return curve
    if "MOT_SPIN_MIN" in parameters or "THR_MIN" not in parameters:
        low, high = parameters.get("MOT_SPIN_MIN", 0.15), parameters.get("MOT_SPIN_MAX", 0.95)
    else:  # up to 3.3
        low = parameters["THR_MIN"] / 1000
        high = low + (1 - low) * parameters.get("MOT_THST_MAX", 1.0)
    if parameters.keys().isdisjoint(("MOT_SPIN_MIN", "MOT_SPIN_MAX", "MOT_THST_EXPO", "THR_MIN")):
        return {}
    return thrust_curve(low, high, parameters.get("MOT_THST_EXPO", 0.65))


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


def _pulse_range(parameters: Parameters, channel: int) -> tuple[float, float]:
    kind, servo = parameters.get("MOT_PWM_TYPE", 0), f"SERVO{channel + 1}"
    if kind in _DSHOT_TYPES:
        return USUAL_PWM
    if kind in (_SERVO_RANGE, _SERVO_ANGLE):
        return output_range(parameters.get(f"{servo}_MIN"), parameters.get(f"{servo}_MAX"))
    throttle_stick = output_range(parameters.get("RC3_MIN"), parameters.get("RC3_MAX"))
    low, high = parameters.get("MOT_PWM_MIN", 0), parameters.get("MOT_PWM_MAX", 0)
    return (low, high) if 0 < low < high else throttle_stick
