"""A verdict and its reasons, and how what was found in the air becomes a reason or a note."""

import re
from collections.abc import Container, Iterable
from typing import Literal

from msgspec import Struct

from monitor.checks.data.kind import KIND as DATA
from monitor.checks.fall import KIND as FALL
from monitor.checks.kind import Kind
from monitor.config.vehicle_classes import KINDS
from monitor.logbook.entries import Finding, Summary

Verdict = Literal["go", "inspect", "ground"]
VERDICTS: tuple[Verdict, ...] = ("go", "inspect", "ground")

_BRIEF_SHARE = 0.1  # of a flight; a warning that lasts for more of it is not brief
_ENDS_IN_THE_AIR = "it ends in the air: find out how it came down"
_CRASHED = "the autopilot declared a crash: look at the whole airframe"


class Reason(Struct, frozen=True, omit_defaults=True):
    kind: str
    verdict: Verdict  # with `go`, it says only what could not be judged
    text: str
    rotor: int | None = None
    figure: str | None = None  # the summary's key that has changed, if a comparison found it
    rotors: tuple[int, ...] = ()  # if it names several
    battery: str | None = None  # the id of the pack that it is of
    flight: str | None = None  # for one that is carried forward: the id of the flight that had it
    since: str | None = None  # and that flight's date

    @property
    def subject(self) -> tuple[str, int | None, str | None, tuple[int, ...]]:
        return self.kind, self.rotor, self.figure, self.rotors

    @property
    def named_rotors(self) -> set[int]:
        return {each for each in (self.rotor, *self.rotors) if each is not None}

    @property
    def rank(self) -> int:
        return VERDICTS.index(self.verdict)


class Note(Struct, frozen=True, omit_defaults=True):
    """Something that needs no workshop, and leaves the verdict as it is."""

    kind: str
    text: str
    is_brief: bool = False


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
    notes: list[Note] = []


def judgement(
    reasons: Iterable[Reason], trends: Iterable[Trend], notes: Iterable[Note] = ()
) -> Judgement:
    worst_first = sorted(reasons, key=lambda each: -each.rank)
    soonest_first = sorted(trends, key=lambda each: each.flights_left)
    verdict = worst_first[0].verdict if worst_first else "go"
    return Judgement(verdict, worst_first, soonest_first, list(notes))


def not_covered_by(own: Iterable[Reason], carried: Iterable[Reason]) -> list[Reason]:
    """Those carried from earlier flights that are worse than a flight's own of that subject."""
    ranks = {each.subject: each.rank for each in own}
    return [each for each in carried if each.rank > ranks.get(each.subject, 0)]


def caveat(text: str) -> Reason:
    return Reason(DATA.name, "go", text)


def advice(inspect: str) -> str:
    """From a kind's `inspect`, which is empty for a kind that the book knows nothing about."""
    return f"look at {inspect}" if inspect else "replay the flight"


def ends_in_the_air(summary: Summary) -> bool:
    """A summary from an earlier release does not say whether it ended near the ground."""
    return not summary.landed and summary.ends_in_the_air is not False


def found_in_flight(
    summary: Summary, recurring: Container[str], is_telemetry: bool
) -> tuple[list[Reason], list[Note]]:
    """A brief warning is a reason only if its kind is among those `recurring`."""
    reasons, notes = [], []
    for finding in summary.findings:
        kind, text = kind_of(finding), f"{finding.text} ({finding.status} in flight)"
        # A short gap in the data is passed over, but a flight that went unwatched proves nothing.
        if finding.status == "stale" and finding.seconds < summary.seconds / 2:
            continue
        is_warning = finding.status == "warning"
        is_brief = finding.seconds < min(kind.brief, _BRIEF_SHARE * summary.seconds)
        if is_warning and kind.is_routine(finding.text):
            notes.append(Note(finding.kind, text))
        elif is_warning and is_brief and finding.kind not in recurring:
            notes.append(Note(finding.kind, f"{text} for only {finding.seconds:g} s", True))
        else:
            verdict: Verdict = (
                "ground" if finding.status == "critical" and kind.grounds else "inspect"
            )
            text += f": {advice(kind.inspect_by_cause.get(finding.text, kind.inspect))}"
            named = _rotors_in(finding.text) if kind.names_rotor else ()
            reasons.append(Reason(finding.kind, verdict, text, finding.rotor, rotors=named))
    if summary.crashed:
        reasons.append(Reason(FALL.name, "ground", _CRASHED))
    # A file with no take-off either is an excerpt. Telemetry may connect late, and then be lost.
    is_excerpt = summary.starts_in_the_air and not is_telemetry
    if ends_in_the_air(summary) and not (summary.simulated or is_excerpt):
        reasons.append(Reason(DATA.name, "inspect", _ENDS_IN_THE_AIR))
    elif not summary.landed:
        reasons.append(
            caveat(_ENDS_IN_THE_AIR if ends_in_the_air(summary) else "no landing is recorded")
        )
    return reasons, notes


def kind_of(finding: Finding) -> Kind:
    """A user's check brings its own `inspect`, even if it has the name of a bundled kind."""
    if finding.inspect is None and finding.kind in KINDS:
        return KINDS[finding.kind]
    return Kind(finding.kind, inspect=finding.inspect or "")


def _rotors_in(text: str) -> tuple[int, ...]:
    """A finding's `rotor` is only the weakest, and it has none if that cannot be told."""
    numbers = tuple(map(int, re.findall(r"\b\d{1,2}\b", text)))
    return numbers if len(numbers) > 1 else ()
