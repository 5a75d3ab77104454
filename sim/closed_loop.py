"""Simulates any plant under its controller, with seeded noise and injected faults."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.kernel import Array

# From the time and the readings by name, the inputs and any other signals, such as setpoints.
Controller = Callable[[float, Mapping[str, float]], Mapping[str, float]]


@dataclass(frozen=True)
class PlantFault:
    """`target` is `sensor:NAME`, `actuator:NAME` or `parameter:NAME`.

    `size` is the sensor's bias, the actuator's effectiveness or the parameter's value. It is
    reached `ramp` seconds after `start`, and the plant is healthy again from `end` on.
    """

    target: str
    size: float
    start: float = 0.0
    ramp: float = 0.0
    end: float = math.inf

    def value(self, t: float, healthy: float) -> float:
        if not self.start <= t < self.end:
            return healthy
        share = min((t - self.start) / self.ramp, 1.0) if self.ramp > 0 else 1.0
        return healthy + share * (self.size - healthy)


def simulate(
    make_plant: Callable[..., Any],
    parameters: Mapping[str, Any],
    controller: Controller,
    *,
    duration: float,
    period: float,
    faults: Sequence[PlantFault] = (),
    seed: int = 0,
    initial_state: Sequence[float] | None = None,
) -> Iterator[dict[str, float]]:
    """A sample every `period` seconds, with the readings and what the controller gave.

    `make_plant(**parameters)` is a plant as the monitor takes one, and its noises are the true
    ones. A parameter that fails must be among `parameters`.
    """
    plant, in_force = make_plant(**parameters), dict(parameters)
    states, inputs = list(plant.states), list(getattr(plant, "inputs", ()))
    outputs = list(getattr(plant, "outputs", states))
    healthy = {f"sensor:{name}": 0.0 for name in outputs}
    healthy |= {f"actuator:{name}": 1.0 for name in inputs}
    healthy |= {f"parameter:{name}": value for name, value in parameters.items()}
    for fault in faults:
        if fault.target not in healthy:
            raise ValueError(f"no fault '{fault.target}'; there are {', '.join(healthy)}")
    start = getattr(plant, "initial_state", None) if initial_state is None else initial_state
    x = np.zeros(len(states)) if start is None else np.array(start, dtype=float)
    process_root = _square_root(plant.process_noise(period), len(states))
    sensor_root = _square_root(plant.measurement_noise, len(outputs))
    measured = None if hasattr(plant, "measure") else [states.index(name) for name in outputs]
    angles, random = set(getattr(plant, "angles", ())) & {*outputs}, np.random.default_rng(seed)

    for step in range(round(duration / period) + 1):
        t, sizes = round(step * period, 9), dict(healthy)
        for fault in faults:
            sizes[fault.target] = fault.value(t, sizes[fault.target])
        if (now := {name: sizes[f"parameter:{name}"] for name in parameters}) != in_force:
            plant, in_force = make_plant(**now), now
        y = plant.measure(x.copy()) if measured is None else x[measured]
        y = y + sensor_root @ random.standard_normal(len(outputs))
        readings = {name: float(y[i] + sizes[f"sensor:{name}"]) for i, name in enumerate(outputs)}
        readings |= {name: math.remainder(readings[name], math.tau) for name in angles}
        commands = controller(t, readings)
        yield {"t": t, **readings, **commands}
        u = np.array([commands[name] * sizes[f"actuator:{name}"] for name in inputs])
        x = plant.step(x, u, period) + process_root @ random.standard_normal(len(states))


def _square_root(noise: Any, size: int) -> Array:
    """A matrix that turns unit noise into noise of these variances, or of this covariance."""
    covariance = np.asarray(noise, dtype=float)
    if covariance.ndim < 2:
        return np.diag(np.sqrt(np.broadcast_to(covariance, size)))
    variances, directions = np.linalg.eigh(covariance)
    root: Array = directions * np.sqrt(np.maximum(variances, 0.0)) @ directions.T
    return root
