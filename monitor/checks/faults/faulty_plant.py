"""The plant with one fault of any size, linearised in its state and in that size."""

import math
from typing import Any

import numpy as np

from monitor.checks.faults.declared import DeclaredFault, grid_change
from monitor.core.numerics import Array, difference
from monitor.core.plant import Model
from monitor.core.plant_calls import PlantCalls
from monitor.core.saving import fields

_MOST_MOVES = 5  # points of the grid in one step, so that one wild estimate builds no wild plant
_KEPT_POINTS = 32


class PlantAtSize:
    """The plant at one point of a fault's grid, with the arrays that it reads and writes."""

    def __init__(self, model: Model, change: float, actuator: int) -> None:
        """`actuator` is the position of the input whose effectiveness has changed, or -1."""
        size = len(model.states)
        self.change, self.actuator = change, actuator
        self.x, self.x_next = np.zeros((2, size))
        self.u, self.y = np.zeros(len(model.inputs)), np.zeros(len(model.outputs))
        self.F, self.Q = np.zeros((2, size, size))
        self.H = np.array(model.measure(model.x0)[1], dtype=float, order="C")
        arrays = list(map(np.asarray, [self.x, self.u, self.x_next, self.F, self.Q]))
        self.calls = None if model.has_kernel else PlantCalls(model, *arrays)
        kernel: Any = self.calls or model.plant.make_kernel(*arrays)
        self.step_plant = kernel.step
        self.is_measured_linearly = model.has_kernel or not hasattr(model.plant, "measure")

    def step(self, x: Array, inputs: Array, at: int, dt: float) -> None:
        for j in range(len(self.u)):
            self.u[j] = inputs[at, j] * (1.0 + self.change if j == self.actuator else 1.0)
        self.F[:, :] = 0.0
        self.Q[:, :] = 0.0
        for i in range(len(x)):
            self.x[i] = self.x_next[i] = x[i]
            self.F[i, i] = 1.0
        try:
            self.step_plant(dt)
        except Exception:  # as a state of NaN, it restarts the filter of this fault alone
            self.x_next[:] = math.nan

    def measure(self, x: Array) -> None:
        if self.calls is not None and not self.is_measured_linearly:
            try:
                self.calls.measure(x, self.y, self.H)
            except Exception:
                self.y[:] = math.nan
            return
        for i in range(len(self.y)):
            self.y[i] = 0.0
            for j in range(len(x)):
                self.y[i] += self.H[i, j] * x[j]


class FaultyPlant:
    """It interpolates between the two points of the grid that lie either side of the change.

    `step` sets F, Q and D = ∂f/∂change, and `measure` sets y, H and E = ∂h/∂change.
    """

    saved = fields("point")

    def __init__(self, model: Model, fault: DeclaredFault | None) -> None:
        size, outputs = len(model.states), len(model.outputs)
        self.model, self.fault = model, fault
        self.state_angles = model.state_angles.astype(np.uint8)
        self.output_angles = model.output_angles.astype(np.uint8)
        self.F, self.Q = np.zeros((2, size, size))
        self.H, self.D = np.zeros((outputs, size)), np.zeros(size)
        self.y, self.E = np.zeros((2, outputs))
        self.has_grid = fault is not None and fault.part != "sensor"
        self.is_parameter = fault is not None and fault.part == "parameter"
        if fault is not None and not self.has_grid:
            np.asarray(self.E)[fault.position] = fault.scale
        self.plants: dict[int, PlantAtSize | None] = {}
        self.lower = self.upper = PlantAtSize(model, 0.0, -1)
        self.selected = math.nan  # the point of `lower`
        self.reset()

    def reset(self) -> None:
        """`point` is the lower one. A parameter may already be the highest that is allowed."""
        self.point = -1 if self.has_grid and self._plant_at(1) is None else 0

    def step(self, x: Array, change: float, inputs: Array, at: int, dt: float) -> None:
        """Advance `x` in place, under the row `at` of `inputs`."""
        weight = self._select(change)
        lower, upper, share = self.lower, self.upper, min(max(weight, 0.0), 1.0)
        lower.step(x, inputs, at, dt)
        if self.has_grid:
            upper.step(x, inputs, at, dt)
        for i in range(len(x)):
            x[i] = lower.x_next[i]
            if self.has_grid:
                gap = difference(upper.x_next[i], lower.x_next[i], self.state_angles[i])
                x[i] += weight * gap
                self.D[i] = gap / (upper.change - lower.change)
            for j in range(len(x)):
                self.F[i, j] = lower.F[i, j] + share * (upper.F[i, j] - lower.F[i, j])
                self.Q[i, j] = lower.Q[i, j] + share * (upper.Q[i, j] - lower.Q[i, j])

    def measure(self, x: Array, change: float) -> None:
        weight = self._select(change)
        lower, upper = self.lower, self.upper if self.is_parameter else self.lower
        lower.measure(x)
        if self.is_parameter:
            upper.measure(x)
        for i in range(len(self.y)):
            if self.is_parameter:
                gap = difference(upper.y[i], lower.y[i], self.output_angles[i])
                self.E[i] = gap / (upper.change - lower.change)
            self.y[i] = lower.y[i] + self.E[i] * (change - lower.change)
            for j in range(len(x)):
                self.H[i, j] = lower.H[i, j] + weight * (upper.H[i, j] - lower.H[i, j])

    def _select(self, change: float) -> float:
        """Move towards `change`, and give its place: 0 at the lower point, and 1 at the upper."""
        if not self.has_grid:
            return 0.0
        if self.selected != self.point and not self._move_to(self.point):
            self.reset()  # a checkpoint is of a plant that allowed other values
            self._move_to(self.point)
        for _ in range(_MOST_MOVES):
            if self.lower.change <= change <= self.upper.change:
                break
            if not self._move_to(self.point + (1 if change > self.upper.change else -1)):
                break
        return (change - self.lower.change) / (self.upper.change - self.lower.change)

    def _move_to(self, point: int) -> bool:
        lower, upper = self._plant_at(point), self._plant_at(point + 1)
        if lower is None or upper is None:
            return False
        self.lower, self.upper, self.point, self.selected = lower, upper, point, point
        return True

    def _plant_at(self, point: int) -> PlantAtSize | None:
        if point not in self.plants and self.fault is not None:
            if len(self.plants) >= _KEPT_POINTS:
                del self.plants[next(iter(self.plants))]
            model = self.fault.model_at(point, self.model)
            self.plants[point] = (
                PlantAtSize(model, grid_change(point), self.fault.position) if model else None
            )
        return self.plants[point]
