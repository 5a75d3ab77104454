"""The run that stands in for a recording: the model itself, under inputs that vary by sines."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from monitor.core.numerics import Array
from monitor.core.plant import Model
from monitor.errors import InputError, check_names, describe

SAMPLES = 3000
_SINES = ((0.2, 700.0), (0.1, 110.0))  # each one's share of the usual value, and samples a cycle
_DETUNING = 1.37  # each further input is so much slower, so that no two move together
_STEP_SHARE = 0.5  # of the fastest time constant, between samples
_LONGEST_PERIOD = 1.0  # s
_MOST_GROWTH = 5.0  # e-foldings over the run, beyond which a plant counts as unstable


@dataclass(frozen=True)
class Excitation:
    description: str
    keys: tuple[str, ...]
    rows: Array
    is_recorded: bool = False


def default_excitation(
    model: Model, given: Mapping[str, float], period: float | None
) -> Excitation:
    """An input's usual value is that `given`, or else its initial one, or 1 if that is 0."""
    check_names("--input", given, model.inputs, "input")
    usual = np.array([given.get(name, model.u0[i] or 1.0) for i, name in enumerate(model.inputs)])
    cycles = np.arange(SAMPLES)[:, None] * math.tau / _DETUNING ** np.arange(len(usual))
    inputs = usual * (1.0 + sum(share * np.sin(cycles / length) for share, length in _SINES))
    try:
        with np.errstate(all="ignore"):
            poles = _poles(model, usual)
            period = period or _period(model, poles)
            is_unstable = poles.real.max() * period * SAMPLES > _MOST_GROWTH
            states = [model.x0] * SAMPLES if is_unstable else _simulate(model, inputs, period)
            outputs = np.array([model.measure(x)[0] for x in states])
    except Exception as error:
        raise InputError(f"the plant cannot be simulated: {describe(error)}") from error
    if not (np.abs(outputs) < 1e100).all():
        raise InputError("the simulated plant runs away; give a recording, or other --input values")
    values = ", ".join(
        f"{name} = {value:g}" for name, value in zip(model.inputs, usual, strict=True)
    )
    parts = [f"a simulation with a sample every {period:g} s"]
    parts += [f"at {values}, varied by sines of 20 % and 10 %"] if values else []
    parts += ["with the state held at the initial one, as it is unstable"] if is_unstable else []
    rows = np.column_stack([np.arange(SAMPLES) * period, inputs, outputs])
    return Excitation(", ".join(parts), ("t", *model.inputs, *model.outputs), rows)


def _poles(model: Model, u: Array) -> Array:
    """Of the plant linearised at its initial state, in 1/s."""
    dt = min(model.max_step, 1e-4)
    poles = np.log(np.linalg.eigvals(model.transition(model.x0, u, dt)[1]).astype(complex)) / dt
    return np.append(poles[np.isfinite(poles)], 0.0)


def _period(model: Model, poles: Array) -> float:
    """A power of ten, unless the plant's `max_step` is shorter."""
    fastest = max(float(np.abs(poles).max()), _STEP_SHARE / _LONGEST_PERIOD)
    return min(10.0 ** math.floor(math.log10(_STEP_SHARE / fastest)), model.max_step)


def _simulate(model: Model, inputs: Array, period: float) -> list[Array]:
    states, parts = [model.x0], min(max(math.ceil(period / model.max_step), 1), 100)
    for u in inputs[:-1]:
        x = states[-1]
        for _ in range(parts):
            x = np.array(model.plant.step(x.copy(), u.copy(), period / parts), dtype=float)
        states.append(x)
    return states
