"""What a scenario file holds, and where the bundled ones are."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field

from models.kernel import Array
from models.quadrotor import PAPER_STEP, Quadrotor
from sim.faults import RotorFault, SensorFault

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
    rotor_faults: list[RotorFault] = []
    sensor_faults: list[SensorFault] = []

    def effectiveness_at(self, t: float) -> Array:
        """η of the four rotors; faults on one rotor multiply."""
        effectiveness = np.ones(4)
        for fault in self.rotor_faults:
            effectiveness[np.array(fault.rotors) - 1] *= fault.effectiveness_at(t)
        return effectiveness
