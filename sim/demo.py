"""The demo's aircraft, whose rotors can be weakened while they fly, and its motor."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from msgspec.structs import replace

from sim.faults import AircraftFault, RotorFault, SensorFault
from sim.flight import Sample, fly
from sim.motor_scenario import LONGEST_STEP, MotorScenario
from sim.scenario import Scenario

_MIN_EFFECTIVENESS = 0.5  # the lowest that a user of the demo may set

# The paper's faults, brought forward and repeated so that there is always something to see.
_VEHICLES = {
    "healthy": Scenario(duration=math.inf),
    "hidden-fault": Scenario(
        duration=math.inf,
        integral_rate=0.5,
        rotor_faults=[RotorFault(rotors=[4], effectiveness=0.88, start=3)],
    ),
    "lossy-link": Scenario(
        duration=math.inf,
        sensor_faults=[SensorFault(kind="dropout", start=8, period=20, duty=0.25)],
    ),
    "weak-rotors": Scenario(
        duration=math.inf,
        rotor_faults=[
            RotorFault(kind="intermittent", rotors=[2, 3], effectiveness=0.85, start=2, period=24)
        ],
    ),
    "wearing-out": Scenario(
        duration=60.0,
        rotor_faults=[RotorFault(kind="ramp", rotors=[2, 3], effectiveness=0.8, start=2, end=50)],
    ),
    "fading-battery": Scenario(duration=math.inf, aircraft_faults=[AircraftFault(kind="battery")]),
}


class DemoFleet:
    def __init__(self) -> None:
        self._scenarios = {
            name: replace(each, rotor_faults=list(each.rotor_faults))
            for name, each in _VEHICLES.items()
        }
        self._weakened: dict[str, dict[int, RotorFault]] = {name: {} for name in _VEHICLES}

    def flights(self) -> dict[str, Iterator[Sample]]:
        return {
            name: _repeated(partial(fly, each, seed))
            for seed, (name, each) in enumerate(self._scenarios.items())
        }

    def weaken(self, name: str, rotor: int, effectiveness: float) -> tuple[float, float]:
        """Weakens a rotor from now on, on top of the scenario's own faults. Raises `ValueError`.

        Returns the least and the most effectiveness that those faults alone leave it.
        """
        if name not in self._scenarios or not 1 <= rotor <= self._scenarios[name].rotors:
            raise ValueError("the demo has no such vehicle or rotor")
        if not _MIN_EFFECTIVENESS <= effectiveness <= 1:
            raise ValueError(f"effectiveness must be from {_MIN_EFFECTIVENESS} to 1")
        self._weakened[name][rotor] = RotorFault(rotors=[rotor], effectiveness=effectiveness)
        # In place, since a flight looks at its scenario's faults at every step.
        self._scenarios[name].rotor_faults[:] = [
            *_VEHICLES[name].rotor_faults,
            *self._weakened[name].values(),
        ]
        own = [each for each in _VEHICLES[name].rotor_faults if rotor in each.rotors]
        least = math.prod((each.effectiveness for each in own), start=1.0)
        return least, math.prod(
            (each.effectiveness for each in own if each.kind == "step"), start=1.0
        )


def repeated_motor_runs(scenario: MotorScenario) -> Iterator[Sample]:
    """At few samples a second, since each is a message that the embedded broker must carry."""
    return _repeated(partial(replace(scenario, step=LONGEST_STEP).samples, 0))


def _repeated(run: Callable[[], Iterator[Sample]]) -> Iterator[Sample]:
    """The samples of one run after another, with a pause of 3 s after each ends or crashes."""
    began = t = 0.0
    while True:
        for sample in run():
            yield sample | {"t": (t := round(began + sample["t"], 9))}
        began = t + 3.0
