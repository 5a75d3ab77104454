"""What a scenario file holds, and where the bundled ones are."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field

from models.kernel import Array
from models.quadrotor import PAPER_STEP, Quadrotor
from sim.faults import AircraftFault, RotorFault, SensorFault
from sim.multirotor import Multirotor

BUNDLED_SCENARIOS = {
    path.stem: path for path in sorted((Path(__file__).parent / "scenarios").glob("*.toml"))
}


class Scenario(Struct, frozen=True):
    format: Annotated[int, Meta(ge=1, le=1)] = 1
    duration: Annotated[float, Meta(gt=0)] = 80.0
    # The controller is unstable at steps much longer than the paper's.
    step: Annotated[float, Meta(ge=1e-4, le=PAPER_STEP)] = PAPER_STEP
    integral_rate: Annotated[float, Meta(ge=0, le=1e30)] = 0.0
    vehicle: Quadrotor = field(default_factory=Quadrotor)
    multirotor: Multirotor | None = None
    rotor_faults: list[RotorFault] = []
    sensor_faults: list[SensorFault] = []
    aircraft_faults: list[AircraftFault] = []
    telemetry: bool = False

    def __post_init__(self) -> None:
        if self.multirotor and (self.integral_rate or self.vehicle != Quadrotor()):
            raise ValueError(
                "vehicle and integral_rate are for the paper's quadrotor, not multirotor"
            )
        for number, fault in enumerate(self.rotor_faults, start=1):
            if max(fault.rotors) > self.rotors:
                raise ValueError(f"rotor_faults[{number}].rotors: there are only {self.rotors}")
        for number, other in enumerate(self.aircraft_faults, start=1):
            if other.kind != "battery" and not self.multirotor:
                raise ValueError(f"aircraft_faults[{number}]: {other.kind} needs [multirotor]")

    @property
    def has_avionics(self) -> bool:
        return self.telemetry or bool(self.aircraft_faults)

    @property
    def rotors(self) -> int:
        return self.multirotor.rotors if self.multirotor else 4

    def effectiveness_at(self, t: float) -> Array:
        """η of each rotor; faults on one rotor multiply."""
        effectiveness = np.ones(self.rotors)
        for fault in self.rotor_faults:
            effectiveness[np.array(fault.rotors) - 1] *= fault.effectiveness_at(t)
        return effectiveness
