"""Lets the compiled filter run a user's plant, with as little Python around each call as can be."""

from typing import Any

import numpy as np

from monitor.core.numerics import Array, difference
from monitor.core.plant import DIFFERENCE_STEP, Model, shaped, square


class PlantCalls:
    """Fills in the filter's arrays as a bundled plant's kernel does. The plant may raise."""

    def __init__(self, model: Model, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> None:
        self.plant = plant = model.plant
        self.step_jacobian = getattr(plant, "step_jacobian", None)
        self.measure_jacobian = getattr(plant, "measure_jacobian", None)
        self.x, self.u, self.x_next, self.F, self.Q = x, u, x_next, F, Q
        self.state_angles = model.state_angles.astype(np.uint8)
        self.output_angles = model.output_angles.astype(np.uint8)
        # The plant gets copies, since it may write to its arguments or reshape them. Each has two
        # names: the numpy array that is passed, and a view through which compiled code fills it.
        self.x_passed = self.x_view = np.zeros(len(x))
        self.u_passed = self.u_view = np.zeros(len(u))
        self.above, self.below = np.zeros((2, max(len(x), len(model.outputs))))

    def step(self, dt: float) -> None:
        size = len(self.x)
        if self.step_jacobian is None:
            self._differentiate(self.x, dt, self.F)
        else:
            self._set_arguments(self.x)
            jacobian = self.step_jacobian(self.x_passed.view(), self.u_passed.view(), dt)
            _copy_matrix(shaped("step_jacobian", jacobian, size, size), self.F)
        self._set_arguments(self.x)
        self._call(dt, self.x_next, size)

        noise = self.plant.process_noise(dt)
        if _copy_numbers(noise, self.above, size):
            for i in range(size):
                self.Q[i, i] = self.above[i]
        else:
            _copy_matrix(square("process_noise", noise, size), self.Q)

    def measure(self, x: Array, y: Array, H: Array) -> None:
        if self.measure_jacobian is None:
            self._differentiate(x, None, H)
        else:
            self._set_arguments(x)
            jacobian = self.measure_jacobian(self.x_passed.view())
            _copy_matrix(shaped("measure_jacobian", jacobian, len(H), len(x)), H)
        self._set_arguments(x)
        self._call(None, y, len(H))

    def _set_arguments(self, x: Array) -> None:
        for i in range(len(x)):
            self.x_view[i] = x[i]
        for i in range(len(self.u)):
            self.u_view[i] = self.u[i]

    def _call(self, dt: float | None, result: Array, size: int) -> None:
        """Put in `result` the plant's step over `dt` seconds, or with None its measurement."""
        if dt is None:
            member, values = "measure", self.plant.measure(self.x_passed.view())
        else:
            member, values = "step", self.plant.step(self.x_passed.view(), self.u_passed.view(), dt)
        if not _copy_numbers(values, result, size):
            _copy_numbers(shaped(member, values, size).tolist(), result, size)

    def _differentiate(self, x: Array, dt: float | None, jacobian: Array) -> None:
        """The Jacobian of `_call`, by central differences."""
        size = len(jacobian)
        for j in range(len(x)):
            delta = DIFFERENCE_STEP * max(abs(x[j]), 1.0)
            self._set_arguments(x)
            self.x_view[j] += delta
            self._call(dt, self.above, size)
            self._set_arguments(x)
            self.x_view[j] -= delta
            self._call(dt, self.below, size)
            for i in range(size):
                wraps = self.output_angles[i] if dt is None else self.state_angles[i]
                jacobian[i, j] = difference(self.above[i], self.below[i], wraps) / (2.0 * delta)


def _copy_numbers(values: Any, target: Array, size: int) -> bool:
    """False unless `values` is a flat list, tuple or array of `size` plain numbers."""
    if type(values) is np.ndarray:
        values = values.tolist()
    if not (type(values) is list or type(values) is tuple) or len(values) != size:
        return False
    for i in range(size):
        value = values[i]
        if not isinstance(value, (float, int)):
            return False
        target[i] = value
    return True


def _copy_matrix(source: Array, target: Array) -> None:
    for i in range(len(target)):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]
