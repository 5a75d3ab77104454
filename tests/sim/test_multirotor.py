import numpy as np
import pytest

from models.frames import FRAMES, rotor_layout
from sim.multirotor import GRAVITY, Multirotor
from tests.support import column, multirotor_flight


@pytest.mark.parametrize("frame", FRAMES)
def test_equal_thrusts_balance_and_neighbours_turn_opposite_ways(frame):
    roll, pitch, yaw = layout = rotor_layout(frame)
    np.testing.assert_allclose(layout.sum(axis=1), 0, atol=1e-12)
    around = yaw[np.argsort(np.arctan2(-roll, pitch))]
    assert (around == -np.roll(around, 1)).all()


def test_the_front_right_rotor_rolls_left_pitches_up_and_yaws_right():
    assert np.sign(rotor_layout("quad-x")[:, 0]).tolist() == [-1, 1, 1]


def test_a_weak_rotor_is_asked_for_what_it_lacks():
    vehicle = Multirotor()
    samples = multirotor_flight([{"rotors": [3], "effectiveness": 0.5}], gusts=0)
    for rotor, effectiveness in {1: 1, 2: 1, 3: 0.5, 4: 1}.items():
        signal = column(samples, f"motor{rotor}", 15).mean()
        asked = vehicle.full_thrust * signal * (1 - vehicle.expo + vehicle.expo * signal)
        assert effectiveness * asked == pytest.approx(vehicle.mass * GRAVITY / 4, rel=0.01)


def test_it_takes_off_and_lands():
    samples = multirotor_flight(frame="hexa-x", take_off=True, duration=40)
    assert samples[0]["airborne"] == samples[-1]["airborne"] == 0
    assert abs(samples[-1]["z"]) < 0.1
    assert column(samples, "z", 15, 25) == pytest.approx(10, abs=0.2)


def test_a_quad_that_loses_a_rotor_crashes(caplog):
    samples = multirotor_flight([{"rotors": [1], "effectiveness": 0, "start": 5}])
    assert samples[-1]["t"] < 10 and "crashed" in caplog.text
