"""What PX4's parameters say of the rotors: how many, where, and on which outputs."""

import math

from monitor.autopilots.airframe import (
    MOST_MOTORS,
    ROTOR_COUNTS,
    UNKNOWN_FRAME,
    USUAL_PWM,
    Output,
    Parameters,
    frame_text,
    output_range,
    thrust_curve,
)

MOTOR_1 = 101  # the value of an output's function parameter

_DSHOT_TIMERS = range(-5, -1)  # the values of PWM_*_TIMn for DShot 150 to 1200
_FIRST_TIMER_PINS = 4  # which pins a timer drives depends on the board, but these are the first's

_QUAD_H = "45cw -135cw -45ccw 135ccw"
_QUAD_WIDE = "58.3ccw -128.9ccw -58.3cw 128.9cw"
# Before control allocation, SYS_AUTOSTART picked a mixer file. Each shape has its own thousand.
_BY_THOUSAND = {
    4: "quad-x",
    5: "quad-plus",
    6: "hexa-x",
    7: "hexa-plus",
    8: "octo-x",
    9: "octo-plus",
}
_BY_AIRFRAME = {
    1001: "quad-x",
    1100: "quad-x",
    **dict.fromkeys((4040, 4041), _QUAD_H),
    4100: UNKNOWN_FRAME,  # its rotors tilt
    **dict.fromkeys(range(10015, 10019), _QUAD_WIDE),
    11001: "60cw 60ccw 180cw 180ccw -60cw -60ccw",
    12001: "45ccw -45cw -135ccw 135cw -45ccw 45cw 135ccw -135cw",
}


def allocates(parameters: Parameters) -> bool:
    """Whether control allocation is in use: always from 1.14, and by choice in 1.13."""
    return parameters.get("CA_ROTOR_COUNT", 0) > 0 and parameters.get("SYS_CTRL_ALLOC", 1) != 0


def rotor_count(parameters: Parameters, mav_type: int) -> int:
    """0 if it is unknown."""
    if allocates(parameters):
        return int(min(parameters["CA_ROTOR_COUNT"], MOST_MOTORS))
    from models.frames import rotor_layout

    # MAV_TYPE is easily left at quadrotor, so the mixer's layout takes precedence.
    layout = rotor_layout(frame(parameters) or "")
    return ROTOR_COUNTS.get(mav_type, 0) if layout is None else layout.shape[1]


def frame(parameters: Parameters) -> str | None:
    """None if the parameters say nothing of the layout."""
    if allocates(parameters):
        return _allocated_frame(parameters)
    if "SYS_AUTOSTART" not in parameters:
        return None
    if parameters.get("MOT_ORDERING") and parameters.get("SYS_USE_IO"):
        return UNKNOWN_FRAME  # only some versions reorder the IO board's outputs
    airframe = int(parameters["SYS_AUTOSTART"])
    return _BY_AIRFRAME.get(airframe) or _BY_THOUSAND.get(airframe // 1000, UNKNOWN_FRAME)


def _allocated_frame(parameters: Parameters) -> str:
    if parameters.get("CA_AIRFRAME", 0) != 0:
        return UNKNOWN_FRAME
    rotors = []
    for index in range(rotor_count(parameters, 0)):
        forward, right, moment, axis_x, axis_y = (
            parameters.get(f"CA_ROTOR{index}_{name}", default)
            for name, default in (
                ("PX", math.nan),
                ("PY", math.nan),
                ("KM", math.nan),
                ("AX", 0.0),
                ("AY", 0.0),
            )
        )
        upright = math.hypot(axis_x, axis_y) < -0.3 * parameters.get(f"CA_ROTOR{index}_AZ", -1.0)
        if not (upright and math.hypot(forward, right) > 0 and abs(moment) > 0):
            return UNKNOWN_FRAME
        rotors.append((math.degrees(math.atan2(right, forward)), moment < 0))
    return frame_text(rotors)


def motor_channels(parameters: Parameters, count: int) -> tuple[str, list[int]] | None:
    """The driver that has every motor, and each motor's channel on it; None if none has."""
    if not allocates(parameters):
        betaflight = parameters.get("MOT_ORDERING") == 1 and count >= 4
        return "PWM_MAIN", [1, 2, 3, 0, *range(4, count)] if betaflight else list(range(count))
    drivers: dict[str, dict[float, int]] = {}
    for name, function in parameters.items():
        driver, _, number = name.rpartition("_FUNC")
        if driver and number.isdecimal() and int(number) > 0:
            drivers.setdefault(driver, {}).setdefault(function, int(number) - 1)
    motors = range(MOTOR_1, MOTOR_1 + count)
    simulated = bool(parameters.get("SYS_HITL", 0) > 0)
    for driver in sorted(drivers, key=lambda name: (name == "HIL_ACT") != simulated):
        if all(motor in drivers[driver] for motor in motors):
            return driver, [drivers[driver][motor] for motor in motors]
    return None


def outputs(
    parameters: Parameters, driver: str, channels: list[int], lowest: float, highest: float
) -> list[Output]:
    """Each motor's output. The extremes of running motors tell which protocol is in use."""
    if highest <= 1:  # mixer units, as the first UAVCAN driver logged them
        return [Output(channel, -1.0, 1.0) for channel in channels]
    if not driver.startswith(("PWM", "HIL")):
        protocol = (0.0, 8191.0 if driver == "UAVCAN_EC" else 1000.0)
    elif highest > 2500:  # UAVCAN's raw command
        return [Output(channel, 0.0, 8191.0) for channel in channels]
    elif (
        lowest < min(800, _range(parameters, driver, str(channels[0] + 1), USUAL_PWM)[0])
        or parameters.get("DSHOT_CONFIG", 0) > 0
        or (
            parameters.get(f"{driver}_TIM0", 0) in _DSHOT_TIMERS and channels[0] < _FIRST_TIMER_PINS
        )
        or all(each in _DSHOT_TIMERS for each in _timers(parameters, driver) or [0])
    ):
        idle = 1999.0 * min(max(0.0, parameters.get("DSHOT_MIN", 0.0)), 0.5)
        return [Output(channel, idle, 1999.0) for channel in channels]
    elif parameters.get("SYS_HITL", 0) > 0:  # the simulated driver ignores the PWM parameters
        return [Output(channel, *USUAL_PWM) for channel in channels]
    else:
        protocol = output_range(parameters.get("PWM_MIN"), parameters.get("PWM_MAX"))
    shared = _range(parameters, driver, "", protocol)
    return [Output(each, *_range(parameters, driver, str(each + 1), shared)) for each in channels]


def curve(parameters: Parameters) -> dict[str, float]:
    """The default THR_MDL_FAC of 0 says only that no one has measured it: no rotor is linear."""
    factor = parameters.get("THR_MDL_FAC", 0.0)
    return thrust_curve(0.0, 1.0, factor) if factor > 0 else {}


def _timers(parameters: Parameters, driver: str) -> list[float]:
    return [parameters[name] for n in range(6) if (name := f"{driver}_TIM{n}") in parameters]


def _range(
    parameters: Parameters, driver: str, number: str, otherwise: tuple[float, float]
) -> tuple[float, float]:
    low, high = (parameters.get(f"{driver}_{end}{number}") for end in ("MIN", "MAX"))
    return output_range(low, high, otherwise)
