"""What comparisons have found. More history may change a comparison, but closes no finding."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from monitor.logbook.verdicts import Judgement, Reason, judgement

# By the number of what was then a flight's best copy, the reasons that the flight has had.
Kept = Mapping[int, list[Reason]]


def with_kept(judged: Judgement, kept: Kept, copies: Sequence[int]) -> Judgement:
    reasons = judged.reasons
    for old in sorted(_of_flight(kept, copies), key=lambda each: -each.rank):
        if not any(_covers(each, old) for each in reasons):
            reasons = [old, *(each for each in reasons if not (each.rank and _covers(old, each)))]
    return judged if reasons is judged.reasons else judgement(reasons, judged.trends, judged.notes)


def not_yet_kept(
    reasons: Iterable[Reason], kept: Kept, copies: Sequence[int]
) -> Iterator[tuple[int, Reason]]:
    """Each comes with the flight's best copy, which is the first."""
    for reason in reasons:
        if reason.rank and not any(_covers(each, reason) for each in _of_flight(kept, copies)):
            yield copies[0], reason


def _of_flight(kept: Kept, copies: Sequence[int]) -> list[Reason]:
    return [reason for number in copies for reason in kept.get(number, ())]


def _covers(one: Reason, other: Reason) -> bool:
    """With more history, a comparison may tell which of several rotors it is."""
    rotors, others = one.named_rotors, other.named_rotors
    is_alike = (one.kind, one.figure) == (other.kind, other.figure)
    is_of_it = not (rotors and others) or not rotors.isdisjoint(others)
    return is_alike and is_of_it and one.rank >= other.rank
