"""Runs recordings through the core, and keeps what a calibration needs to see of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.calibration.recordings import Recording
from monitor.config.load import Config
from monitor.core.aircraft.rotors import set_frame
from monitor.core.alarms import IDLE
from monitor.core.evaluations import split_evaluations
from monitor.core.numerics import Array, Rows
from monitor.core.pipeline import Pipeline

_ROWS_AT_ONCE = 20


@dataclass
class Trial:
    ticks: Rows  # of the evaluations that are not idle
    marks: Rows
    thrusts: Array  # (moments, rotors): the commanded thrusts in free flight


def try_out(config: Config, recordings: Sequence[Recording]) -> Trial:
    evaluations, thrusts = [], []
    for recording in recordings:
        pipeline, rows = Pipeline(config), recording.arranged(config.sample_keys)
        rotors = pipeline.tracker.rotors
        if config.has_frame and recording.frame and not config.settings.airframe.frame:
            set_frame(rotors, recording.frame)
        weighed = 0.0
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            evaluations.append(pipeline.process(rows[start : start + _ROWS_AT_ONCE]))
            before, weighed = weighed, rotors.balance.state[0]["weighed"]
            if weighed > max(before, 1.0):
                thrusts.append(rotors.balance.thrust[: rotors.state[0]["count"]].copy())
    ticks, marks = split_evaluations(np.concatenate(evaluations))
    at_work = ticks["status"] != IDLE
    usual = Counter(map(len, thrusts)).most_common(1)
    alike = [each for each in thrusts if len(each) == usual[0][0]]
    return Trial(ticks[at_work], marks[at_work], np.array(alike))
