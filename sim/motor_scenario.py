"""What a scenario file of the DC motor holds, and where the bundled ones are."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from models.dc_motor import DcMotor
from sim.closed_loop import PlantFault
from sim.dc_motor import PERIOD, run_motor

MOTOR_SCENARIOS = {
    path.stem: path for path in sorted((Path(__file__).parent / "scenarios/motor").glob("*.toml"))
}
LONGEST_STEP = 0.05  # s; the speed controller is unstable at steps much longer


class MotorScenario(Struct, frozen=True):
    plant: Literal["dc-motor"]
    format: Annotated[int, Meta(ge=1, le=1)] = 1
    duration: Annotated[float, Meta(gt=0, le=1e9)] = 80.0
    step: Annotated[float, Meta(ge=1e-4, le=LONGEST_STEP)] = PERIOD
    parameters: DcMotor = field(default_factory=DcMotor)
    faults: list[PlantFault] = []

    def __post_init__(self) -> None:
        targets = [f"sensor:{name}" for name in DcMotor.states]
        targets += [f"actuator:{name}" for name in DcMotor.inputs]
        targets += [f"parameter:{name}" for name in asdict(self.parameters)]
        for number, fault in enumerate(self.faults, start=1):
            if fault.target not in targets:
                raise ValueError(f"faults[{number}].target must be one of {', '.join(targets)}")
            least = 1e-30 if fault.target.startswith("parameter:") else -1e30
            if not least <= fault.size <= 1e30:
                raise ValueError(f"faults[{number}].size must be finite, and a parameter above 0")

    def samples(self, seed: int) -> Iterator[dict[str, float]]:
        return run_motor(self.duration, self.faults, seed, asdict(self.parameters), self.step)
