"""Plants in closed loop, written as a user would write them, with the faults that each may have."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from models.dc_motor import DcMotor
from sim.closed_loop import PlantFault, simulate
from sim.dc_motor import SpeedController


def _flow(coefficient, head):
    """Torricelli's law, in m³/s through 0.5 cm²."""
    return coefficient * 5e-5 * math.copysign(math.sqrt(2 * 9.81 * abs(head)), head)


class ThreeTanks:
    """Pumps fill the outer tanks, the middle one joins them, and the last one drains."""

    states, inputs = ("h1", "h2", "h3"), ("q1", "q2")
    initial_state, max_step = (0.4, 0.3, 0.2), 1.0

    def __init__(self, pipe=0.5, drain=0.6, leak=0.0, area=0.0154, noise=1e-3, drift=1e-4):
        self.pipe, self.drain, self.leak, self.area, self.drift = pipe, drain, leak, area, drift
        self.measurement_noise = [noise**2] * 3

    def step(self, x, u, dt):
        h1, h2, h3 = x.tolist()
        first, second = _flow(self.pipe, h1 - h2), _flow(0.5, h2 - h3)
        rates = (
            u[0] - first,
            first - second - _flow(self.leak, h2),
            u[1] + second - _flow(self.drain, h3),
        )
        return [
            level + dt * rate / self.area for level, rate in zip((h1, h2, h3), rates, strict=True)
        ]

    def process_noise(self, dt):
        return [self.drift**2 * dt] * 3


class LevelController:
    """A PI loop on each outer tank. The setpoints step every few minutes."""

    def __init__(self, period):
        self.period, self.integrals = period, {"q1": 3.5e-5, "q2": 2.4e-5}

    def __call__(self, t, readings):
        given = {"h1_sp": 0.4 + 0.08 * (t // 200 % 2), "h3_sp": 0.2 + 0.05 * (t // 310 % 2)}
        for pump, level in (("q1", "h1"), ("q2", "h3")):
            error = given[f"{level}_sp"] - readings[level]
            integral = min(max(self.integrals[pump] + 1.5e-5 * error * self.period, 0), 1.5e-4)
            self.integrals[pump], given[pump] = (
                integral,
                min(max(integral + 8e-4 * error, 0), 1.5e-4),
            )
        return given


class Reactor:
    """A stirred tank with an exothermic reaction and a cooling jacket. Temperatures are in °C.

    The concentration is not measured.
    """

    states, inputs = ("concentration", "temperature", "jacket"), ("coolant",)
    outputs, initial_state, max_step = ("temperature", "jacket"), (0.9, 48.0, 24.0), 1.0
    initial_variance = (0.01, 100.0, 100.0)

    def __init__(self, heat_transfer=830.0, activity=1.0, feed=1.0, noise=0.05, drift=1.0):
        self.heat_transfer, self.activity, self.feed = heat_transfer, activity, feed  # W/K, mol/L
        self.drift, self.measurement_noise = drift, [noise**2] * 2

    def _rates(self, concentration, temperature, jacket, coolant):
        reaction = self.activity * 1.2e9 * math.exp(-8750 / (temperature + 273.15)) * concentration
        cooling = self.heat_transfer * (temperature - jacket)
        return (
            (self.feed - concentration) / 60 - reaction,
            (77 - temperature) / 60 + (5e4 * reaction - cooling) / 23900,
            coolant * (10 - jacket) / 10 + cooling / 41800,
        )

    def step(self, x, u, dt):
        x, coolant = x.tolist(), float(u[0])
        middle = [a + dt / 2 * b for a, b in zip(x, self._rates(*x, coolant), strict=True)]
        return [a + dt * b for a, b in zip(x, self._rates(*middle, coolant), strict=True)]

    def process_noise(self, dt):
        return [(self.drift * each) ** 2 * dt for each in (2e-4, 0.01, 0.01)]


class JacketController:
    """A PI loop from the jacket's temperature to the coolant's flow in L/s."""

    def __init__(self, period):
        self.period, self.integral = period, 0.35

    def __call__(self, t, readings):
        setpoint = 19.0 + 2.0 * (t // 240 % 2)
        error = readings["jacket"] - setpoint
        self.integral = min(max(self.integral + 0.004 * error * self.period, 0.1), 3.0)
        coolant = min(max(self.integral + 0.06 * error, 0.1), 3.0)
        return {"coolant": coolant, "jacket_sp": setpoint}


@dataclass(frozen=True)
class Rig:
    """`readings` are the sensors that may fail, each with the reading that a bias is a share of."""

    plant: Any
    parameters: dict[str, float]
    controller: Callable
    period: float
    start: tuple[float, ...]
    variables: dict[str, Any]
    readings: dict[str, float]
    changing: tuple[str, ...]
    noises: dict[str, tuple[str, ...]]  # the parameters that are the roots of "Q" and of "R"
    named: str = ""  # if it is bundled

    @property
    def targets(self):
        return [
            *(f"sensor:{name}" for name in self.readings),
            *(f"actuator:{name}" for name in self.plant.inputs),
            *(f"parameter:{name}" for name in self.changing),
        ]

    def healthy(self, target):
        part, _, name = target.partition(":")
        return self.parameters[name] if part == "parameter" else float(part == "actuator")

    def fault(self, target, share, **timing):
        healthy = self.healthy(target)
        scale = healthy or self.readings[target.partition(":")[2]]
        return PlantFault(target, healthy + share * scale, **timing)

    def samples(self, count, *faults, seed=0):
        controller, duration = self.controller(self.period), count * self.period
        timing = {"duration": duration, "period": self.period, "initial_state": self.start}
        return list(
            simulate(self.plant, self.parameters, controller, faults=faults, seed=seed, **timing)
        )

    def config(self, Q=1.0, R=1.0, **faults):
        """`Q` and `R` are the factors by which the monitor is told wrong."""
        parameters = dict(self.parameters)
        for key, factor in (("Q", Q), ("R", R)):
            parameters |= {name: parameters[name] * factor**0.5 for name in self.noises[key]}
        declared = {
            "sensors": list(self.readings),
            "actuators": list(self.plant.inputs),
            "parameters": list(self.changing),
        }
        return {
            "plant": self.named or self.plant,
            "parameters": parameters,
            "variables": self.variables,
            "faults": declared | faults,
        }


MOTOR = Rig(
    DcMotor,
    asdict(DcMotor()),
    SpeedController,
    period=0.01,
    start=(1.0, 100.0),
    variables={"speed": {"setpoint": "streamed", "good": 20, "limit": 50}},
    readings={"armature_current": 1.0, "speed": 100.0},
    changing=("resistance", "torque_constant", "inertia", "friction"),
    noises={"Q": ("current_drift", "speed_drift"), "R": ("current_noise", "speed_noise")},
    named="dc-motor",
)
TANKS = Rig(
    ThreeTanks,
    {"pipe": 0.5, "drain": 0.6, "leak": 0.0, "noise": 1e-3, "drift": 1e-4},
    LevelController,
    period=1.0,
    start=ThreeTanks.initial_state,
    variables={"h1": {"setpoint": "streamed", "good": 0.15, "limit": 0.3}},
    readings={"h1": 0.4, "h2": 0.3, "h3": 0.2},
    changing=("pipe", "drain"),
    noises={"Q": ("drift",), "R": ("noise",)},
)
REACTOR = Rig(
    Reactor,
    {"heat_transfer": 830.0, "activity": 1.0, "feed": 1.0, "noise": 0.05, "drift": 1.0},
    JacketController,
    period=1.0,
    start=Reactor.initial_state,
    variables={"jacket": {"setpoint": "streamed", "good": 10, "limit": 20}},
    readings={"temperature": 45.0, "jacket": 20.0},
    changing=("heat_transfer", "activity", "feed"),
    noises={"Q": ("drift",), "R": ("noise",)},
)
