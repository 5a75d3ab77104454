"""The recent samples, from which the bank of filters is run once a mismatch has been detected."""

import math

import numpy as np

from monitor.core.estimator import Estimator, InnovationGate
from monitor.core.numerics import difference
from monitor.core.saving import fields

ROWS = _ROWS = 1024  # compiled, the private name is a C constant
_LOOK_AHEAD = 3  # rows that tell a wild reading from the first of a step
_LONGEST_WAIT = 256  # rows for which the gate's verdict on a reading is awaited


class History:
    """Rings of rows, in which row k of the stream is at `k % ROWS`.

    The gate sets aside the first readings of a step as it does outliers. They show the onset, so
    they are kept until the gate has decided, and blanked only if they were outliers.
    """

    saved = fields("intervals", "inputs", "states", "readings", "count", "set_aside_from")

    def __init__(self, estimator: Estimator) -> None:
        self.ekf, self.gates = estimator.ekf, estimator.gates
        self.intervals = np.zeros(ROWS)  # s since the row before, or NaN after a break
        self.inputs = np.zeros((ROWS, len(estimator.inputs)))  # in force over that interval
        self.states = np.zeros((ROWS, self.ekf.size))  # as the plant's own filter estimated them
        self.readings = np.zeros((ROWS, len(self.gates)))  # NaN where there is none
        self.count = 0
        self.set_aside_from = np.full(len(self.gates), -1, dtype=np.int64)  # a row, or -1
        # Of the last row: the normalised innovation of each reading that passed, or NaN.
        self.innovations = np.zeros(len(self.gates))
        self.step_nis = 0.0  # the highest sum of NIS over the readings that make up one step

    def add(self, interval: float) -> int:
        """Keep the sample in hand, and give its place in the rings."""
        at = self.count % _ROWS
        self.intervals[at], self.step_nis = interval, 0.0
        for j in range(len(self.ekf.u)):
            self.inputs[at, j] = self.ekf.u[j]
        for j in range(self.ekf.size):
            self.states[at, j] = self.ekf.x[j]
        for i in range(len(self.gates)):
            gate = self.gates[i]
            self.readings[at, i] = gate.signal.value if gate.signal.is_given else math.nan
            self.innovations[i] = math.nan
            if gate.has_passed:
                self._pass(gate, i)
            elif gate.signal.is_given and self.set_aside_from[i] < 0:
                self.set_aside_from[i] = self.count
        self.count += 1
        return at

    def decided(self) -> int:
        """The first row that is not final. The last few are not, since the filters look ahead."""
        row = self.count - _LOOK_AHEAD
        for i in range(len(self.gates)):
            if self.set_aside_from[i] >= 0:
                row = min(row, max(self.set_aside_from[i], self.count - _LONGEST_WAIT))
        return row

    def nearest_ahead(self, at: int, output: int, value: float, is_angle: bool) -> float:
        """How near to `value` an output comes in the rows just after `at`; inf with no reading."""
        nearest = math.inf
        for row in range(at + 1, at + 1 + _LOOK_AHEAD):
            distance = abs(difference(self.readings[row % _ROWS, output], value, is_angle))
            nearest = distance if distance < nearest else nearest
        return nearest

    def _pass(self, gate: InnovationGate, output: int) -> None:
        innovation, readings = gate.innovation / math.sqrt(gate.variance), 1
        if self.set_aside_from[output] >= 0:
            first = max(self.set_aside_from[output], self.count - _LONGEST_WAIT)
            for row in range(first, self.count):
                if not gate.is_step:
                    self.readings[row % _ROWS, output] = math.nan
                readings += not math.isnan(self.readings[row % _ROWS, output])
            self.set_aside_from[output] = -1
        self.innovations[output] = innovation
        if readings * innovation * innovation > self.step_nis:
            self.step_nis = readings * innovation * innovation
