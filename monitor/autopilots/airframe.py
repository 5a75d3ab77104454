"""What both autopilots have in common: kinds of vehicle, rotor layouts and motor signals."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from monitor.errors import InputError

Parameters = Mapping[str, float]

MOST_MOTORS = 12
UNKNOWN_FRAME = "unknown"
USUAL_PWM = (1000.0, 2000.0)  # µs

# By MAV_TYPE. Generic (0) and generic multirotor (43) do not tell how many.
ROTOR_COUNTS = {0: 0, 2: 4, 13: 6, 14: 8, 15: 3, 29: 12, 35: 10, 43: 0}
_OTHER_VEHICLES = {
    1: "a plane",
    3: "a helicopter",
    4: "a helicopter",
    7: "an airship",
    10: "a rover",
    11: "a boat",
    12: "a submarine",
    **dict.fromkeys(range(19, 26), "a VTOL plane"),
}


class NoMultirotorError(InputError):
    def __init__(self, vehicle: str) -> None:
        super().__init__(f"the vehicle is {vehicle}, and no multirotor, so it cannot be graded")


def require_multirotor(mav_type: int) -> None:
    if mav_type not in ROTOR_COUNTS:
        raise NoMultirotorError(_OTHER_VEHICLES.get(mav_type, f"of MAV_TYPE {mav_type}"))


class Output(NamedTuple):
    """The channel that drives a motor, counted from 0, and its values at no and full throttle."""

    channel: int
    low: float
    high: float

    def signal(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return 0.0 if share < 0.0 else 1.0 if share > 1.0 else share


def output_range(
    low: float | None, high: float | None, otherwise: tuple[float, float] = USUAL_PWM
) -> tuple[float, float]:
    """The range that two parameters give. Both autopilots write 0 or -1 for "not set"."""
    low = low if low is not None and low > 0 else otherwise[0]
    high = high if high is not None and high > 0 else otherwise[1]
    return (low, high) if low < high else otherwise


def thrust_curve(low: float, high: float, expo: float) -> dict[str, float]:
    """The thrust curve's signals; none if the values are out of range."""
    if not (0 <= low < high <= 1 and -1 <= expo <= 1):
        return {}
    return {"spin_min": round(low, 4), "spin_max": round(high, 4), "thrust_expo": round(expo, 4)}


@cache
def motor_keys(count: int) -> tuple[str, ...]:
    return tuple(f"motor{number}" for number in range(1, count + 1))


def frame_text(rotors: Iterable[tuple[float, bool]]) -> str:
    """A sample's `frame`, from each rotor's bearing in degrees and whether it turns clockwise."""
    from models.frames import FRAMES, rotor_layout

    text = " ".join(
        f"{round(180 - (180 - bearing) % 360, 1) + 0.0:g}{'cw' if clockwise else 'ccw'}"
        for bearing, clockwise in rotors
    )
    if rotor_layout(text) is None:
        return UNKNOWN_FRAME
    return next((name for name, layout in FRAMES.items() if layout == text), text)
