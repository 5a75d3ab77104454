"""Users' own plants on the compiled engine."""

import math

import numpy as np
import pytest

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
        self.outlet, self.intensity = 0.1, [1e-4, 1e-6]

    def _rate(self, x, u):
        return u[0] - outflow(x[0], self.outlet) - x[1] / float(1 - u[0])

    def step(self, x, u, dt):
        return np.array([x[0] + dt * self._rate(x, u), x[1]])

    def process_noise(self, dt):
        return np.array([[self.intensity[0], 0.0], [0.0, self.intensity[1]]]) * dt


@pytest.mark.parametrize("plant", [Pendulum, DifferentiatedPendulum])
def test_a_nonlinear_measurement_gives_the_reference_engines_records(plant):
    compiled = monitored(SWING, plant=plant, variables=BANDS, engine="compiled")
    assert_close(compiled, monitored(SWING, plant=plant, variables=BANDS, engine="filterpy"), 1e-7)


def test_a_plant_as_people_write_it_and_a_restart_where_it_raises():
    config = {"plant": Tank, "variables": {"level": {"setpoint": 1, "good": 0.3, "limit": 0.6}}}
    samples = [
        {"t": k / 10, "level": 1 - k / 900, "inflow": 1 if k == 40 else 0.09} for k in range(80)
    ]
    compiled = monitored(samples, **config, engine="compiled")
    assert statuses(compiled, 4.1, 4.9) == {"idle"} and statuses(compiled, 5.3) == {"ok"}
    assert_close(compiled, monitored(samples, **config, engine="filterpy"), 1e-7)


def test_any_python_will_do_and_the_old_name_of_the_engine_still_works():
    class Bookish(Pendulum):
        def process_noise(self, dt):
            return [float(text) for text in f"0 {1e-3 * dt!r}".split()]

    plain = monitored(SWING, plant=Pendulum, variables=BANDS)
    assert monitored(SWING, plant=Bookish, variables=BANDS, engine="numba") == plain


@pytest.mark.parametrize(
    "form", [list, tuple, np.array, np.float32, lambda x: [*map(np.float32, x)]]
)
def test_a_plant_may_write_to_its_arguments_and_answer_in_any_form(form):
    class InPlace(DifferentiatedPendulum):
        def step(self, x, u, dt):
            x[:] = super().step(x, u, dt)
            return form(x)

    plain = monitored(SWING, plant=DifferentiatedPendulum, variables=BANDS)
    assert_close(monitored(SWING, plant=InPlace, variables=BANDS), plain, 1e-4)


def test_a_wrong_shape_in_flight_is_logged_and_never_ok(caplog):
    class Shrinking(Pendulum):
        def step(self, x, u, dt):
            return super().step(x, u, dt)[: 1 if dt > 0.015 else 2]

    assert statuses(monitored(SWING, plant=Shrinking, variables=BANDS)) == {"idle"}
    assert caplog.text.count("step has the shape (1,), and must have (2,)") == 1
