"""Finds the faults that act on the plant in the same way, such as a pump's gain and its command.

Only the shape of a drift could tell such faults apart, and that is not known beforehand.
"""

from collections.abc import Sequence

import numpy as np

from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.faults.faulty_plant import FaultyPlant
from monitor.checks.faults.history import History
from monitor.core.plant import Model
from monitor.core.saving import fields

# Of 1 − cos² between two effects. The grid's finite differences leave less than this.
_TOLERANCE = 1e-5
_LEAST_VARIANCE = 1e-24


class Equivalence:
    """It sums the products of the faults' effects on the next state and on the outputs."""

    saved = fields("products", "weights")

    def __init__(self, model: Model, faults: Sequence[DeclaredFault], history: History) -> None:
        self.history, self.max_step, self.R = history, model.max_step, model.R.copy()
        self.plants = [FaultyPlant(model, fault) for fault in faults]
        self.x = np.zeros(len(model.states))
        self.effects = np.zeros((len(faults), len(model.states) + len(model.outputs)))
        self.weights = np.zeros(len(model.states) + len(model.outputs))  # inverse variances
        self.products = np.zeros((len(faults), len(faults)))

    def reset(self) -> None:
        self.products[:, :] = 0.0
        size = len(self.x)
        for i in range(len(self.weights)):
            variance = self.history.ekf.P[i, i] if i < size else self.R[i - size, i - size]
            self.weights[i] = 1.0 / max(variance, _LEAST_VARIANCE)

    def probe(self, at: int) -> None:
        """Add the effects at the state and the input of a row of the history."""
        history, size = self.history, len(self.x)
        if not history.intervals[at] > 0.0:
            return
        for k in range(len(self.plants)):
            plant = self.plants[k]
            for i in range(size):
                self.x[i] = history.states[at, i]
            plant.measure(self.x, 0.0)
            if plant.has_grid:
                dt = min(history.intervals[at], self.max_step)
                plant.step(self.x, 0.0, history.inputs, at, dt)
            for i in range(len(self.weights)):
                effect = plant.D[i] if i < size else plant.E[i - size]
                if not abs(effect) < 1e50:
                    return
                self.effects[k, i] = effect
        for j in range(len(self.plants)):
            for k in range(len(self.plants)):
                for i in range(len(self.weights)):
                    self.products[j, k] += self.weights[i] * self.effects[j, i] * self.effects[k, i]

    def holds(self, one: int, other: int) -> bool:
        product = self.products[one, other]
        bound = self.products[one, one] * self.products[other, other]
        return bool(product * product > (1.0 - _TOLERANCE) * bound)
