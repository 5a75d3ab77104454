"""The `Plant` protocol, and `Model`: a plant with its options filled in and its shapes checked."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.numerics import Array, Flags
from monitor.core.samples import plain
from monitor.errors import ConfigError, describe, suggest

# The cube root of rounding error balances it against the truncation of central differences.
DIFFERENCE_STEP = 6e-6


class Plant(Protocol):
    """A system with n states, p inputs and m outputs.

    It may also have:

    - `inputs`, `outputs`: names. By default there are no inputs and every state is an output.
    - `angles`: the states and outputs that wrap at ±π.
    - `measure(x)` -> (m,): needed if an output is not a state.
    - `step_jacobian(x, u, dt)` -> (n, n) and `measure_jacobian(x)` -> (m, n): else numerical.
    - `initial_state` (n,), `initial_variance` (n,) or (n, n), and `initial_input` (p,).
    - `max_step`: seconds; a longer interval is stepped in parts.

    Every vehicle uses the same object, so it must keep no state between calls.
    """

    @property
    def states(self) -> Sequence[str]:
        """The states' names, in the order of x."""

    @property
    def measurement_noise(self) -> ArrayLike:
        """The outputs' noise: variances (m,) or a covariance (m, m)."""

    def step(self, x: Array, u: Array, dt: float) -> ArrayLike:
        """The state (n,) after `dt` seconds under the input `u`."""

    def process_noise(self, dt: float) -> ArrayLike:
        """The noise that the state gains in `dt` seconds: variances (n,) or a covariance (n, n)."""


class Model:
    """The state-space model x ← f(x, u) + w, y = h(x) + v, with cov(w) = Q and cov(v) = R."""

    def __init__(self, plant: Any, reserved: Sequence[str] = ("t",)) -> None:
        """`reserved` are the keys that already have a meaning in a sample."""
        for member in ("states", "step", "process_noise", "measurement_noise"):
            if not hasattr(plant, member):
                raise ConfigError(f"plant: it has no '{member}', which every plant needs")
        self.plant = plant
        self.has_kernel = all(hasattr(plant, name) for name in ("make_kernel", "output_matrix"))
        try:
            self._read_names(reserved)
            self._read_numbers()
            self._check_functions()
        except ConfigError:
            raise
        except Exception as error:
            raise ConfigError(f"plant: failed when tried out: {describe(error)}") from error

    def transition(self, x: Array, u: Array, dt: float) -> tuple[Array, Array, Array]:
        """The next state f(x, u), its Jacobian F, and the process noise Q."""
        plant, size = self.plant, len(self.states)
        if self.has_kernel:
            result: tuple[Array, Array, Array] = plant.transition(x, u, dt)
            return result

        def f(state: Array) -> Array:
            return shaped("step", plant.step(state.copy(), u.copy(), dt), size)

        if hasattr(plant, "step_jacobian"):
            F = shaped("step_jacobian", plant.step_jacobian(x.copy(), u.copy(), dt), size, size)
        else:
            F = numerical_jacobian(f, x, self.state_angles)
        return f(x), F, square("process_noise", plant.process_noise(dt), size)

    def measure(self, x: Array) -> tuple[Array, Array]:
        """The outputs h(x), and their Jacobian H."""
        plant, size = self.plant, len(self.outputs)
        if not hasattr(plant, "measure"):
            return self._selection @ x, self._selection

        def h(state: Array) -> Array:
            return shaped("measure", plant.measure(state.copy()), size)

        if hasattr(plant, "measure_jacobian"):
            H = shaped("measure_jacobian", plant.measure_jacobian(x.copy()), size, len(x))
        else:
            H = numerical_jacobian(h, x, self.output_angles)
        return h(x), H

    def observing_outputs(self, state: str) -> list[int]:
        """The indices of the outputs that a state reaches in the fewest steps of the plant."""
        if state in self.outputs:
            return [self.outputs.index(state)]
        reached = _flags(self.states, [state])
        for _ in self.states:
            if (seen := self._H_pattern @ reached).any():
                return [int(index) for index in np.flatnonzero(seen)]
            reached = reached | self._F_pattern @ reached
        return list(range(len(self.outputs)))

    def _read_names(self, reserved: Sequence[str]) -> None:
        self.states = _names("states", self.plant.states)
        self.inputs = _names("inputs", getattr(self.plant, "inputs", ()))
        self.outputs = _names("outputs", getattr(self.plant, "outputs", self.states))
        self.angles = _names("angles", getattr(self.plant, "angles", ()))
        if not self.states or not self.outputs:
            raise ConfigError("plant: it needs at least one state and one output")
        taken = {*reserved, *(f"{state}_sp" for state in self.states)}
        for name in self.outputs + self.inputs:
            if name in taken:
                raise ConfigError(f"plant: '{name}' already has a meaning in a sample; rename it")
            taken.add(name)
        for name in self.angles:
            if name not in self.states + self.outputs:
                hint = suggest(name, self.states + self.outputs)
                raise ConfigError(f"plant: angles: no state or output '{name}'; {hint}")
        if not hasattr(self.plant, "measure") and not set(self.outputs) <= set(self.states):
            raise ConfigError("plant: it needs measure(x), because not every output is a state")
        self.state_angles = _flags(self.states, self.angles)
        self.output_angles = _flags(self.outputs, self.angles)
        self._selection = np.array([_flags(self.states, [name]) for name in self.outputs], float)

    def _read_numbers(self) -> None:
        plant, size, inputs = self.plant, len(self.states), len(self.inputs)
        self.R = _covariance("measurement_noise", plant.measurement_noise, len(self.outputs))
        diffuse = 100 * max(1.0, self.R.max())
        self.P0 = _covariance("initial_variance", getattr(plant, "initial_variance", diffuse), size)
        if not (np.diag(self.P0) > 0).all():
            raise ConfigError("plant: initial_variance must be above 0")
        self.x0 = shaped("initial_state", getattr(plant, "initial_state", np.zeros(size)), size)
        self.u0 = shaped("initial_input", getattr(plant, "initial_input", [0] * inputs), inputs)
        self.max_step = float(getattr(plant, "max_step", np.inf))
        if not self.max_step > 0:
            raise ConfigError("plant: max_step must be above 0")

    def _check_functions(self) -> None:
        with np.errstate(all="ignore"):
            x, F, Q = self.transition(self.x0, self.u0, min(self.max_step, 0.01))
            y, H = self.measure(self.x0)
        if not all(np.isfinite(part).all() for part in (x, F, y, H)):
            raise ConfigError("plant: step or measure is not finite at initial_state (default 0)")
        _covariance("process_noise", Q, len(x))
        self._F_pattern, self._H_pattern = F != 0, H != 0
        # Which entries of F can ever be nonzero (n, n), or None if the plant does not say.
        is_fixed = self.has_kernel and getattr(self.plant, "has_fixed_sparsity", False)
        self.jacobian_sparsity = self.plant.jacobian_sparsity() if is_fixed else None


def numerical_jacobian(function: Callable[[Array], Array], x: Array, wraps: Any) -> Array:
    """Central differences, (f(x + δ) − f(x − δ)) / 2δ. `wraps` marks results that are angles."""
    columns = []
    for perturbation in np.diag(DIFFERENCE_STEP * np.maximum(np.abs(x), 1.0)):
        change = function(x + perturbation) - function(x - perturbation)
        change[wraps] -= 2 * np.pi * np.round(change[wraps] / (2 * np.pi))
        columns.append(change / (2 * perturbation.sum()))
    return np.column_stack(columns)


def _flags(names: Sequence[str], chosen: Sequence[str]) -> Flags:
    return np.array([name in chosen for name in names], dtype=bool)


def _names(member: str, names: Any) -> tuple[str, ...]:
    listed = tuple(names)
    if isinstance(names, str) or not all(isinstance(name, str) and name for name in listed):
        raise ConfigError(f"plant: {member} must be a list of names")
    listed = tuple(map(plain, listed))
    if len(set(listed)) < len(listed):
        raise ConfigError(f"plant: {member} holds a name twice")
    return listed


def shaped(member: str, values: ArrayLike, *shape: int) -> Array:
    array = np.array(values, dtype=float, ndmin=len(shape), order="C")
    if array.shape != shape:
        raise ConfigError(f"plant: {member} has the shape {array.shape}, and must have {shape}")
    return array


def square(member: str, values: ArrayLike, size: int) -> Array:
    array = np.asarray(values, dtype=float)
    if array.ndim == 0:
        return np.diag(np.full(size, array))
    if array.ndim == 1:
        return np.diag(shaped(member, array, size))
    return shaped(member, array, size, size)


def _covariance(member: str, values: ArrayLike, size: int) -> Array:
    matrix = square(member, values, size)
    if not np.isfinite(matrix).all() or not np.allclose(matrix, matrix.T):
        raise ConfigError(f"plant: {member} must be finite and symmetric")
    if np.linalg.eigvalsh(matrix)[0] < -1e-9 * np.abs(matrix).max():
        raise ConfigError(f"plant: {member} gives a negative variance")
    return matrix
