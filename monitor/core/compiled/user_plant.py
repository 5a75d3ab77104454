"""Compiles a user's plant as it is written, with its attributes frozen as constants."""

import inspect
import math
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from monitor.core.compiled.jit import Function
from monitor.core.numerics import Array
from monitor.core.plant import DIFFERENCE_STEP, Model

# A bad index raises, as it does in Python. Nothing is cached: we cannot know all that it imports.
_checked = numba.njit(boundscheck=True)


def transition_kernel(model: Model) -> Function:
    """A kernel as in `models.kernel`. Where the plant raises it gives NaN, and so a restart."""
    plant = _frozen(model.plant)
    step, noise = plant.step, plant.process_noise
    slopes = _jacobian(getattr(plant, "step_jacobian", None), step, model.state_angles)

    @_checked  # type: ignore[untyped-decorator]
    def attempt(x: Array, u: Array, dt: float, x_next: Array, F: Array, Q: Array) -> None:
        x_next[:] = _floats(step(x.copy(), u.copy(), dt))
        slopes(F, x, u, dt)
        gained = _floats(noise(dt))
        if gained.size == Q.size:
            Q[:] = gained.reshape(Q.shape)
        else:
            for i in range(len(x)):
                Q[i, i] = gained[i if gained.size > 1 else 0]

    def kernel(x: Array, u: Array, dt: float, _: Array, x_next: Array, F: Array, Q: Array) -> None:
        try:
            attempt(x, u, dt, x_next, F, Q)
        except Exception:
            x_next[:] = math.nan

    return _checked(kernel)  # type: ignore[no-any-return]


def measuring_kernel(model: Model) -> Function:
    """Fills in the outputs and their Jacobian; where the plant raises, it spoils the state."""
    plant = _frozen(model.plant)
    measure = plant.measure
    slopes = _jacobian(getattr(plant, "measure_jacobian", None), measure, model.output_angles)

    @_checked  # type: ignore[untyped-decorator]
    def attempt(x: Array, expected: Array, H: Array) -> None:
        expected[:] = _floats(measure(x.copy()))
        slopes(H, x)

    def kernel(x: Array, expected: Array, H: Array) -> None:
        try:
            attempt(x, expected, H)
        except Exception:
            x[:] = math.nan

    return _checked(kernel)  # type: ignore[no-any-return]


def _jacobian(given: Any, function: Any, wraps: Any) -> Any:
    def analytic(result: Array, x: Array, *others: Any) -> None:
        result[:] = _floats(given(x.copy(), *others)).reshape(result.shape)

    def numerical(result: Array, x: Array, *others: Any) -> None:
        for j in range(len(x)):
            nudge, above, below = DIFFERENCE_STEP * max(abs(x[j]), 1.0), x.copy(), x.copy()
            above[j] += nudge
            below[j] -= nudge
            change = _floats(function(above, *others)) - _floats(function(below, *others))
            for i in range(len(change)):
                turns = np.rint(change[i] / math.tau) if wraps[i] else 0.0
                result[i, j] = (change[i] - math.tau * turns) / (2 * nudge)

    return _checked(analytic if given else numerical)


@_checked  # type: ignore[untyped-decorator]
def _floats(values: Any) -> Any:
    return np.asarray(values).astype(np.float64).ravel()


def _frozen(plant: Any) -> Any:
    """The plant as a module, whose attributes numba looks up while it compiles."""
    frozen = ModuleType("plant")

    def attribute(name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        value = getattr(plant, name)
        if inspect.ismethod(value):
            method = _compiled(value.__func__)
            value = _checked(lambda *arguments: method(frozen, *arguments))
        elif isinstance(value, FunctionType):
            value = _compiled(value)
        elif isinstance(value, list):
            value = np.array(value)
        setattr(frozen, name, value)
        return value

    frozen.__getattr__ = attribute  # type: ignore[method-assign]
    return frozen


def _compiled(function: Any) -> Any:
    """With the plain functions that it calls by name compiled too, and the user's module intact."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        callee = names.get(name)
        if isinstance(callee, FunctionType) and callee.__globals__ is function.__globals__:
            names[name] = callee if callee is function else _compiled(callee)
    parts = (function.__name__, function.__defaults__, function.__closure__)
    return _checked(FunctionType(function.__code__, names, *parts))
