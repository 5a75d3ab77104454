"""`profust diagnose`, and its predictions against simulated runs."""

import json
import subprocess

import pytest

from monitor import Monitor
from sim.closed_loop import PlantFault
from tests.plants import MOTOR
from tests.support import PATIENCE, SCRIPTS

MOTOR_FILE = """plant = "dc-motor"
variables.speed = { good = 500, limit = 600 }
faults = { sensors = ["speed"], parameters = ["inertia", "friction", "speed_noise"] }
"""
LAG_FILE = """plant = "linear"
parameters = { states = ["x"], inputs = ["u"], A = [[POLE]], B = [[2]], Q = [1e-4], R = [1e-4] }
variables.x = { good = 5, limit = 6 }
faults = { actuators = ["u"], parameters = ["B[1][1]"], sensors = ["x"] }
"""


@pytest.fixture
def diagnose(tmp_path):
    def run(config, *arguments, samples=()):
        (tmp_path / "plant.toml").write_text(config)
        (tmp_path / "run.jsonl").write_text("".join(json.dumps(each) + "\n" for each in samples))
        command = [SCRIPTS / "profust", "diagnose", "plant.toml", *arguments]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=3 * PATIENCE
        )

    return run


def test_the_smallest_fault_is_what_the_monitor_finds(diagnose, tmp_path):
    done = diagnose(MOTOR_FILE, "run.jsonl", "--json", samples=MOTOR.samples(3000))
    faults = {each["fault"]: each for each in json.loads(done.stdout)["faults"]}
    assert not faults["parameter:speed_noise"]["detectable"]
    for factor in (0.5, 1.5):
        size = 0.002 + factor * faults["parameter:inertia"]["smallest_change"]
        samples = MOTOR.samples(3000, PlantFault("parameter:inertia", size, 2), seed=1)
        last = Monitor.from_config(tmp_path / "plant.toml").update_many(samples)[-1]
        assert last.get("fault") == ("parameter:inertia" if factor > 1 else None)


def test_inertia_does_not_show_at_a_steady_speed(diagnose):
    steady = {"armature_voltage": 11.0, "armature_current": 1.0, "speed": 100.0}
    done = diagnose(MOTOR_FILE, "run.jsonl", samples=[steady | {"t": k / 100} for k in range(999)])
    rows = {line.split()[0]: line for line in done.stdout.splitlines()}
    assert "none up to 40 %" in rows["parameter:inertia"]
    assert "10 % in" in rows["parameter:friction"]


@pytest.mark.parametrize("pole", ["-1", "1"], ids=["stable", "unstable"])
def test_faults_that_act_alike_are_not_isolable(diagnose, pole):
    result = json.loads(diagnose(LAG_FILE.replace("POLE", pole), "--json").stdout)
    assert all(each["detectable"] for each in result["faults"])
    confused = [each["faults"] for each in result["pairs"] if not each["isolable"]]
    assert confused == [["actuator:u", "parameter:B[1][1]"]]
    assert ("unstable" in result["excitation"]) == (pole == "1")


@pytest.mark.parametrize(
    ("config", "arguments", "message"),
    [
        (MOTOR_FILE.partition("faults")[0], [], "under [faults]"),
        (MOTOR_FILE, ["--input", "volts=1"], "--input.volts: no such input"),
        (MOTOR_FILE, ["--input", "armature_voltage"], "write NAME=NUMBER"),
        (MOTOR_FILE, ["--period", "0"], "above 0"),
        (MOTOR_FILE, ["run.jsonl", "--period", "1"], "not for a recording"),
        (MOTOR_FILE, ["run.jsonl"], "the run is too short"),
        (MOTOR_FILE, ["missing.csv"], "missing.csv"),
    ],
)
def test_a_mistake_is_explained(diagnose, config, arguments, message):
    done = diagnose(config, *arguments, samples=MOTOR.samples(50))
    assert done.returncode == 2
    assert message in done.stderr
