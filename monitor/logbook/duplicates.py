"""Whether two summaries are of one flight, though they come from different files or monitors."""

import math

from monitor.logbook.entries import Flight, Summary
from monitor.logbook.figures import OVERALL

LANDING_TOLERANCE = 60.0  # s between two monitors' messages of one landing
_TAKE_OFF_TOLERANCE = 1.0  # s between two files' dates of one take-off
_ROUNDING = 1e-3  # the share by which a figure may differ in a log that was turned into text


def are_duplicates(one: Flight, other: Flight) -> bool:
    """For flights of one vehicle, that were stored or flown at about the same time."""
    first, second = one.summary, other.summary
    if first.id == second.id:
        return not (one.date and other.date) or abs(one.date - other.date) < LANDING_TOLERANCE
    if not one.source and not other.source:  # one of the monitors began to watch later
        return first.end == second.end and first.start != second.start
    if not (one.date and other.date):
        return False
    if abs((one.date - first.seconds) - (other.date - second.seconds)) > _TAKE_OFF_TOLERANCE:
        return False
    is_cut_short = first.end != second.end and not (first.landed and second.landed)
    return is_cut_short or _figures_agree(first, second)


def _figures_agree(first: Summary, second: Summary) -> bool:
    ours, theirs = _fingerprint(first), _fingerprint(second)
    return len(ours) == len(theirs) and all(
        math.isclose(*pair, rel_tol=_ROUNDING) for pair in zip(ours, theirs, strict=True)
    )


def _fingerprint(summary: Summary) -> list[float]:
    overall = (summary.figure(each.name) or 0.0 for each in OVERALL)
    return [summary.seconds, *overall, *(summary.shares or ())]
