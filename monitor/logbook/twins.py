"""Whether two summaries are of one flight, though they come from different files or monitors."""

import math

from monitor.logbook.entries import Flight, Summary

# Seconds between two monitors' messages of one landing, and between two files' dates of a take-off.
SAME_LANDING, _SAME_TAKE_OFF = 60.0, 1.0
_ROUNDING = 1e-3  # by which a figure may differ in a log that was turned into text


def are_twins(one: Flight, other: Flight) -> bool:
    """For flights of one vehicle, that were stored or flown at about the same time."""
    first, second = one.summary, other.summary
    if first.id == second.id:
        return not (one.date and other.date) or abs(one.date - other.date) < SAME_LANDING
    if not one.source and not other.source:  # one of the monitors began to watch later
        return first.end == second.end and first.start != second.start
    if not (one.date and other.date):
        return False
    if abs((one.date - first.seconds) - (other.date - second.seconds)) > _SAME_TAKE_OFF:
        return False
    is_cut_short = first.end != second.end and not (first.landed and second.landed)
    return is_cut_short or _alike(first, second)


def _alike(first: Summary, second: Summary) -> bool:
    ours, theirs = (
        [each.seconds, each.vibration or 0.0, *(each.shares or ())] for each in (first, second)
    )
    return len(ours) == len(theirs) and all(
        math.isclose(*pair, rel_tol=_ROUNDING) for pair in zip(ours, theirs, strict=True)
    )
