"""The bundled DC motor under a speed controller, with a setpoint that keeps changing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

from models.dc_motor import DcMotor
from sim.closed_loop import PlantFault, simulate

PERIOD = 0.01  # s between samples
_SUPPLY = 24.0  # V
# These give the default motor's speed loop a bandwidth of about 15 rad/s.
_PROPORTIONAL_GAIN = 0.3  # V per rad/s
_INTEGRAL_GAIN = 1.65  # V per rad


def speed_setpoint(t: float) -> float:
    """In rad/s. Two sines, so that the current and the speed do not move in proportion."""
    return 100.0 + 30.0 * math.sin(math.tau * t / 11.0) + 8.0 * math.sin(math.tau * t / 1.7)


class SpeedController:
    """A PI controller, whose integral stays within the supply's voltage."""

    def __init__(self, period: float) -> None:
        self.period, self.integral = period, 11.0  # V, which holds the first setpoint

    def __call__(self, t: float, readings: Mapping[str, float]) -> dict[str, float]:
        setpoint = speed_setpoint(t)
        error = setpoint - readings["speed"]
        self.integral = _clip(self.integral + _INTEGRAL_GAIN * error * self.period)
        voltage = _clip(self.integral + _PROPORTIONAL_GAIN * error)
        return {"armature_voltage": voltage, "speed_sp": setpoint}


def run_motor(
    duration: float,
    faults: Sequence[PlantFault] = (),
    seed: int = 0,
    parameters: Mapping[str, float] | None = None,
    period: float = PERIOD,
) -> Iterator[dict[str, float]]:
    """The samples of a motor that is already running. `parameters` change the defaults."""
    return simulate(
        DcMotor,
        {**asdict(DcMotor()), **(parameters or {})},
        SpeedController(period),
        duration=duration,
        period=period,
        faults=faults,
        seed=seed,
        initial_state=(1.0, 100.0),
    )


def _clip(voltage: float) -> float:
    return min(max(voltage, -_SUPPLY), _SUPPLY)
