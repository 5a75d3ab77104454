import math
import subprocess
import sys

import pytest

from monitor import ConfigError, Monitor
from monitor.config.load import load_config
from tests.monitor.core.test_engines import SPRING, Pendulum
from tests.support import flight, monitored

REFUSED = [
    ("rotors = { good = 0.5, limit = 0.6 }", "rotors: limit must be below good"),
    ("airframe.frame = 'quad-x'", "airframe: only the plant multirotor"),
    ("plant = 'multirotor'\nairframe.frame = 'hexa_x'", "airframe.frame: .*did you mean 'hexa-x'"),
    ("plant = 'multirotor'\nairframe.mass = 1.4", "airframe: mass needs thrust_curve"),
    ("plant = 'multirotor'\nairframe.thrust_curve = [[0, 2], [1, 1]]", "must be rising"),
    ("sensors.tolerance.vz = 1", "sensors.tolerance.vz: no such position or angle"),
    ("[evaluation]\nwindw = 1", "evaluation.windw: unknown setting; did you mean 'window'"),
    ("[forcast]\nhorizon = 1", "forcast: unknown setting; did you mean 'forecast'"),
    ("window = 1", "did you mean 'evaluation.window'"),
    ("[evaluation]\nperiod = -1", "evaluation.period: expected a number >= 0.0001"),
    ("[evaluation]\nperiod = nan", "evaluation.period: expected a number"),
    ("[evaluation]\nperiod = '1'", "evaluation.period: expected a number, got text"),
    ("[evaluation]\nwindow = 1e6", "evaluation: window may be at most"),
    ("[evaluation]\nmethod = 'pont'", "evaluation.method: 'pont' is unknown; did you mean 'point'"),
    ("[evaluation]\nsystem = 'serie'", "evaluation.system: .* did you mean 'series'"),
    ("[evaluation]\nsystem = 3", "evaluation.system: 3 is not a function"),
    ("[forecast]\nalpha = 2", "forecast.alpha"),
    ("[forecast]\nmethod = 'builtins:dict'", "forecast.method: a forecaster needs"),
    ("[status]\ncritical_below = 0.9", "status: critical_below must not be above"),
    ("[service]\nprefix = 'a/#'", "service: prefix"),
    ("[variables.rol]\ngood = 0.01", "variables.rol: no such state; did you mean 'roll'"),
    ("[variables.z]\nlimt = 1", "variables.z.limt: unknown setting; did you mean 'limit'"),
    ("[variables.z]\ngood = 1", "variables.z: limit must enclose good"),
    ("[variables.z]\ngood = nan", "variables.z: good must be"),
    ("[variables.z]\nlimit = [-1, inf]", "variables.z: a band may be open on one side"),
    ("[variables.z]\nweight = -1", "variables.z.weight"),
    ("[variables.z]\nsetpoint = 'stream'", "did you mean 'streamed'"),
    ("[variables.vz]\ngood = 1", "variables.vz: missing the setting 'limit'"),
    ("[variables.yaw]\nlimit = 30", "variables.yaw.limit: an angle's band is in radians"),
    ("[parameters]\nmas = 1", "parameters.mas: unknown setting; did you mean 'mass'"),
    ("[parameters]\nmass = 0", "parameters.mass: expected a number > 0"),
    ("[parameters]\nmass = inf", "parameters.mass: expected a number that is finite"),
    ("[columns]\nrol = { unit = 'deg' }", "columns.rol: no such signal; did you mean 'roll'"),
    ("[columns]\nroll = { unit = 'degre' }", "columns.roll: unit 'degre' .* 'degree'"),
    ("[csv]\nencoding = 'hex'", "csv: encoding 'hex' is unknown"),
    ("plant = 'quadrator'", "plant: 'quadrator' is unknown; did you mean 'quadrotor'"),
    ("plant = 'absent.py:Plant'", "plant: there is no file"),
    ("plant = 'math:tua'", "plant: math has no 'tua'; did you mean"),
    ("plant = 'math:pi'", "plant: it has no 'states'"),
    ("[plant]\nmass = 1", r"under \[parameters\]"),
    ("plant = 'level-trend'\nparameters.signals.v.nois = 1", "signals.v.nois: .* 'noise'"),
    ("plant = 'level-trend'\nparameters.signals.v.noise = 1", "variables: give a band"),
    ("plant = 'level-trend'\nparameters.signals.t.noise = 1", "'t' already has a meaning"),
    ("format = 2", "needs a newer profust"),
    ("engine = ", r"not valid TOML: .*line 1"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_a_bad_setting_is_refused_by_its_key(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(text + "\n")
    with pytest.raises(ConfigError, match=f"mine.toml: .*{message}"):
        load_config(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": [[0, 1]]}, "A must be 2 by 2"),
        ({"A": [[0, 1], [math.nan, 0]]}, "A must hold finite"),
        ({"B": [[0, 1], [1, 0]]}, "B must be 2 by 1"),
        ({"C": None}, "C is needed"),
        ({"Q": [1]}, "Q must hold 2 variances"),
        ({"Q": [1, -1]}, "Q must be a covariance"),
        ({"R": [[1, 2], [0, 1]]}, "R must be symmetric"),
        ({"A": [[0, 0], [0, 1]], "sample_time": 0.1}, "give the continuous-time matrices"),
        ({"angles": ["y3"]}, "no state or output 'y3'"),
    ],
)
def test_bad_matrices_are_refused(change, message):
    with pytest.raises(ConfigError, match=message):
        load_config(SPRING | {"parameters": SPRING["parameters"] | change})


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"step": lambda self, x, u, dt: [1, 2, 3]}, r"step has the shape \(3,\)"),
        ({"step": lambda self, x, u, dt: 1 / 0}, r"ZeroDivisionError.*test_load.py, line"),
        ({"measurement_noise": [-1, 1]}, "measurement_noise gives a negative variance"),
        ({"states": "ab"}, "states must be a list of names"),
    ],
)
def test_a_broken_plant_is_refused_before_any_sample(members, message):
    with pytest.raises(ConfigError, match=message):
        load_config({"plant": type("Broken", (Pendulum,), members)})


def test_a_misspelt_bundled_name():
    with pytest.raises(ConfigError, match="did you mean 'multirotor'"):
        Monitor.from_config("multiroter")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_changes_only_what_it_names(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes("# ±5°\r\n[variables]\r\nz.limit = 1\r\nyaw.enabled = false".encode(encoding))
    variables = load_config(path).variables
    assert list(variables) == ["roll", "pitch", "z"]
    assert (variables["z"].setpoint, variables["z"].good, variables["z"].limit) == (10, 0.05, 1)


USERS_MODELS = """
class Tank:
    states, measurement_noise = ["level"], [0.01]
    def __init__(self, leak): self.leak = leak
    def step(self, x, u, dt): return x - self.leak * dt
    def process_noise(self, dt): return [0.01 * dt]
"""
USERS_PROGRAM = """
import sys, models, sim, monitor
tank = monitor.Monitor.from_config("tank.toml")
print(tank.update({"t": 0, "level": 0})["ppr_level"] > 0.99, "scipy" in sys.modules)
print(monitor.Monitor.from_config({"engine": sys.argv[1]}).update({"t": 0, "z": 9})["ppr_z"])
print(sys.modules["models"].Tank.__name__, sys.modules["sim"].MINE)
"""


@pytest.mark.parametrize("reference", ["models:Tank", "models.py:Tank"])
def test_a_users_own_models_and_sim_do_not_clash_with_ours(tmp_path, reference, engine):
    (tmp_path / "models.py").write_text(USERS_MODELS)
    (tmp_path / "sim.py").write_text("MINE = 'mine'")
    (tmp_path / "main.py").write_text(USERS_PROGRAM)
    (tmp_path / "tank.toml").write_text(
        f"plant = '{reference}'\nparameters.leak = 0.1\nvariables.level = {{ good = 1, limit = 2 }}"
    )
    command = [sys.executable, "main.py", engine]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["True", "False", "0.0", "Tank", "mine"], done.stderr
    assert monitored(flight(seconds=2), engine=engine)[-1]["status"] == "ok"
