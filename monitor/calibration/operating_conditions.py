"""Finds the distinct operating conditions among healthy readings, by k-means."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.checks.life.health_index import Integers, nearest_condition
from monitor.core.numerics import Array

_MOST_CONDITIONS = 12
_MOST_ROWS = 2000
_LEAST_ROWS = 10  # of each condition
# Standard deviations between any two centres, along the line that joins them. Halving an even
# spread gives 3.5, and a normal one 2.7.
_LEAST_SEPARATION = 8.0
_SEPARATION_OF_OTHERS = 4.0  # the same, without the signal that differs most
_ITERATIONS = 8


def find_conditions(healthy: Array, units: Integers) -> tuple[Array, Array]:
    """The centres (conditions, signals), and the weights of the signals in a distance.

    `units` numbers the unit of each row. Clusters that no unit moves between are no conditions.
    """
    mean, std = np.nanmean(healthy, axis=0), np.nanstd(healthy, axis=0)
    weights = np.divide(1.0, std, out=np.zeros_like(std), where=std > 0)
    chosen = np.random.default_rng(0).permutation(len(healthy))[:_MOST_ROWS]
    rows, units = (healthy[chosen] - mean) * weights, units[chosen]
    centres = best = np.zeros((1, len(mean)))
    labels = np.zeros(len(rows), int)
    for _ in range(_MOST_CONDITIONS - 1):
        # The next centre starts far from the others, though not so far as to be an outlier.
        distances = np.nansum((rows - centres[labels]) ** 2, axis=1)
        seed = np.argsort(distances)[-min(_LEAST_ROWS, len(rows))]
        centres = np.vstack(
            [centres, np.where(np.isnan(rows[seed]), centres[labels[seed]], rows[seed])]
        )
        for _ in range(_ITERATIONS):
            labels = nearest_condition(rows, centres, np.ones(len(mean)))
            members = np.eye(len(centres))[labels].T
            centres = members @ np.nan_to_num(rows) / np.maximum(members @ np.isfinite(rows), 1)
        is_shared = len(set(zip(units, labels, strict=True))) >= 1.5 * len(set(units))
        if is_shared and _are_separate(rows, centres, labels):
            best = centres
    return mean + best * std, weights


def _are_separate(rows: Array, centres: Array, labels: Integers) -> bool:
    if np.bincount(labels, minlength=len(centres)).min() < _LEAST_ROWS:
        return False
    residuals = np.nan_to_num(rows - centres[labels])
    for one in range(len(centres)):
        for other in range(one):
            line, pair = centres[one] - centres[other], (labels == one, labels == other)
            if not _separation(line, residuals, pair) > _LEAST_SEPARATION:
                return False
            # Two values of one coarse signal are no conditions, unless other signals follow it.
            line[np.argmax(abs(line))] = 0.0
            if len(line) > 1 and not _separation(line, residuals, pair) > _SEPARATION_OF_OTHERS:
                return False
    return True


def _separation(line: Array, residuals: Array, members: Sequence[NDArray[np.bool_]]) -> float:
    return float(line @ line / (max(np.std(residuals[each] @ line) for each in members) + 1e-300))
