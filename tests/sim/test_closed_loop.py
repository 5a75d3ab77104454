"""The closed-loop simulator, on the DC motor, against the motor's steady-state equations."""

import numpy as np
import pytest

from models.dc_motor import DcMotor
from sim.closed_loop import PlantFault, simulate
from sim.dc_motor import run_motor

QUIET = dict.fromkeys(("current_noise", "speed_noise", "current_drift", "speed_drift"), 0.0)


def on_11_volts(*faults):
    def controller(t, readings):
        return {"armature_voltage": 11.0}

    parameters = {"resistance": 1.0, **QUIET}
    *_, last = simulate(DcMotor, parameters, controller, duration=12, period=0.1, faults=faults)
    return last["armature_current"], last["speed"]


@pytest.mark.parametrize(
    ("fault", "current", "speed"),
    [
        (PlantFault("sensor:speed", 5.0, start=1), 1.0, 105.0),
        (PlantFault("sensor:speed", 5.0, start=4, ramp=16), 1.0, 102.5),
        (PlantFault("actuator:armature_voltage", 0.5, start=1), 0.5, 50.0),
        (PlantFault("parameter:resistance", 12.0, start=1), 0.5, 50.0),
        (PlantFault("parameter:resistance", 12.0, start=1, end=2), 1.0, 100.0),
    ],
)
def test_a_fault_moves_the_steady_state(fault, current, speed):
    assert on_11_volts(fault) == pytest.approx((current, speed), rel=1e-3)


def test_an_unknown_fault_is_refused():
    with pytest.raises(ValueError, match="no fault 'sensor:torque'"):
        on_11_volts(PlantFault("sensor:torque", 1.0))


def test_the_controller_hides_a_weak_supply():
    samples = list(run_motor(10, [PlantFault("actuator:armature_voltage", 0.8, start=2)]))
    assert np.abs([each["speed"] - each["speed_sp"] for each in samples[400:]]).max() < 5


def test_the_seed_decides_the_noise():
    assert list(run_motor(1, seed=3)) == list(run_motor(1, seed=3)) != list(run_motor(1, seed=4))
