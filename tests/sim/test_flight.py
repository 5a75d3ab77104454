import numpy as np
import pytest

from monitor import ConfigError
from monitor.cli.simulate import load_scenario
from sim.faults import RotorFault, SensorFault
from sim.flight import fly
from sim.scenario import Scenario
from tests.support import column, flight


def flown(*sensor_faults, **settings):
    return list(fly(Scenario(duration=10.0, sensor_faults=list(sensor_faults), **settings)))


def test_the_seed_decides_the_flight():
    scenario = Scenario(duration=2.0)
    assert list(fly(scenario, 3)) == list(fly(scenario, 3)) != list(fly(scenario, 4))


def test_noise_is_that_of_table_3():
    samples = flight()
    x, vx = column(samples, "x"), column(samples, "vx")
    assert len(samples) == 801
    # The position gains no noise of its own, so this holds two readings of x and a tenth of vx.
    assert np.var(np.diff(x) - 0.1 * vx[:-1]) == pytest.approx(2.01 * 5e-5, rel=0.15)
    # A change of p that the lifts do not explain holds two readings and the process noise.
    torque = 0.28 * (column(samples, "lift2") - column(samples, "lift4"))
    residual = np.diff(column(samples, "p")) - 0.1 * torque[:-1] / 0.0411
    assert np.var(residual) == pytest.approx(3 * 5e-5, rel=0.15)


def test_the_papers_schedules():
    fixed, gradual = load_scenario("fixed-fault"), load_scenario("gradual")
    assert list(fixed.effectiveness_at(29.9)) == list(gradual.effectiveness_at(10)) == [1] * 4
    assert list(fixed.effectiveness_at(30.1)) == [1, 0.85, 0.85, 1]
    assert gradual.effectiveness_at(40) == pytest.approx([1, 1 - 300 * 5e-4, 1 - 300 * 5e-4, 1])


def test_integral_action_hides_the_fault_in_the_lifts():
    samples = flight("masked-fault")
    assert abs(column(samples, "roll", 60).mean()) < 0.003
    ratio = column(samples, "lift4", 60).mean() / column(samples, "lift2", 60).mean()
    assert ratio == pytest.approx(0.85, abs=0.005)


def test_intermittent_and_ending_faults():
    intermittent = RotorFault(
        kind="intermittent", rotors=[1], effectiveness=0.5, start=1, end=6, period=2, duty=0.25
    )
    weak = [step / 10 for step in range(100) if intermittent.effectiveness_at(step / 10) == 0.5]
    assert weak == [whole + tenth / 10 for whole in (1, 3, 5) for tenth in range(5)]


def test_sensor_faults_change_their_signals_and_nothing_else():
    healthy = flown()
    faulty = flown(
        SensorFault(kind="bias", signals=["z"], bias=0.5, start=2, end=4),
        SensorFault(kind="freeze", signals=["roll"], start=3, end=5),
        SensorFault(kind="dropout", signals=["yaw"], start=6, end=7),
    )
    for good, bad in zip(healthy, faulty, strict=True):
        expected = dict(good)
        if 2 <= good["t"] < 4:
            expected["z"] += 0.5
        if 3 <= good["t"] < 5:
            expected["roll"] = healthy[30]["roll"]
        if 6 <= good["t"] < 7:
            del expected["yaw"]
        assert bad == expected


def test_a_dropout_of_everything_is_silence():
    assert len(column(flown(SensorFault(kind="dropout", start=2, end=5)), "t", 2, 4.95)) == 0


def test_a_bias_in_the_loop_moves_the_vehicle_and_so_hides_itself():
    samples = flown(SensorFault(kind="bias", signals=["z"], bias=0.5, start=2, in_loop=True))
    assert column(samples, "z", 7).mean() == pytest.approx(10, abs=0.02)


def test_the_controller_holds_at_a_high_rate_too():
    samples = flown(step=0.005)
    assert len(samples) == 2001
    assert np.abs(column(samples, "pitch")).max() < 0.04


def test_a_crash_ends_the_flight_with_finite_samples(caplog):
    samples = flown(rotor_faults=[RotorFault(rotors=[1], effectiveness=0.0, start=1)])
    assert 1 < samples[-1]["t"] < 8
    assert np.isfinite([list(sample.values()) for sample in samples]).all()
    assert "crashed" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duraton = 3", "duraton: unknown setting; did you mean 'duration'"),
        (
            "[[rotor_faults]]\nrotors = [5]\neffectiveness = 0.5",
            r"rotor_faults\[1\].rotors: there are only 4",
        ),
        ("[[rotor_faults]]\nrotors = [1]\neffectiveness = 1.5", r"rotor_faults\[1\].effectiveness"),
        ("[[rotor_faults]]\nrotors = [1]\neffectiveness = 0\nkind = 'ramp'", "needs an end"),
        ("[[sensor_faults]]\nkind = 'freeze'\nsignals = ['rol']", "did you mean 'roll'"),
        ("[[sensor_faults]]\nkind = 'bias'", "go together"),
        ("[vehicle]\nmass = -1", "vehicle.mass"),
    ],
)
def test_bad_scenarios_are_refused_by_key(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ConfigError, match=message):
        load_scenario(str(tmp_path / "bad.toml"))
