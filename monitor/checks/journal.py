"""Passes the autopilot's flight mode and its own messages on to the records."""

from monitor.core.check import Check
from monitor.core.findings import Assessment
from monitor.core.samples import Label, Sample

_LONGEST_MODE, _LONGEST_MESSAGE = 40, 500  # characters


class Journal(Check):
    """A mode holds until the next. A message is in one record alone."""

    kind = "journal"
    saved = ("waiting",)

    def __init__(self, sample: Sample) -> None:
        self.said_mode, self.said = sample.claim_label("mode"), sample.claim_label("message")
        self.mode, self.message = Label("mode"), Label("message")
        self.labels = [self.mode, self.message]
        self.waiting: str | None = None

    def observe(self, sample: Sample) -> None:
        if self.said.text is not None:
            told = f"{self.waiting}; {self.said.text}" if self.waiting else self.said.text
            self.waiting, self.said.text = told[:_LONGEST_MESSAGE] or None, None

    def assess(self, assessment: Assessment) -> None:
        mode = self.said_mode.text
        if mode is not self.mode.text:
            self.mode.text = mode if mode is None or len(mode) <= _LONGEST_MODE else None
        self.message.text, self.waiting = self.waiting, None
