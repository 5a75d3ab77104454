"""Flights, files and processes that many tests use."""

import functools
import json
import os
import shutil
import subprocess
import sysconfig
import time
from pathlib import Path

import msgspec
import numpy as np
import pytest

from monitor import Monitor
from monitor.cli.simulate import load_scenario
from monitor.config.load import load_config
from monitor.config.vehicle_classes import KINDS
from monitor.files.formats import detect_format, open_samples
from monitor.io.source import Problems
from monitor.replay.runner import Replay
from sim.flight import fly
from sim.scenario import Scenario

ROOT = Path(__file__).resolve().parents[1]
FLIGHTS = ROOT.parent / "shared" / "flights"
CORPUS = ROOT.parent / "shared" / "corpus"
SCRIPTS = Path(sysconfig.get_path("scripts"))
PATIENCE = 60.0
WEAK_IN_RELEASED = {"quadrotor": {2, 3}, "multirotor": {5}}
PAPERS_FORECAST = {"forecast": {"method": "holt-winters"}}
PAPERS_FILTER = {"parameters": {"estimate_rotors": False}} | PAPERS_FORECAST
WITHOUT_OPTIONAL_KINDS = {
    kind.table_name: {"enabled": False} for kind in KINDS.values() if kind.is_optional
}
TRACKING_ALONE = {"rotors": {"enabled": False}, "sensors": {"diagnose": False}}
TRACKING_ALONE |= WITHOUT_OPTIONAL_KINDS
# The vehicle of px4-hil-three-faults, as its publishers give it.
HIL_AIRFRAME = {
    "frame": "quad-x",
    "mass": 1.4,
    "inertia": [0.0211, 0.0219, 0.0366],
    "arm": 0.225,
    "torque_ratio": 0.0161,
    "thrust_curve": [[k / 20, 1.105e-5 * max(1148 * k / 20 - 141.4, 0) ** 2] for k in range(21)],
}


@functools.cache
def _flown(scenario, seed):
    return list(fly(load_scenario(scenario), seed))


def flight(scenario="fault-free", seed=0, seconds=80.0):
    """A simulated flight's samples, as copies that a test may spoil."""
    return [dict(sample) for sample in _flown(scenario, seed) if sample["t"] <= seconds]


def multirotor_flight(rotor_faults=(), sensor_faults=(), duration=30.0, seed=1, **vehicle):
    """Faults are given as in a scenario file."""
    tables = {"rotor_faults": rotor_faults, "sensor_faults": sensor_faults, "multirotor": vehicle}
    return list(fly(msgspec.convert(tables | {"duration": duration, "step": 0.05}, Scenario), seed))


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip(
        f"{name} is not installed"
    )


def released(commit):
    if not (folder := ROOT.parent / "shared" / "released" / commit).is_dir():
        pytest.skip("what earlier versions wrote is not in ../shared/released")
    return folder


def real_flight(name):
    if not FLIGHTS.is_dir():
        pytest.skip("other people's flight logs are not in ../shared/flights")
    return FLIGHTS / name


def corpus(name):
    """A path in the labelled corpus."""
    if not CORPUS.is_dir():
        pytest.skip("the labelled flights are not in ../shared/corpus")
    return CORPUS / name


def monitored(samples, **config):
    return Monitor.from_config(config).update_many(samples)


def samples_of(path):
    config = load_config("multirotor")
    with open_samples(path, detect_format(path), config, Problems(path.name)) as source:
        return [sample for _, sample in source.samples]


def replayed(path, config=None):
    return [record for batch in Replay(path, config).run() for record in batch]


def column(records, key, start=-np.inf, end=np.inf):
    return np.array([each.get(key, np.nan) for each in records if start <= each["t"] <= end])


def statuses(records, start=-np.inf, end=np.inf):
    return {str(status) for status in column(records, "status", start, end)}


def causes(records, start=-np.inf, end=np.inf):
    return {each["cause"] for each in records if start <= each["t"] <= end and "cause" in each}


def first_alarm(records, start=-np.inf):
    """When the status is first `warning` or `critical`; inf if never."""
    alarms = (each["t"] for each in records if each["status_code"] in (1, 2))
    return next((t for t in alarms if t >= start), np.inf)


def series_config(engine="auto", noise=0.01, drift=0.01, angle=False, band=None, **tables):
    """A level-and-trend monitor of one signal, `v`, with a record for each sample at 10 Hz."""
    return {
        "plant": "level-trend",
        "engine": engine,
        "parameters": {"signals": {"v": {"noise": noise, "drift": drift, "angle": angle}}},
        "variables": {"v": band or {"good": 1.0, "limit": 2.0}},
        "evaluation": {"period": 0.1, "window": 0.1},
    } | tables


def series(values, **others):
    return [{"t": step / 10, "v": float(value), **others} for step, value in enumerate(values)]


def assert_close(records, expected, tolerance):
    assert len(records) == len(expected) > 0
    for record, other in zip(records, expected, strict=True):
        assert record.keys() == other.keys()
        for key, value in record.items():
            same = value == other[key] or abs(value - other[key]) <= tolerance
            assert same, (key, record, other)


def recorded(path, samples):
    path.write_text("\n".join(map(json.dumps, samples)))
    return path


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_until(condition, what, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


class Processes:
    def __init__(self, folder):
        self.folder = folder
        self._started = []

    def start(self, *arguments, env=None, stdout=None):
        """`process.output()` and `process.log()` give its stdout and stderr so far."""
        out, err = (self.folder / f"process{len(self._started)}.{name}" for name in ("out", "err"))
        with out.open("wb") as out_file, err.open("wb") as err_file:
            process = subprocess.Popen(
                [SCRIPTS / "profust", *map(str, arguments)],
                cwd=self.folder,
                env=os.environ | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=stdout or out_file,
                stderr=stdout or err_file,
            )
        process.output, process.log = out.read_text, err.read_text
        self._started.append(process)
        return process

    def run(self, *arguments, status=0, env=None):
        process = self.start(*arguments, env=env)
        assert process.wait(3 * PATIENCE) == status, process.log()
        assert "Traceback" not in process.log()
        return process

    def on_terminal(self, *arguments):
        """All that the command draws on a terminal."""
        ours, theirs = os.openpty()
        process = self.start(*arguments, stdout=theirs, env={"TERM": "xterm", "COLUMNS": "110"})
        os.close(theirs)
        drawn = b""
        with os.fdopen(ours, "rb", buffering=0) as terminal:
            try:
                while chunk := terminal.read(4096):
                    drawn += chunk
            except OSError:  # how Linux says that the other end has closed
                pass
        assert process.wait(PATIENCE) == 0, drawn
        return drawn.decode()

    def end_all(self):
        for process in self._started:
            process.kill()
            process.wait()
