"""Runs recordings through the core, and keeps what a calibration needs to see of them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.calibration.recordings import Recording
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.rotors.fdi import RotorFdi
from monitor.config.assemble import assemble
from monitor.config.load import Config
from monitor.core.check import Check
from monitor.core.findings import IDLE, Assessment, Status
from monitor.core.numerics import Array
from monitor.core.tracking import Tracking
from monitor.replay.runner import naming_the_file
from monitor.replay.unused_readings import check_units


@dataclass
class Evaluation:
    """What the monitor found at one time when it was not idle."""

    t: float
    status: Status
    kinds: set[str]  # of its findings
    causes: list[str]
    ppr: float
    rotor_ppr: float
    offsets: dict[str, float]  # of each variable and rotor
    stds: dict[str, float]
    pprs: dict[str, float]
    thrusts: list[float]  # commanded, in free flight


@dataclass
class DryRun:
    evaluations: list[Evaluation] = field(default_factory=list)

    def offsets(self, name: str) -> Array:
        """A variable's or a rotor's, at the evaluations when it was graded."""
        offsets = np.array([each.offsets[name] for each in self.evaluations])
        return np.asarray(offsets[np.isfinite(offsets)])

    def stds(self, name: str) -> Array:
        return np.array(
            [each.stds[name] for each in self.evaluations if math.isfinite(each.offsets[name])]
        )

    @property
    def thrusts(self) -> Array:
        """(evaluations, rotors), for the usual number of rotors."""
        usual = Counter(len(each.thrusts) for each in self.evaluations if each.thrusts).most_common(
            1
        )
        return np.array(
            [
                each.thrusts
                for each in self.evaluations
                if usual and len(each.thrusts) == usual[0][0]
            ]
        )


class _Recorder(Check):
    def __init__(self, run: DryRun, config: Config) -> None:
        self._run = run
        self.pipeline = assemble(config, "calibration", self)
        self._tracking, self._rotors = self.pipeline.find(Tracking), self.pipeline.find(RotorCheck)

    def assess(self, assessment: Assessment) -> None:
        if assessment.status is IDLE:
            return
        tracking, rotors = self._tracking, self._rotors
        assert tracking is not None
        gauges = [*tracking.gauges, *(rotors.gauges if rotors else ())]
        self._run.evaluations.append(
            Evaluation(
                t=assessment.t,
                status=assessment.status,
                kinds={finding.kind for finding in assessment.findings},
                causes=[finding.text for finding in assessment.findings],
                ppr=tracking.group.ppr,
                rotor_ppr=rotors.group.ppr if rotors else math.nan,
                offsets={gauge.name: gauge.offset for gauge in gauges},
                stds={gauge.name: gauge.std for gauge in gauges},
                pprs={gauge.name: gauge.ppr.value for gauge in gauges},
                thrusts=list(rotors.model.slow.thrusts[: rotors.motors.count])
                if isinstance(rotors, RotorFdi) and rotors.has_residual
                else [],
            )
        )


def dry_run(config: Config, recordings: Sequence[Recording]) -> DryRun:
    run = DryRun()
    for recording in recordings:
        texts = {"frame": recording.frame} if recording.frame else None
        monitor = _Recorder(run, config).pipeline
        monitor.update_table(recording.keys, recording.rows, texts)
        with naming_the_file(recording.path):
            check_units(monitor)
    return run
