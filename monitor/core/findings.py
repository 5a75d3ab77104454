"""What checks find, and the one place where findings become a status and a cause."""

import math
from enum import IntEnum

from monitor.core.samples import plain
from monitor.core.saving import fields


class Status(IntEnum):
    """Its value is a record's `status_code`."""

    OK = 0
    WARNING = 1
    CRITICAL = 2
    STALE = 3
    IDLE = 4


class Rank(IntEnum):
    """Where a finding stands in the cause. Of one rank, the kind that came first leads."""

    ROOT = 0
    CONSEQUENCE = 1  # a fault that a root, if there is one, would bring about
    SYMPTOM = 2
    MISSING_DATA = 3


OK, WARNING, CRITICAL, STALE, IDLE = Status
STATUS_NAMES = tuple(status.name.lower() for status in Status)
CAUSE_KEYS = ("cause", "cause_kinds", "cause_statuses", "cause_part_kinds")
CAUSE_SEPARATOR = "; "

# The later one wins. Missing data hides a warning but never a failure, and nothing counts at rest.
_PRECEDENCE = (OK, WARNING, STALE, CRITICAL, IDLE)


class Finding:
    """One thing that is wrong. With the status OK, it only helps to explain other findings."""

    def __init__(
        self, kind: str, status: Status, text: str, rank: Rank = Rank.ROOT, component: int = 0
    ) -> None:
        """`component` is the number of the one of several like parts that it concerns, or 0."""
        self.kind, self.status, self.text, self.rank = kind, status, plain(text), rank
        self.component = component
        self.code, self.precedence = int(status), _PRECEDENCE.index(status)


class Assessment:
    """One evaluation, to which each check in turn adds what it finds."""

    saved = fields("arrivals")

    def __init__(self) -> None:
        self.t = math.nan  # seconds
        self.step = 0.0  # the usual seconds between evaluations
        self.is_working = False
        self.is_settled = False  # the filter has run for long enough since it last started
        self.kind = ""  # of the check whose turn it is
        self.has_coverage = False  # a check has graded enough to say ok with no variable graded
        self.lost_signals: tuple[str, ...] = ()  # those whose silence a finding has named
        self.explained_signals: tuple[str, ...] = ()  # a finding accounts for their being odd
        self.arrivals: list[str] = []  # the kinds of the findings, in the order that they came
        self.findings: list[Finding] = []
        self.status: Status = OK
        self.code = self._precedence = 0  # the status as a plain number, and its precedence
        self._explained: list[Finding] = []
        self._cause: dict[str, str] = {}

    def begin(self, t: float, step: float, is_working: bool, is_settled: bool) -> None:
        self.t, self.step, self.is_working, self.is_settled = t, step, is_working, is_settled
        self.has_coverage, self.lost_signals, self.explained_signals = False, (), ()
        self.status, self.code, self._precedence = OK, 0, 0
        if self.findings:
            self.findings = []

    def add(self, finding: Finding) -> None:
        self.findings.append(finding)
        if finding.precedence > self._precedence:
            self.status, self.code = finding.status, finding.code
            self._precedence = finding.precedence

    def warn(self, text: str) -> None:
        """Make the status at least `warning`, with `text` in the cause."""
        self.add(Finding(self.kind, WARNING, str(text) or self.kind))

    def fail(self, text: str) -> None:
        """Make the status `critical`, with `text` in the cause."""
        self.add(Finding(self.kind, CRITICAL, str(text) or self.kind))

    def cause(self) -> dict[str, str]:
        """The record's `CAUSE_KEYS`, roots first. At rest, only the reason for that is given.

        It is the same object for as long as the findings are the same.
        """
        if not (self.arrivals and self.findings == self._explained):
            kinds = [finding.kind for finding in self.findings]
            self.arrivals = [kind for kind in dict.fromkeys(self.arrivals + kinds) if kind in kinds]
            ordered = sorted(self.findings, key=self._position)
            if self.status is IDLE:
                ordered = [finding for finding in ordered if finding.status is IDLE][:1]
            self._explained, self._cause = self.findings.copy(), _describe(ordered)
        return self._cause

    def _position(self, finding: Finding) -> tuple[int, int]:
        return finding.rank, self.arrivals.index(finding.kind)


def _describe(findings: list[Finding]) -> dict[str, str]:
    worst: dict[str, Finding] = {}
    parts, part_kinds = [], []
    for finding in findings:
        if finding.precedence > worst.setdefault(finding.kind, finding).precedence:
            worst[finding.kind] = finding
        if finding.text:
            parts.append(finding.text)
            part_kinds += [finding.kind] * len(finding.text.split(CAUSE_SEPARATOR))
    cause = {
        "cause": CAUSE_SEPARATOR.join(parts) or ",".join(worst),
        "cause_kinds": ",".join(worst),
        "cause_statuses": ",".join([STATUS_NAMES[each.status] for each in worst.values()]),
    }
    if parts and part_kinds != list(worst):
        cause["cause_part_kinds"] = ",".join(part_kinds)
    return cause
