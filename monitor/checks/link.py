"""A lost radio, and any failsafe that the autopilot declares."""

from monitor.checks.watch import WARNS, Concern, Watch
from monitor.core.findings import Rank
from monitor.core.grading import Grading
from monitor.core.samples import Sample


class LinkCheck(Watch):
    def __init__(self, sample: Sample, grading: Grading) -> None:
        self.radio_lost, self.failsafe = sample.claim(("radio_lost", "failsafe"))
        self.unheard = Concern("radio lost", 0.0, WARNS)
        self.declared = Concern("the autopilot is in failsafe", 0.0, WARNS - 0.1)
        Watch.__init__(self, "link", [self.unheard, self.declared], [], grading)
        self.saved += ("had_radio",)
        self.forget()

    def forget(self) -> None:
        self.had_radio = False

    def rank(self) -> Rank:
        """A failsafe answers some other fault."""
        return Rank.ROOT if self.blamed == 0 else Rank.SYMPTOM

    def feel(self, sample: Sample) -> None:
        if self.radio_lost.is_given:  # one that takes off with no radio is meant to fly without
            is_lost = self.radio_lost.value != 0.0
            self.had_radio = not is_lost or (self.had_radio and sample.is_working)
            self.unheard.feel(sample.t, 1.0 if is_lost and self.had_radio else -1.0)
        if self.failsafe.is_given:
            self.declared.feel(sample.t, 1.0 if self.failsafe.value else -1.0)
