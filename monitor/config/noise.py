"""The table `[noise]`, whose variances take the place of those that a plant gives."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from monitor.config.settings import Noise
from monitor.core.numerics import Array
from monitor.core.plant import Model, square
from monitor.errors import check_names


def with_noise(plant: Any, noise: Noise) -> Any:
    """The plant itself if the table is empty, so that an unused table costs nothing."""
    if not (noise.states or noise.outputs):
        return plant
    model = Model(plant)
    check_names("noise.states", noise.states, model.states, "state")
    check_names("noise.outputs", noise.outputs, model.outputs, "output")
    return (_KernelPlantWithNoise if model.has_kernel else _PlantWithNoise)(model, noise)


class _PlantWithNoise:
    """A state that is named gains independent noise. The outputs keep their correlations."""

    def __init__(self, model: Model, noise: Noise) -> None:
        self._plant = model.plant
        self._rates = _by_index(noise.states, model.states)
        self._size = len(model.states)
        self.measurement_noise = R = model.R.copy()
        for i, variance in _by_index(noise.outputs, model.outputs):
            scale = np.sqrt(variance / R[i, i]) if R[i, i] else 0.0
            R[i] *= scale
            R[:, i] *= scale
            R[i, i] = variance

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        setattr(self, name, value := getattr(self._plant, name))  # so the next look-up is direct
        return value

    def process_noise(self, dt: float) -> Any:
        if len(self._rates) == self._size:
            return [rate * dt for _, rate in self._rates]
        Q = square("process_noise", self._plant.process_noise(dt), self._size)
        return self._replace_in(Q, dt)

    def _replace_in(self, Q: Array, dt: float) -> Array:
        for i, rate in self._rates:
            Q[i] = Q[:, i] = 0.0
            Q[i, i] = rate * dt
        return Q


class _KernelPlantWithNoise(_PlantWithNoise):
    def transition(self, x: Array, u: Array, dt: float) -> tuple[Array, Array, Array]:
        x_next, F, Q = self._plant.transition(x, u, dt)
        return x_next, F, self._replace_in(Q, dt)

    def make_kernel(self, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> Any:
        kernel = self._plant.make_kernel(x, u, x_next, F, Q)
        return _KernelWithNoise(kernel, self, Q) if self._rates else kernel


class _KernelWithNoise:
    def __init__(self, kernel: Any, plant: _PlantWithNoise, Q: Array) -> None:
        self._kernel, self._plant, self._Q = kernel, plant, Q

    def step(self, dt: float) -> None:
        self._kernel.step(dt)
        self._plant._replace_in(self._Q, dt)


def _by_index(variances: Mapping[str, float], names: Sequence[str]) -> list[tuple[int, float]]:
    return [(i, variances[name]) for i, name in enumerate(names) if name in variances]
