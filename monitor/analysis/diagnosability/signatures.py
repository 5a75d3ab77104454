"""What a step of each declared fault would add to the normalised innovations of a healthy run."""

import logging
import math

import numpy as np

from monitor.analysis.diagnosability.excitation import Excitation
from monitor.checks.faults.bank import PROBE_ROWS
from monitor.checks.faults.check import FaultCheck
from monitor.checks.faults.correlation import CorrelationTest
from monitor.checks.faults.equivalence import Equivalence
from monitor.checks.faults.history import ROWS
from monitor.checks.faults.hypothesis import Hypothesis
from monitor.config.assemble import assemble
from monitor.config.checked import Config
from monitor.errors import InputError

log = logging.getLogger("profust")

_ONSET_ROW = 100  # by which the filters have settled
_LEAST_ROWS = 50  # after the onset
_MOST_ROWS = 20_000  # which is a little over the detector's longest window


class Signatures:
    """`values` (faults, rows, outputs) are for a change of 1, and are NaN with no reading."""

    def __init__(self, config: Config, excitation: Excitation) -> None:
        pipeline = assemble(config, "")
        if (check := pipeline.find(FaultCheck)) is None:
            raise InputError("faults: a check or a variable of yours has taken that kind's keys")
        model, history = config.model, check.history
        self.history, self.noise_margin = history, check.noise_margin
        self.equivalence = Equivalence(model, config.faults, history)
        filters = [Hypothesis(model, each, history, 1.0, False) for each in config.faults]
        values, intervals, inputs, states, row, has_fitted = [], [], [], [], 0, True
        for number in range(len(excitation.rows)):
            pipeline.update_table(excitation.keys, excitation.rows[number : number + 1])
            has_fitted = has_fitted and check.bank.first < 0
            while row < history.decided():
                at = row % ROWS
                self._take(filters, row)
                if row >= _ONSET_ROW:
                    values.append([np.array(each.signature) for each in filters])
                    intervals.append(history.intervals[at])
                    inputs.append(np.array(history.inputs[at]))
                    states.append(np.array(history.states[at]))
                row += 1
            if len(values) >= _MOST_ROWS:
                break
        if sum(not np.isnan(each).all() for each in values) < _LEAST_ROWS:
            raise InputError(
                f"the run is too short: it needs {_ONSET_ROW + _LEAST_ROWS} samples with "
                f"{' or '.join(model.outputs)}, after the filter has settled"
            )
        if not has_fitted and excitation.is_recorded:
            log.warning("a fault is named in the recording, so these figures may be off")
        self.values = np.ascontiguousarray(np.swapaxes(values, 0, 1))
        self.times = np.cumsum(np.nan_to_num(intervals))  # s since the onset
        self.inputs, self.states, self.threshold = inputs, states, check.detector.threshold
        flat = np.nan_to_num(self.values).reshape(len(filters), -1)
        # The χ² that a change of 1 brings on the diagonal, in the monitor's own units.
        self.information = flat @ flat.T / self.noise_margin

    def detection_time(self, fault: int, change: float) -> float:
        """Seconds until the monitor's own detector would fire with no noise, or inf."""
        detector = CorrelationTest(self.history, self.noise_margin)
        detector.threshold = self.threshold
        inputs, states = np.asarray(self.history.inputs), np.asarray(self.history.states)
        innovations = change * self.values[fault]
        is_wild = (innovations**2 > self.noise_margin * self.threshold).any(axis=1).tolist()
        for row, each in enumerate(innovations):
            inputs[0], states[0] = self.inputs[row], self.states[row]
            if detector.add(each, 0) or is_wild[row]:
                return float(self.times[row])
        return math.inf

    def _take(self, filters: list[Hypothesis], row: int) -> None:
        at = row % ROWS
        for each in filters:
            if row == 0:
                each.start(at)
                continue
            if row == _ONSET_ROW:
                each.onsets.keep_best()
            each.take(at)
        if row == _ONSET_ROW:
            self.equivalence.reset()
        if row >= _ONSET_ROW and row % PROBE_ROWS == 0:
            self.equivalence.probe(at)
