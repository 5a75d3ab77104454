"""Draws a fault's ellipsoids and limits, projected on a plane of two states."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

_SETS = (
    ("before", "before the fault", "C0"),
    ("invariant", "invariant after it", "C1"),
    ("covered", "covered", "C2"),
)
_MAX_PLANES = 4


def planes(drawing: Mapping[str, Any]) -> Sequence[tuple[int, ...]]:
    """The pairs of states to plot against each other, in the order of the model."""
    count = len(drawing["states"])
    if count == 1:
        return [(0,)]
    return [(min(first, count - 2), min(first + 1, count - 1)) for first in range(0, count, 2)][
        :_MAX_PLANES
    ]


def draw_projection(axes: Axes, drawing: Mapping[str, Any], plane: tuple[int, ...]) -> None:
    angles = np.linspace(0, 2 * np.pi, 121)
    for row, (key, label, colour) in enumerate(_SETS):
        if key not in drawing:
            continue
        centre = np.array(drawing[key]["centre"])[list(plane)]
        widths, directions = np.linalg.eigh(np.array(drawing[key]["shape"])[np.ix_(plane, plane)])
        root = directions * np.sqrt(np.maximum(widths, 0))
        if len(plane) == 1:
            axes.plot(
                centre + root[0] * [-1, 1],
                [-row, -row],
                color=colour,
                linewidth=8,
                label=label,
                solid_capstyle="butt",
            )
            axes.set(yticks=[], ylim=(-2.6, 0.6))
            continue
        x, y = centre[:, None] + root @ [np.cos(angles), np.sin(angles)]
        if key == "covered":
            axes.fill(x, y, color=colour, alpha=0.3, linewidth=0, label=label)
        else:
            axes.plot(x, y, color=colour, label=label)
    _draw_limits(axes, np.array(drawing["limits"]), plane)
    for name, state in zip(("xlabel", "ylabel"), plane, strict=False):
        axes.set(**{name: drawing["states"][state][:40]})


def _draw_limits(axes: Axes, limits: Any, plane: tuple[int, ...]) -> None:
    """Draws the limits on the states of `plane` alone, since only those are lines in it."""
    in_plane = limits[~np.delete(limits, plane, axis=1).any(axis=1)][:, list(plane)]
    for number, normal in enumerate(
        np.pad(np.vstack((in_plane, -in_plane)), ((0, 0), (0, 2 - len(plane))))
    ):
        style: Any = {
            "color": "C3",
            "linestyle": "--",
            "linewidth": 1,
            "label": "" if number else "limits",
        }
        if not normal[1]:
            axes.axvline(1 / normal[0], **style)
        elif not normal[0]:
            axes.axhline(1 / normal[1], **style)
        else:
            axes.axline((1 / normal[0], 0), (0, 1 / normal[1]), **style)
