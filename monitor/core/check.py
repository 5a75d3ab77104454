"""The unit of extension: a check reads signals, and gives indices and findings."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any, cast

from monitor.core.findings import Assessment
from monitor.core.samples import Label, Sample, plain


class Index:
    """A number in the health records, under `key`. It is left out while its `value` is NaN.

    `unit` and `trend` are for a user's check, which has no other declaration: pages show the unit,
    and with `trend` the logbook keeps its highest values.
    """

    def __init__(self, key: str, whole: bool = False, unit: str = "", trend: bool = False) -> None:
        self.key, self.is_whole = sys.intern(plain(key)), whole
        self.unit, self.trend = unit, trend
        self.value = math.nan


class Check:
    """Each vehicle has its own checks. Every member has a default, so override only what is needed.

    - `kind` names its findings.
    - `signals` names the numbers that it reads from samples.
    - `indices` and `labels` hold the numbers and texts that it adds to each record.
    - `gauges` holds the quantities that it grades on the sliding window.
    - `saved` names the attributes that a checkpoint keeps, and `learnt` those of its keys that are
      still valid when the variables or the timing of evaluations have changed.
    - `checkpoint_key` names its state, where `kind` would not tell it from another check's.

    A check never writes to another. It passes a result on through the sample or the assessment.
    """

    # Cython warns of an annotation here, so these are cast to their types.
    kind = checkpoint_key = ""
    signals = cast("Sequence[str]", ())
    indices = cast("Sequence[Index]", ())
    labels = cast("Sequence[Label]", ())
    gauges = cast("Sequence[Any]", ())
    saved = cast("Sequence[str] | Mapping[str, str]", ())
    learnt = cast("Sequence[str]", ())

    def screen(self, sample: Sample) -> None:
        """Look at a sample after the filter's prediction, and before it is corrected."""

    def restart(self, sample: Sample) -> None:
        """The filter starts afresh with this sample, as after a break or when it has diverged."""

    def observe(self, sample: Sample) -> None:
        """Take a sample, after the filter has."""

    def assess(self, assessment: Assessment) -> None:
        """Bring the indices up to date and add any findings, for a record that is due."""
