"""Probabilistic performance: whether sampled closed loops meet a bound on their H∞ or H2 norm.

The fraction that do is the Monte Carlo estimate of γ in Li, Zhao and Yang, "Reliability modeling of
fault tolerant control systems". Every matrix has a leading axis of samples, or broadcasts along it.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from .state_reduction import Mask
from .validation import Array, ModelError, check_shape

Norm = Literal["hinf", "h2"]
PLANT_MATRICES = ("A", "B1", "B2", "C1", "C2", "D11", "D12", "D21", "D22")
CONTROLLER_MATRICES = ("A", "B", "C", "D")
MAX_SAMPLES = 2_000_000


class ClosedLoop(NamedTuple):
    """The state-space matrices from the disturbance w to the controlled output z."""

    A: Array
    B: Array
    C: Array
    D: Array


def sample_size(accuracy: float, confidence: float) -> int:
    """The Chernoff bound N ≥ ln(2 / (1 − confidence)) / (2·accuracy²).

    With N samples, a frequency is within `accuracy` of its probability at that `confidence`.
    """
    return math.ceil(math.log(2 / (1 - confidence)) / (2 * accuracy**2))


def complete_plant(given: Mapping[str, Array]) -> dict[str, Array]:
    """The generalised plant of the paper's eq. 2. By default each C is I and each D is zero."""
    states = given["A"].shape[-2]
    plant = {"C1": np.eye(states), "C2": np.eye(states), **given}
    sizes = {"x": states, "w": plant["B1"].shape[-1], "u": plant["B2"].shape[-1]}
    sizes |= {"z": plant["C1"].shape[-2], "y": plant["C2"].shape[-2]}
    shapes = ("xx", "xw", "xu", "zx", "yx", "zw", "zu", "yw", "yu")
    return _with_zero_defaults(plant, dict(zip(PLANT_MATRICES, shapes, strict=True)), sizes)


def complete_controller(given: Mapping[str, Array], plant: Mapping[str, Array]) -> dict[str, Array]:
    """The controller ξ′ = A·ξ + B·y, u = C·ξ + D·y. With D alone, it is a static gain."""
    if 0 < len(given.keys() & {"A", "B", "C"}) < 3 or not given:
        raise ModelError("D: a controller needs D, or all of A, B and C, or all four")
    sizes = {"k": given["A"].shape[-2] if "A" in given else 0}
    sizes |= {"y": plant["C2"].shape[-2], "u": plant["B2"].shape[-1]}
    return _with_zero_defaults(given, {"A": "kk", "B": "ky", "C": "uk", "D": "uy"}, sizes)


def close_loop(
    plant: Mapping[str, Array], controller: Mapping[str, Array], samples: int
) -> ClosedLoop:
    """The lower linear fractional transformation (LFT) of the plant and the controller."""
    p, k = (
        {name: np.broadcast_to(each, (samples, *each.shape[-2:])) for name, each in part.items()}
        for part in (plant, controller)
    )
    states, order = p["A"].shape[-1], k["A"].shape[-1]

    def row(on_x: Array, on_w: Array) -> Array:
        """A signal as a function of (x, ξ, w)."""
        return np.concatenate((on_x, np.zeros((*on_x.shape[:2], order)), on_w), axis=-1)

    size = states + order
    controller_state = np.eye(order, size + p["B1"].shape[-1], states)
    y_open_loop = row(p["C2"], p["D21"])
    try:
        feedthrough = np.eye(p["B2"].shape[-1]) - k["D"] @ p["D22"]
        u = np.linalg.solve(feedthrough, k["C"] @ controller_state + k["D"] @ y_open_loop)
    except np.linalg.LinAlgError:
        raise ModelError("D: with the plant's D22, the loop has no solution") from None
    controller_derivative = k["A"] @ controller_state + k["B"] @ (y_open_loop + p["D22"] @ u)
    derivative = np.concatenate(
        (row(p["A"], p["B1"]) + p["B2"] @ u, controller_derivative), axis=-2
    )
    z = row(p["C1"], p["D11"]) + p["D12"] @ u
    return ClosedLoop(derivative[..., :size], derivative[..., size:], z[..., :size], z[..., size:])


def meets_bound(loop: ClosedLoop, norm: Norm, bound: float) -> Mask:
    """For each sample, whether the loop is stable with a norm of at most `bound`.

    The squared H2 norm is tr(C·W·Cᵀ), with W the controllability Gramian. The H∞ norm is under the
    bound if and only if the Hamiltonian matrix has no eigenvalue on the imaginary axis (Boyd,
    Balakrishnan and Kabamba, 1989).
    """
    meets = np.asarray(np.linalg.eigvals(loop.A).real.max(axis=-1) < 0)
    feedthrough_gain = np.linalg.norm(loop.D, 2, axis=(-2, -1))
    if math.isinf(bound):
        return meets
    meets &= feedthrough_gain < bound if norm == "hinf" else feedthrough_gain == 0
    A, B, C, D = (each[meets] for each in loop)
    if norm == "h2":
        gramians = (solve_continuous_lyapunov(a, -b @ b.T) for a, b in zip(A, B, strict=True))
        meets[meets] = [np.trace(c @ g @ c.T) <= bound**2 for c, g in zip(C, gramians, strict=True)]
        return meets
    # The gain equals the bound at ω exactly when jω is an eigenvalue of the Hamiltonian.
    C, D = C / bound, D / bound
    r_inverse = np.linalg.inv(np.eye(B.shape[-1]) - D.mT @ D)
    drift = A + B @ r_inverse @ D.mT @ C
    cost = C.mT @ (np.eye(C.shape[-2]) + D @ r_inverse @ D.mT) @ C
    eigenvalues = np.linalg.eigvals(np.block([[drift, B @ r_inverse @ B.mT], [-cost, -drift.mT]]))
    tolerance = 1e-8 * np.abs(eigenvalues) + 1e-13 * np.abs(eigenvalues).max(
        axis=-1, keepdims=True, initial=0
    )
    meets[meets] = (np.abs(eigenvalues.real) > tolerance).all(axis=-1)
    return meets


def _with_zero_defaults(
    given: Mapping[str, Array], shapes: Mapping[str, str], sizes: Mapping[str, int]
) -> dict[str, Array]:
    matrices = {}
    for name, (rows, cols) in ((name, map(sizes.__getitem__, of)) for name, of in shapes.items()):
        matrices[name] = given.get(name, np.zeros((rows, cols)))
        check_shape(name, matrices[name], rows, cols)
    return matrices
