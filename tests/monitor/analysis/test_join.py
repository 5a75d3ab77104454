"""An offline result beside live health."""

import json
import subprocess
import sys

import numpy as np
import pytest

from monitor import ConfigError, Monitor
from monitor.config.reliability import BUNDLED_RESULTS
from sim.faults import RotorFault, SensorFault
from sim.flight import fly
from sim.scenario import Scenario
from tests.brokers import Peer
from tests.monitor.analysis.support import edited, solved
from tests.support import column, flight, monitored

BUNDLED = json.loads(BUNDLED_RESULTS["quadrotor"].read_text("utf-8"))
CHANCES = {mode["name"]: mode["mission_reliability"] for mode in BUNDLED["modes"]}


def weakening(effectiveness, rotors=(3,), integral_rate=2.0):
    """Its controller hides the fault, so the vehicle keeps to its bands."""
    fault = RotorFault(rotors=list(rotors), effectiveness=effectiveness, start=4)
    lost = SensorFault(kind="dropout", signals=["z", "vz"], start=1.5, end=3)
    return list(
        fly(
            Scenario(
                duration=12, integral_rate=integral_rate, rotor_faults=[fault], sensor_faults=[lost]
            )
        )
    )


@pytest.mark.parametrize(("effectiveness", "mode"), [(1.0, "healthy"), (0.9, "10 % loss")])
def test_each_record_has_the_figure_of_the_mode_that_is_diagnosed(effectiveness, mode):
    samples = weakening(effectiveness)
    records = monitored(samples)
    assert set(column(records, "mission_reliability", 0, 1.4)) == {CHANCES["healthy"]}
    risks = 1 - column(records, "mission_reliability", 9)
    assert risks == pytest.approx(1 - CHANCES[mode], rel=0.05)
    stale = [each for each in records if each["status"] == "stale"]
    assert stale
    assert not any("mission_reliability" in each for each in stale)
    arrays = Monitor.from_config().update_arrays({key: column(samples, key) for key in samples[0]})
    np.testing.assert_array_equal(
        arrays["mission_reliability"], column(records, "mission_reliability")
    )


def test_two_weak_rotors_are_beyond_a_model_of_one():
    last = monitored(weakening(0.9, rotors=(1, 3)))[-1]
    assert (last["status"], "mission_reliability" in last) == ("warning", False)


@pytest.mark.parametrize("scenario", ["fixed-fault", "gradual"])
def test_no_figure_stands_beside_critical(scenario):
    critical = [each for each in monitored(flight(scenario)) if each["status"] == "critical"]
    assert critical
    assert not any("mission_reliability" in each for each in critical)


def test_no_made_up_rate_reaches_a_real_aircraft_by_default(caplog):
    samples = [each | {"frame": "quad-x"} for each in flight(seconds=2)]
    for plant in ("quadrotor", "multirotor"):
        assert not any("mission_reliability" in each for each in monitored(samples, plant=plant))
    assert caplog.text.count("the result is for the simulated quadrotor") == 1


@pytest.mark.parametrize("config", [{"reliability": False}, {"parameters": {"mass": 1.6}}])
def test_there_is_no_figure_when_it_is_off_or_for_another_airframe(config):
    assert "mission_reliability" not in monitored(flight(seconds=2), **config)[-1]


@pytest.mark.parametrize("levels", ["", "effectiveness = { rudder = 0.5, stabiliser = 0.8 }"])
def test_a_users_own_result_beside_their_configuration(tmp_path, levels):
    result = solved(edited("f14", "[semi_markov]", f"[semi_markov]\n{levels}"))
    (tmp_path / "mine.json").write_text(json.dumps(result), "utf-16")
    (tmp_path / "mine.toml").write_text("reliability = 'mine.json'")
    records = Monitor.from_config(tmp_path / "mine.toml").update_many(weakening(0.9))
    assert records[5]["mission_reliability"] == result["reliability"]
    halfway = (result["reliability"] + result["modes"][-1]["mission_reliability"]) / 2
    expected = pytest.approx(halfway, rel=0.01) if levels else None
    assert records[-1].get("mission_reliability") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot be read"),
        ("format = 1", "is not the JSON"),
        ("[]", "is not the JSON"),
        ('{"format": 2}', "newer profust"),
    ],
)
def test_a_bad_result_is_refused(tmp_path, text, message):
    if text:
        (tmp_path / "r.json").write_text(text)
    with pytest.raises(ConfigError, match=f"reliability: .*r.json .*{message}"):
        Monitor.from_config({"reliability": str(tmp_path / "r.json")})


def test_the_service_retains_it_for_each_vehicle_and_after_a_brokers_restart(profust, broker):
    profust.start("run", "--broker", broker.url, "--id", "m")
    with Peer(broker) as peer:
        peer.await_message("_monitors/m", online=True)
        peer.publish("a/samples", flight(seconds=2))
        peer.await_count("a/reliability", 1)
    broker.stop()
    broker.start()
    with Peer(broker) as peer:
        peer.await_count("a/reliability", 1)
    with Peer(broker) as latecomer:
        [payload] = latecomer.await_count("a/reliability", 1)
        assert latecomer.messages("a/reliability")[0].retain
    kept_back = {"states", "vehicle", "notes", "failure_rate", "causes", "single_points"}
    assert payload == {key: BUNDLED[key] for key in BUNDLED.keys() - kept_back}


def test_the_onboard_process_imports_no_solver():
    program = (
        "import sys, monitor, monitor.cli, monitor.service.service\n"
        "assert 'mission_reliability' in monitor.Monitor.from_config().update({'t': 0, 'z': 10})\n"
        "solvers = ('cvxpy', 'models.reliability', 'monitor.analysis')\n"
        "print([name for name in sys.modules if name.startswith(solvers)])"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
