"""Users' own plants on the compiled engine, and the compile cache."""

import functools
import math

import numba
import numpy as np
import pytest
from monitor.core.compiled.jit import cached

from monitor import ConfigError, Monitor
from tests.monitor.core.test_engines import DifferentiatedPendulum, Pendulum
from tests.support import assert_close, monitored, statuses

BANDS = {"angle": {"good": 1, "limit": 2}}
SWING = [{"t": k / 50, "across": math.sin(k / 9), "down": math.cos(k / 9)} for k in range(200)]


def outflow(level, outlet):
    return outlet * math.sqrt(level)


class Tank:
    """With attributes, a list, a helper method, a function and a full covariance."""

    states, inputs, measurement_noise = ("level", "leak"), ("inflow",), 1e-4
    outputs, initial_state = ("level",), (1.0, 0.0)

    def __init__(self):
        self.outlet, self.wander = 0.1, [1e-4, 1e-6]

    def _rate(self, x, u):
        return u[0] - outflow(x[0], self.outlet) - x[1] / (1 - u[0])

    def step(self, x, u, dt):
        return np.array([x[0] + dt * self._rate(x, u), x[1]])

    def process_noise(self, dt):
        return np.array([[self.wander[0], 0.0], [0.0, self.wander[1]]]) * dt


@pytest.mark.parametrize("plant", [Pendulum, DifferentiatedPendulum])
def test_a_nonlinear_measurement_gives_the_reference_engines_records(plant):
    compiled = monitored(SWING, plant=plant, variables=BANDS, engine="numba")
    assert_close(compiled, monitored(SWING, plant=plant, variables=BANDS), 1e-7)


def test_a_plant_as_people_write_it_and_a_restart_where_it_raises():
    config = {"plant": Tank, "variables": {"level": {"setpoint": 1, "good": 0.3, "limit": 0.6}}}
    samples = [
        {"t": k / 10, "level": 1 - k / 900, "inflow": 1 if k == 40 else 0.09} for k in range(80)
    ]
    compiled = monitored(samples, **config, engine="numba")
    assert statuses(compiled, 4.1, 4.9) == {"idle"} and statuses(compiled, 5.3) == {"ok"}
    assert_close(compiled, monitored(samples, **config), 1e-7)


def test_what_numba_cannot_compile_is_refused_with_its_place():
    class Bookish(Pendulum):
        def process_noise(self, dt):
            return [0, float(open)] if dt < 0 else [0, dt]

    with pytest.raises(
        ConfigError, match=r"cannot compile.*open.*test_compiled_plants.py, line \d+"
    ):
        Monitor.from_config({"plant": Bookish, "variables": BANDS, "engine": "numba"})


def double(x):
    return 2 * x


@pytest.mark.parametrize("mishap", ["cut off", "in the way"])
def test_a_cache_that_is_damaged_or_cannot_be_written_only_slows_the_start(
    tmp_path, monkeypatch, caplog, mishap
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    start = functools.partial(cached, functools.partial(numba.njit, "f8(f8)"), double, {double})
    start()
    [index] = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    if mishap == "in the way":
        index.unlink()
        index.mkdir()
    assert start()(4) == 8
    assert ("every start is slow" in caplog.text) == (mishap == "in the way")
    assert mishap == "in the way" or start().stats.cache_hits
