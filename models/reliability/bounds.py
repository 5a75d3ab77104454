"""Ellipsoids that bound a linear system's reach, and the choice of β (Domínguez-García et al.)."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq, minimize_scalar

from .checks import Array, ModelError
from .ellipsoids import Ellipsoid, LinearSystem, thickened

Criterion = Literal["least-volume", "volume", "trace", "direction"]
CRITERIA = ("least-volume", "volume", "trace", "direction")

# As shares of the largest β. At either end the ellipsoid grows without bound.
_LOWEST, _HIGHEST = 1e-6, 1 - 1e-4


class Bound(NamedTuple):
    ellipsoid: Ellipsoid
    beta: float
    note: str = ""


def steady_bound(
    system: LinearSystem, beta: Criterion | float = "least-volume", direction: Array | None = None
) -> Bound:
    """Eq. 6, for a given β, one of the paper's three criteria, or the true least volume."""
    if not system.is_stable:
        raise ModelError(f"A: the system is {instability(system)}")
    note = ""
    if isinstance(beta, str):
        size = _measure(system, beta, direction)
        chosen = None if beta == "least-volume" else _paper_beta(system, beta, size)
        if chosen is None and beta != "least-volume":
            note = f"the paper's {beta} criterion has no solution, so β comes from a search"
        beta = chosen or _search(system, size)
    elif not 0 < beta < system.fastest_beta:
        raise ModelError(f"beta: must be above 0 and under {system.fastest_beta:.6g}")
    return Bound(Ellipsoid(system.rest(system.offset), thickened(_shape(system, beta))), beta, note)


def transient_bound(system: LinearSystem, bound: Bound, initial: Array, time: float) -> Ellipsoid:
    """Eq. 5 in closed form, from the shape `initial` about the equilibrium, at the steady β."""
    decay = expm((system.A + bound.beta / 2 * np.eye(system.order)) * time)
    steady = bound.ellipsoid
    shape = steady.shape + decay @ (initial - steady.shape) @ decay.T
    # Just after a known start, the difference is all rounding in some directions.
    return Ellipsoid(steady.centre, (shape + shape.T) / 2 + 1e-11 * np.diag(np.diag(steady.shape)))


def instability(system: LinearSystem) -> str:
    root = max(system.roots, key=abs if system.discrete else np.real)
    text = f"{root.real:.4g} ± {abs(root.imag):.4g}j" if root.imag else f"{root.real + 0:.4g}"
    return f"unstable: it has the eigenvalue {text}"


def _shape(system: LinearSystem, beta: float) -> Array:
    return system.balance(system.drive / beta, beta)


def _measure(
    system: LinearSystem, criterion: str, direction: Array | None
) -> Callable[[Array], float]:
    if criterion == "trace":
        return lambda shape: float(np.trace(shape))
    if criterion == "direction":
        if direction is None or not direction.any():
            raise ModelError("direction: the criterion needs one, and it cannot be zero")
        return lambda shape: float(direction @ shape @ direction)
    # Measured across the directions that the input can reach, as the others have no width.
    typical = _shape(system, system.fastest_beta / 2)
    units = np.sqrt(np.diag(thickened(typical)) * (1 + 1e-9))
    widths, axes = np.linalg.eigh(typical / np.outer(units, units))
    reached = axes[:, widths > 1e-10] / units[:, None]
    return lambda shape: float(np.linalg.slogdet(reached.T @ shape @ reached)[1])


def _paper_beta(
    system: LinearSystem, criterion: str, size: Callable[[Array], float]
) -> float | None:
    low, high = _LOWEST * system.fastest_beta, _HIGHEST * system.fastest_beta
    if system.discrete:
        raise ModelError("beta: the paper's criteria are for continuous time")
    if criterion == "volume":  # the trace of eq. 6 times Υ⁻¹ gives the fixed point at once
        beta = float(-np.trace(system.A) / system.order)
        return beta if beta < high else None

    def mismatch(beta: float) -> float:
        return beta**2 * size(_shape(system, beta)) - size(system.drive)

    if not mismatch(low) < 0 < mismatch(high):
        return None
    return float(brentq(mismatch, low, high, xtol=1e-12 * high))


def _search(system: LinearSystem, size: Callable[[Array], float]) -> float:
    top = system.fastest_beta
    if not system.drive.any():  # with no input, the smallest β leaves most room
        return _LOWEST * top
    found = minimize_scalar(
        lambda share: size(_shape(system, top * math.exp(share))),
        bounds=(math.log(_LOWEST), math.log(_HIGHEST)),
        options={"xatol": 1e-8},
    )
    return top * math.exp(found.x)
