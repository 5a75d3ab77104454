"""Grades the test of the innovations, and names the signals that are most at odds."""

import logging
import math

import numpy as np

from monitor.checks.context import Context
from monitor.checks.model.innovation_test import InnovationTest
from monitor.checks.model.innovations import Innovations
from monitor.checks.model.inputs import InputStreams
from monitor.checks.model.settings import ModelSettings
from monitor.checks.threshold import WARNING_LEVEL, WARNING_SEVERITY, Condition, ThresholdCheck
from monitor.core.check import Index
from monitor.core.clock import GAP_PERIODS
from monitor.core.findings import OK, Assessment, Rank
from monitor.core.samples import Flag, Sample
from monitor.core.saving import fields

log = logging.getLogger("profust")

NAME, INNOVATION_PREFIX = "model", "innovation_"
_WARNING_LEVEL = WARNING_LEVEL  # compiled, the private names are C constants
_GAP_PERIODS = GAP_PERIODS
# The ratio at which the PPR is 0. It is critical from 2.9, which only a gross misfit reaches.
_LIMIT_RATIO = 6.0
_NAMED_SHARE = 0.7  # of the worst signal's ratio, from which another is named too
_STILL_NAMED_SHARE = 0.5  # and down to which it stays so
_MOST_NAMED = 3
_RECORDS_TO_WAIT = 100  # with a test overdue, more than those with a test, before that is logged
_OVERDUE_PERIODS = 1.5
_TESTS_TO_FIT = 32  # after which a misfit is new, and not the model's own: one window of squares


def fault_named_flag(sample: Sample) -> Flag:
    """While it is set, a fault has been isolated, and its size says how grave the misfit is."""
    return sample.flag("fault_named")


class ModelCheck(ThresholdCheck):
    saved = ThresholdCheck.saved | fields(
        "innovations",
        "test",
        "tested_at",
        "has_new_test",
        "latest",
        "named",
        "tests_passed",
        "tests_since",
    )

    def __init__(self, context: Context, innovations: Innovations, test: InnovationTest) -> None:
        self.innovations, self.test, self.signals_tested = innovations, test, innovations.signals
        self.per_hour = context.settings(ModelSettings).false_alarms_per_hour
        self.vehicle, self.stale_after = context.vehicle, context.stream.stale_after
        self.published = [Index(INNOVATION_PREFIX + each.name) for each in innovations.signals]
        self.misfit = Condition("", rank=Rank.CONSEQUENCE)
        ThresholdCheck.__init__(
            self, NAME, context, [self.misfit], innovations.signals, outputs=self.published
        )
        # What is saved is of use only for the same signals, should the model be learnt anew.
        self.checkpoint_key = " ".join([NAME, *[each.name for each in innovations.signals]])
        self.fault_named = fault_named_flag(context.sample)
        self.latest = np.full(len(self.published), math.nan)  # each signal's last innovation
        self.scaled = np.zeros(len(self.published))  # those in hand, with the noise margin allowed
        self.tested_at, self.has_new_test, self.untested_records = -math.inf, False, 0
        self.named: list[int] = []  # the signals in the finding
        self.tests_passed = 0  # up to the last evaluation that raised no alarm
        self.tests_since, self.has_advised, self.has_logged_untested = 0, False, False
        self.inputs = context.find(InputStreams)
        self.missing_inputs: list[str] = []

    def restart(self, sample: Sample) -> None:
        ThresholdCheck.restart(self, sample)
        self.innovations.restart(sample)
        self.tested_at = sample.t
        if not sample.resumes_work:
            self._forget()

    def read(self, sample: Sample) -> None:
        innovations = self.innovations
        if not (innovations.update(sample) and sample.is_working):
            return
        self.test.set_rate(self.per_hour, innovations.period)
        for i in range(len(self.latest)):
            self.scaled[i] = innovations.values[i] / math.sqrt(innovations.margins[i])
            if not math.isnan(innovations.values[i]):
                self.latest[i] = innovations.values[i]
        self.test.update(self.scaled)
        self.tested_at, self.has_new_test = sample.t, True
        self.tests_since += 1

    def evaluate(self, assessment: Assessment) -> None:
        t = assessment.t
        if self.has_new_test:
            self.has_new_test, self.untested_records = False, max(self.untested_records - 1, 0)
            self._forget_silent_signals(t)
            self._grade_ratio(t, self.test.take_ratio())
        elif not assessment.is_working:
            self._forget()
        else:
            self._wait(t - self.tested_at, self.innovations.period)
        if self.misfit.severity > _WARNING_LEVEL:
            self._name_signals()
        if self.named and self.finding is None:
            names = ", ".join([self.signals_tested[i].name for i in self.named])
            self.misfit.text = f"{names} at odds with the model"
            if self.missing_inputs:
                self.misfit.text += f", which has no data for {', '.join(self.missing_inputs)}"

    def publish(self, assessment: Assessment) -> None:
        for i in range(len(self.latest)):
            self.published[i].value = self.latest[i]
        if self.group.alarm is OK and self.named and self.suspect < 0:
            self.named = []

    def _grade_ratio(self, t: float, ratio: float) -> None:
        """The severity reaches the level of a warning just as the ratio reaches 1."""
        severity = ratio - 1.0 + _WARNING_LEVEL
        self.tests_passed += 0 if ratio > 1.0 else self.tests_since
        self.tests_since = 0
        if ratio > 1.0:
            slope = (1.0 - _WARNING_LEVEL) / (_LIMIT_RATIO - 1.0)
            severity = _WARNING_LEVEL + slope * (ratio - 1.0)
            if self._may_be_harmless():
                severity = min(severity, WARNING_SEVERITY)
        self.misfit.update(t, severity)

    def _may_be_harmless(self) -> bool:
        """Whether a misfit's size says nothing of how grave it is. It notes any missing inputs."""
        missing = self.inputs.missing() if self.inputs else []
        if missing != self.missing_inputs:
            self.missing_inputs, self.finding = missing, None
        if self.fault_named.is_set or missing:
            return True
        has_never_fitted = self.tests_passed < _TESTS_TO_FIT
        if has_never_fitted and not self.has_advised:
            self.has_advised = True
            log.warning(
                "%s: the readings have not fitted the model from the start. If the plant is "
                "healthy, mend the model, run `profust calibrate --config`, or set `enabled = "
                "false` under [model]",
                self.vehicle,
            )
        return has_never_fitted

    def _forget(self) -> None:
        self.test.reset()
        self.misfit.reset()
        self.latest[:] = math.nan
        self.has_new_test = False

    def _forget_silent_signals(self, t: float) -> None:
        """Their innovations are no longer published. Their evidence stands until they come back."""
        for i in range(len(self.latest)):
            signal = self.signals_tested[i]
            if t - signal.given_at > max(self.stale_after, _GAP_PERIODS * signal.period):
                self.latest[i] = math.nan

    def _wait(self, silence: float, period: float) -> None:
        """There has been no test for `silence` seconds, where one is due every `period`."""
        # An alarm stands until readings fit again.
        if silence > max(self.stale_after, _GAP_PERIODS * period) and self.group.alarm is OK:
            self._forget()
        if silence > max(self.stale_after, _OVERDUE_PERIODS * period) and period > 0.0:
            self.untested_records += 1
        if self.untested_records == _RECORDS_TO_WAIT and not self.has_logged_untested:
            self.has_logged_untested = True
            log.warning(
                "%s: the kind `model` is mostly not watched, as it lacks a signal, "
                "or readings every %.3g s",
                *(self.vehicle, period),
            )

    def _name_signals(self) -> None:
        """Worst first. Those named stay in their order, so that the cause does not flicker."""
        ratios = [self.test.ratio_of(i) for i in range(len(self.latest))]
        order = np.argsort(ratios)[::-1][:_MOST_NAMED].tolist()
        highest = ratios[order[0]]
        kept = [i for i in self.named if ratios[i] >= _STILL_NAMED_SHARE * highest]
        new = [i for i in order if ratios[i] >= _NAMED_SHARE * highest and i not in kept]
        named = (kept + new)[:_MOST_NAMED]
        if named != self.named:
            self.named, self.finding = named, None
