"""Ellipsoidal outer bounds on the reachable set of a linear system.

Equation numbers are those of Domínguez-García, Kassakian and Schindall, "A generalized fault
coverage model for linear time-invariant systems". Each β > 0 gives a valid bound, and a criterion
chooses among them.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq, minimize_scalar

from .ellipsoids import Ellipsoid, regularised
from .linear_system import LinearSystem
from .validation import Array, ModelError

Criterion = Literal["least-volume", "volume", "trace", "direction"]
CRITERIA = ("least-volume", "volume", "trace", "direction")

# The range searched, as fractions of the largest β. The ellipsoid is unbounded at 0 and at 1.
_MIN_BETA_FRACTION = 1e-6
_MAX_BETA_FRACTION = 1 - 1e-4


class Bound(NamedTuple):
    """An ellipsoid, the β that gave it, and a note for the user if a fallback was used."""

    ellipsoid: Ellipsoid
    beta: float
    note: str = ""


def steady_bound(
    system: LinearSystem, beta: Criterion | float = "least-volume", direction: Array | None = None
) -> Bound:
    """The steady-state bounding ellipsoid: Υ with A·Υ + Υ·Aᵀ + β·Υ + B·Q·Bᵀ/β = 0 (eq. 6).

    `beta` is a number, one of the paper's criteria ("volume", "trace" or "direction"), or
    "least-volume", which minimises det Υ by a search.
    """
    if not system.is_stable:
        raise ModelError(f"A: the system is {describe_instability(system)}")
    note = ""
    if isinstance(beta, str):
        size = _size_function(system, beta, direction)
        chosen = None if beta == "least-volume" else _paper_beta(system, beta, size)
        if chosen is None and beta != "least-volume":
            note = f"the paper's {beta} criterion has no solution, so β comes from a search"
        beta = chosen or _minimising_beta(system, size)
    elif not 0 < beta < system.fastest_beta:
        raise ModelError(f"beta: must be above 0 and under {system.fastest_beta:.6g}")
    return Bound(
        Ellipsoid(system.rest(system.offset), regularised(_steady_shape(system, beta))), beta, note
    )


def transient_bound(system: LinearSystem, bound: Bound, initial: Array, time: float) -> Ellipsoid:
    """The bounding ellipsoid at `time`, from the shape `initial` about the equilibrium.

    With β constant, eq. 5 has the solution Ψ(t) = Υ + E·(Ψ(0) − Υ)·Eᵀ, where E = exp((A +
    β/2·I)·t).
    """
    decay = expm((system.A + bound.beta / 2 * np.eye(system.order)) * time)
    steady = bound.ellipsoid
    shape = steady.shape + decay @ (initial - steady.shape) @ decay.T
    # Regularised: just after a known start, the shape is only rounding error in some directions.
    return Ellipsoid(steady.centre, (shape + shape.T) / 2 + 1e-11 * np.diag(np.diag(steady.shape)))


def describe_instability(system: LinearSystem) -> str:
    eigenvalue = max(system.roots, key=abs if system.discrete else np.real)
    text = (
        f"{eigenvalue.real:.4g} ± {abs(eigenvalue.imag):.4g}j"
        if eigenvalue.imag
        else f"{eigenvalue.real + 0:.4g}"
    )
    return f"unstable: it has the eigenvalue {text}"


def _steady_shape(system: LinearSystem, beta: float) -> Array:
    return system.balance(system.drive / beta, beta)


def _size_function(
    system: LinearSystem, criterion: str, direction: Array | None
) -> Callable[[Array], float]:
    """The size of a shape matrix under a criterion: its trace, ηᵀ·Υ·η, or its log determinant."""
    if criterion == "trace":
        return lambda shape: float(np.trace(shape))
    if criterion == "direction":
        if direction is None or not direction.any():
            raise ModelError("direction: the criterion needs one, and it cannot be zero")
        return lambda shape: float(direction @ shape @ direction)
    # The volume is taken in the controllable subspace, since the ellipsoid is flat outside it.
    typical = _steady_shape(system, system.fastest_beta / 2)
    scale = np.sqrt(np.diag(regularised(typical)) * (1 + 1e-9))
    eigenvalues, axes = np.linalg.eigh(typical / np.outer(scale, scale))
    controllable = axes[:, eigenvalues > 1e-10] / scale[:, None]
    return lambda shape: float(np.linalg.slogdet(controllable.T @ shape @ controllable)[1])


def _paper_beta(
    system: LinearSystem, criterion: str, size: Callable[[Array], float]
) -> float | None:
    """The β of the paper's criterion, β² = size(B·Q·Bᵀ) / size(Υ), or None if there is none."""
    low, high = _MIN_BETA_FRACTION * system.fastest_beta, _MAX_BETA_FRACTION * system.fastest_beta
    if system.discrete:
        raise ModelError("beta: the paper's criteria are for continuous time")
    if criterion == "volume":  # tr(Υ⁻¹ · eq. 6) reduces this criterion to β = −tr(A) / n
        beta = float(-np.trace(system.A) / system.order)
        return beta if beta < high else None

    def residual(beta: float) -> float:
        return beta**2 * size(_steady_shape(system, beta)) - size(system.drive)

    if not residual(low) < 0 < residual(high):
        return None
    return float(brentq(residual, low, high, xtol=1e-12 * high))


def _minimising_beta(system: LinearSystem, size: Callable[[Array], float]) -> float:
    """The β of the smallest ellipsoid, by Brent's bounded minimisation over log β."""
    max_beta = system.fastest_beta
    # With no input, the smallest β constrains the invariant ellipsoid least.
    if not system.drive.any():
        return _MIN_BETA_FRACTION * max_beta
    solution = minimize_scalar(
        lambda log_fraction: size(_steady_shape(system, max_beta * math.exp(log_fraction))),
        bounds=(math.log(_MIN_BETA_FRACTION), math.log(_MAX_BETA_FRACTION)),
        options={"xatol": 1e-8},
    )
    return max_beta * math.exp(solution.x)
