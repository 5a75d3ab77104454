"""Validates a model's numbers. Each message begins with the name of the argument at fault."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

MAX_STATES = 50_000  # in one Markov chain
# Relative error allowed in a row's sum: enough for printed rounding, but not for a wrong entry.
_ROW_TOLERANCE = 1e-6


class ModelError(ValueError):
    """A model cannot be solved as it is given."""


def check_size(name: str, states: float, limit: int = MAX_STATES, what: str = "states") -> None:
    if states > limit:
        count = f"{int(states):,}" if states < 1e9 else "over a billion"
        raise ModelError(f"{name}: this makes {count} {what}, and the limit is {limit:,}")


def matrix(name: str, value: ArrayLike, rows: int | None = None, cols: int | None = None) -> Array:
    array = np.asarray(value, dtype=float)
    if array.ndim != 2 or not array.size:
        raise ModelError(f"{name}: expected a matrix")
    check_shape(name, array, rows, cols)
    return array


def check_shape(name: str, array: Array, rows: int | None, cols: int | None) -> None:
    """The last two axes must have these lengths, where they are given."""
    actual = array.shape[-2:]
    expected = (actual[0] if rows is None else rows, actual[1] if cols is None else cols)
    if actual != expected:
        raise ModelError(
            f"{name}: is {actual[0]} × {actual[1]}, and must be {expected[0]} × {expected[1]}"
        )
    if not np.isfinite(array).all():
        raise ModelError(f"{name}: every entry must be finite")


def square(name: str, value: ArrayLike, size: int | None = None) -> Array:
    return matrix(name, value, size, size or len(matrix(name, value)))


def vector(name: str, value: ArrayLike, size: int) -> Array:
    array = np.asarray(value, dtype=float)
    if array.shape != (size,):
        raise ModelError(f"{name}: has {array.size} entries, and must have {size}")
    if not np.isfinite(array).all():
        raise ModelError(f"{name}: every entry must be finite")
    return array


def probabilities(name: str, array: Array) -> Array:
    for position in np.argwhere(~((array >= 0) & (array <= 1)))[:1]:
        value = array[tuple(position)]
        raise ModelError(
            f"{name}{_index(position)}: a probability is from 0 to 1, not {value:.10g}"
        )
    return array


def generator(name: str, value: ArrayLike, size: int | None = None) -> Array:
    """Validates a generator matrix, and returns its rates with zeros on the diagonal."""
    array = square(name, value, size)
    rates = array - np.diag(np.diag(array))
    for position in np.argwhere(rates < 0)[:1]:
        raise ModelError(f"{name}{_index(position)}: a rate off the diagonal cannot be negative")
    sums = array.sum(axis=1)
    for row in np.flatnonzero(np.abs(sums) > _ROW_TOLERANCE * rates.sum(axis=1))[:1]:
        raise ModelError(f"{name}[{row + 1}]: a generator's row sums to 0, not {sums[row]:.6g}")
    return rates


def stochastic(name: str, value: ArrayLike, size: int | None = None) -> Array:
    """Validates a transition matrix, and returns it with each row summing to exactly 1."""
    array = probabilities(name, square(name, value, size))
    sums = array.sum(axis=1)
    for row in np.flatnonzero(np.abs(sums - 1) > _ROW_TOLERANCE)[:1]:
        raise ModelError(f"{name}[{row + 1}]: the row must sum to 1, not {sums[row]:.10g}")
    return np.asarray(array / sums[:, None])


def semidefinite(name: str, value: ArrayLike, size: int) -> Array:
    """Validates a positive semidefinite matrix, whatever the units of its rows."""
    array = square(name, value, size)
    scale = np.sqrt(np.abs(np.diag(array)))
    scale[scale == 0] = 1.0
    normalised = array / np.outer(scale, scale)
    if np.abs(normalised - normalised.T).max() > 1e-9 or np.linalg.eigvalsh(normalised)[0] < -1e-9:
        raise ModelError(f"{name}: must be symmetric and positive semidefinite")
    return (array + array.T) / 2


def _index(position: NDArray[np.intp]) -> str:
    return "".join(f"[{index + 1}]" for index in position)
