"""The readings of a variable that is measured directly, as offsets from its setpoint.

A filter that is tuned on steady data trails wear that speeds up. A life that was fitted to its
estimate would be too long, and the estimate's smoothness would make the interval narrow.
"""

import math

import numpy as np

from monitor.core.estimator import Estimator, InnovationGate
from monitor.core.numerics import difference
from monitor.core.saving import fields
from monitor.core.tracking import TrackedVariable


class DirectReadings:
    """Averages those that pass the gate between two evaluations."""

    saved = fields("total", "count")

    def __init__(self, variable: TrackedVariable, gate: InnovationGate) -> None:
        self.variable, self.gate = variable, gate
        self.total = self.count = 0.0

    def observe(self) -> None:
        if self.gate.has_passed and not math.isnan(self.variable.gauge.offset):
            self.total += self._latest()
            self.count += 1.0

    def take_mean(self) -> float:
        """With no new reading, it is the last."""
        mean = self.total / self.count if self.count > 0.0 else self._latest()
        self.total = self.count = 0.0
        return mean

    def _latest(self) -> float:
        residual = difference(self.gate.accepted, self.variable.read_estimate, self.gate.is_angle)
        return self.variable.gauge.offset + residual


def direct_readings(variable: TrackedVariable, estimator: Estimator) -> DirectReadings | None:
    """None unless an output is the variable itself."""
    model, name = estimator.model, variable.gauge.name
    outputs, state = model.observing_outputs(name), model.states.index(name)
    # A nonlinear output may equal the state only at first, so there its name must say so too.
    if len(outputs) != 1 or not (name in model.outputs or hasattr(model.plant, "output_matrix")):
        return None
    predicted, jacobian = model.measure(model.x0)
    is_direct = np.allclose(jacobian[outputs[0]], np.arange(len(model.states)) == state, atol=1e-6)
    if not (is_direct and math.isclose(predicted[outputs[0]], model.x0[state])):
        return None
    return DirectReadings(variable, estimator.gates[outputs[0]])
