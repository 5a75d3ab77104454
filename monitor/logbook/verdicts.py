"""A verdict and its reasons, and how what was found in the air becomes a reason."""

from collections.abc import Iterable, Iterator
from typing import Literal

from msgspec import Struct

from monitor.checks.kind import Kind
from monitor.config.vehicle_classes import KINDS
from monitor.logbook.entries import Finding, Summary

Verdict = Literal["go", "inspect", "ground"]
VERDICTS: tuple[Verdict, ...] = ("go", "inspect", "ground")


class Reason(Struct, frozen=True, omit_defaults=True):
    kind: str
    verdict: Verdict
    text: str
    rotor: int | None = None
    figure: str | None = None  # the summary's key that has changed, if a comparison found it


class Trend(Struct, frozen=True, omit_defaults=True):
    kind: str
    figure: str
    text: str
    flights_left: int
    rotor: int | None = None


class Judgement(Struct, frozen=True):
    verdict: Verdict
    reasons: list[Reason]
    trends: list[Trend]


def judgement(reasons: Iterable[Reason], trends: Iterable[Trend]) -> Judgement:
    worst_first = sorted(reasons, key=lambda each: -VERDICTS.index(each.verdict))
    soonest_first = sorted(trends, key=lambda each: each.flights_left)
    return Judgement(worst_first[0].verdict if worst_first else "go", worst_first, soonest_first)


def advice(inspect: str) -> str:
    """From a kind's `inspect`, which is empty for a kind that the book knows nothing about."""
    return f"look at {inspect}" if inspect else "replay the flight"


def reasons_in_flight(summary: Summary) -> Iterator[Reason]:
    for finding in summary.findings:
        kind = _kind_of(finding)
        # A short gap in the data is passed over, but a flight that went unwatched proves nothing.
        if finding.status == "stale" and finding.seconds < summary.seconds / 2:
            continue
        if finding.status == "warning" and finding.seconds < kind.brief:
            continue
        verdict: Verdict = "ground" if finding.status == "critical" and kind.grounds else "inspect"
        inspect = kind.inspect_by_cause.get(finding.text, kind.inspect)
        text = f"{finding.text} ({finding.status} in flight): {advice(inspect)}"
        yield Reason(finding.kind, verdict, text, finding.rotor)


def _kind_of(finding: Finding) -> Kind:
    """A user's check brings its own `inspect`, even if it has the name of a bundled kind."""
    if finding.inspect is None and finding.kind in KINDS:
        return KINDS[finding.kind]
    return Kind(finding.kind, inspect=finding.inspect or "")
