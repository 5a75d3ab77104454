"""Looks up the offline reliability of a mission, for the mode that is diagnosed now."""

import math
from collections.abc import Sequence

from monitor.checks.rotors.check import RotorCheck
from monitor.core.check import Check, Index
from monitor.core.findings import CRITICAL, STALE, Assessment


class Mission(Check):
    """With a weak rotor, the mode is the faulty one that is nearest in effectiveness.

    There is no figure where the model has no such mode, where data is missing, or where something
    other than a rotor is critical. So it needs the final status, and comes last.
    """

    kind = "mission"

    def __init__(self, modes: Sequence[tuple[float, float]], rotors: RotorCheck | None) -> None:
        """Each mode is an effectiveness and a mission's reliability; the first is healthy."""
        self.healthy, self.weak_modes, self.rotors = modes[0][1], modes[1:], rotors
        self.reliability = Index("mission_reliability")
        self.indices = [self.reliability]

    def assess(self, assessment: Assessment) -> None:
        self.reliability.value = math.nan
        if assessment.status is STALE:
            return
        weakest = None if self.rotors is None else self.rotors.named_rotor()
        if weakest is None:
            if assessment.status is not CRITICAL:
                self.reliability.value = self.healthy
            return
        nearest = math.inf
        for effectiveness, reliability in self.weak_modes:
            gap = abs(effectiveness - weakest.published.value)
            if gap < nearest:
                nearest, self.reliability.value = gap, reliability
