"""Tells when the filter does not know a plant's inputs, so that the plant is not blamed for it."""

import math

import numpy as np

from monitor.checks.context import Context
from monitor.core.check import Check
from monitor.core.clock import STALE_PERIODS
from monitor.core.samples import Flag, Sample
from monitor.core.saving import fields

# An input may be sent only when it changes. After so many with no pause, it is taken for a stream.
_STREAM_READINGS = 100
_STALE_PERIODS = STALE_PERIODS  # compiled, this is a C constant
_LOST_SAMPLE = 1.5  # sample periods; a longer interval has lost a sample


def input_missing_flag(sample: Sample) -> Flag:
    """While it is set, an input has never been given, or came as a stream and has stopped."""
    return sample.flag("input_missing")


def input_change_lost_flag(sample: Sample) -> Flag:
    """While it is set, an input has changed at an unknown time, among samples that were lost."""
    return sample.flag("input_change_lost")


class InputStreams(Check):
    checkpoint_key = "input streams"
    saved = fields("readings", "is_silent")

    def __init__(self, context: Context) -> None:
        self.inputs, self.ekf = context.estimator.inputs, context.estimator.ekf
        self.any_missing = input_missing_flag(context.sample)
        self.change_lost = input_change_lost_flag(context.sample)
        self.readings = np.zeros(len(self.inputs), dtype=np.intp)  # in a row, with no pause
        self.is_silent = np.zeros(len(self.inputs), dtype=np.uint8)

    def observe(self, sample: Sample) -> None:
        self.any_missing.is_set = self.change_lost.is_set = False
        for i in range(len(self.inputs)):
            signal = self.inputs[i]
            if signal.is_given:
                self.readings[i] = 1 if self.is_silent[i] else self.readings[i] + 1
                if sample.dt > _LOST_SAMPLE * sample.period and signal.value != self.ekf.u[i]:
                    self.change_lost.is_set = True
            self.is_silent[i] = abs(sample.t - signal.given_at) > _STALE_PERIODS * signal.period
            self.any_missing.is_set = self.any_missing.is_set or self._is_missing(i)

    def missing(self) -> list[str]:
        names = []
        for i in range(len(self.inputs)):
            if self._is_missing(i):
                names.append(self.inputs[i].name)
        return names

    def _is_missing(self, number: int) -> bool:
        if math.isnan(self.inputs[number].given_at):
            return True
        return bool(self.is_silent[number] and self.readings[number] >= _STREAM_READINGS)


def of_any_plant(context: Context) -> list[Check]:
    return [InputStreams(context)] if context.estimator.inputs else []
