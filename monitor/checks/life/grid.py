"""Integrates a posterior over two parameters, on a grid that is refined where the mass is."""

from collections.abc import Callable

import numpy as np

from monitor.core.numerics import Array

# A cell is a row: its centre in both parameters, its width in both, and the log of its prior mass.
# Any further columns are the caller's own.
FIRST, SECOND, FIRST_WIDTH, SECOND_WIDTH, LOG_MASS = range(5)
_SPLIT = 16  # the cells that are split in one round
_THIRDS = np.array([(first, second) for first in (-1, 0, 1) for second in (-1, 0, 1)]) / 3
_RESOLVED = 0.06  # of the posterior: once no cell holds more, the grid is fine enough


def regular_cells(first: Array, second: Array, mass: float) -> Array:
    """The cells between these edges, which share `mass` equally. Equal edges fix a parameter."""
    centres = np.meshgrid(*[(edges[1:] + edges[:-1]) / 2 for edges in (first, second)])
    widths = np.meshgrid(np.diff(first), np.diff(second))
    log_mass = np.full(centres[0].shape, np.log(mass / centres[0].size))
    return np.column_stack([each.ravel() for each in (*centres, *widths, log_mass)])


def log_sum(logs: Array) -> Array:
    """log Σ exp, over the first axis."""
    most = np.maximum(logs.max(axis=0), -1e300)
    return np.asarray(most + np.log(np.exp(logs - most).sum(axis=0) + 1e-300))


def refined(
    cells: Array, log_density: Callable[[Array], Array], rounds: int
) -> tuple[Array, Array]:
    """The finer cells, and the log of each one's mass times its density."""
    scores = cells[:, LOG_MASS] + log_density(cells)
    for _ in range(rounds):
        if np.exp(scores.max() - log_sum(scores)) < _RESOLVED:
            break
        order = np.argsort(scores, kind="stable")
        kept, parts = order[:-_SPLIT], np.repeat(cells[order[-_SPLIT:]], len(_THIRDS), axis=0)
        parts[:, :2] += parts[:, 2:4] * np.tile(_THIRDS, (_SPLIT, 1))
        parts[:, 2:4] /= 3
        parts[:, LOG_MASS] -= np.log(len(_THIRDS))
        cells = np.vstack([cells[kept], parts])
        scores = np.concatenate([scores[kept], parts[:, LOG_MASS] + log_density(parts)])
    return cells, scores
