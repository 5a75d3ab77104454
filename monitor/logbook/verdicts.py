"""A verdict and its reasons, and how what was found in the air becomes a reason."""

from collections.abc import Iterable, Iterator
from typing import Literal

from msgspec import Struct

from monitor.logbook.entries import Summary

Verdict = Literal["go", "inspect", "ground"]
VERDICTS: tuple[Verdict, ...] = ("go", "inspect", "ground")

# However bad they were, these tell of the day or the place more than of the vehicle.
_OF_CIRCUMSTANCE = frozenset({"battery", "link", "navigation", "data"})
_DROP_SECONDS = 0.5  # a fall that is over by then was a firm landing
_WHERE_TO_LOOK = {
    "rotor": "look at the propeller, motor and ESC",
    "thrust": "look at the load, the battery and the motors' alignment",
    "battery": "look at the pack and its charge",
    "vibration": "look at the propellers, the bearings and the autopilot's mount",
    "compass": "look at the compass, its calibration and the wiring near it",
    "navigation": "look at the GPS antenna and the barometer",
    "oscillation": "look at the tuning, and for loose arms",
    "link": "look at the radio and its antennas",
    "sensor": "look at that sensor and its wiring",
    "tracking": "look at the airframe and the tuning",
    "fall": "look over the whole airframe",
    "data": "look at the logging or the telemetry link",
}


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


def reasons_in_flight(summary: Summary) -> Iterator[Reason]:
    for finding in summary.findings:
        # A short gap in the data is no news, but a flight that went unwatched has shown nothing.
        if finding.status == "stale" and finding.seconds < summary.seconds / 2:
            continue
        if (
            finding.kind == "fall"
            and finding.status == "warning"
            and finding.seconds < _DROP_SECONDS
        ):
            continue
        is_grave = finding.status == "critical" and finding.kind not in _OF_CIRCUMSTANCE
        advice = _WHERE_TO_LOOK.get(finding.kind, "replay the flight")
        text = f"{finding.text} ({finding.status} in flight): {advice}"
        yield Reason(finding.kind, "ground" if is_grave else "inspect", text, finding.rotor)
