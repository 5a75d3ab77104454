"""ArduCopter's flight modes, and which of its targets mean something in each."""

import re

from monitor.autopilots.airframe import Parameters

# Each mode's number, whether it holds an attitude, and whether it holds a height.
_MODES = {
    "STABILIZE": (0, True, False),
    "ACRO": (1, False, False),
    "ALTHOLD": (2, True, True),
    "AUTO": (3, True, True),
    "GUIDED": (4, True, True),
    "LOITER": (5, True, True),
    "RTL": (6, True, True),
    "CIRCLE": (7, True, True),
    "LAND": (9, True, True),
    "DRIFT": (11, True, False),
    "SPORT": (13, True, True),
    "FLIP": (14, False, False),
    "AUTOTUNE": (15, False, True),  # its twitches bypass the attitude target
    "POSHOLD": (16, True, True),
    "BRAKE": (17, True, True),
    "THROW": (18, False, False),
    "AVOIDADSB": (19, True, True),
    "GUIDEDNOGPS": (20, True, True),
    "SMARTRTL": (21, True, True),
    "FLOWHOLD": (22, True, True),
    "FOLLOW": (23, True, True),
    "ZIGZAG": (24, True, True),
    "SYSTEMID": (25, True, False),
    "AUTORTL": (27, True, True),
    "TURTLE": (28, False, False),
    "RATEACRO": (29, False, False),
}
_WITHOUT_ATTITUDE = {number for number, attitude, _ in _MODES.values() if not attitude}
_WITH_HEIGHT = {number for number, _, height in _MODES.values() if height}
_NAMES: dict[float, str] = {number: name for name, (number, _, _) in _MODES.items()}
_GUIDED = (_MODES["GUIDED"][0], _MODES["GUIDEDNOGPS"][0])
# In these NAV_CONTROLLER_OUTPUT points to the position controller's target, and not to a waypoint.
_LOITERING = {_MODES[name][0] for name in ("LOITER", "CIRCLE")}
_ON_A_TRACK = {_MODES[name][0] for name in ("AUTO", "GUIDED", "RTL", "SMARTRTL", "AUTORTL")}
_THRUST_TARGETS = 8  # the bit of GUID_OPTIONS by which a guided mode takes thrust, and no climb


def holds_attitude(mode: float | None) -> bool:
    return mode not in _WITHOUT_ATTITUDE


def holds_height(mode: float | None, parameters: Parameters) -> bool:
    takes_thrust = int(parameters.get("GUID_OPTIONS", 0)) & _THRUST_TARGETS
    return mode in _WITH_HEIGHT and not (takes_thrust and mode in _GUIDED)


def reports_position_target(mode: float) -> bool:
    return mode in _LOITERING


def follows_track(mode: float) -> bool:
    return mode in _ON_A_TRACK


def mode_name(mode: float) -> str:
    return _NAMES.get(mode, f"mode {mode:g}")


def mode_number(name: str) -> int | None:
    known = _MODES.get(re.sub("[^A-Z]", "", name.upper()))
    return known[0] if known else None
