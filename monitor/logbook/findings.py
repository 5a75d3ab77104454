"""A vehicle's or a pack's findings, each open until it is signed off or its part is replaced."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from msgspec import Struct, structs

from monitor.checks.rotors.kind import KIND as ROTOR
from monitor.checks.tracking import KIND as TRACKING
from monitor.logbook.actions import Signed, Signoff
from monitor.logbook.dates import date_text
from monitor.logbook.parts import PER_ROTOR, Part, parts_named_by
from monitor.logbook.verdicts import VERDICTS, Reason


class ClosedFinding(Struct, frozen=True, omit_defaults=True):
    reason: Reason
    flights: list[str]  # the ids of those that had it
    at: float
    by: str | None = None  # who signed it off
    note: str | None = None
    part: str | None = None  # or else what was replaced


@dataclass
class _Seen:
    """A finding in one flight."""

    reason: Reason  # with its `flight` and `since`
    copies: Sequence[int]
    parts: frozenset[str]  # the kinds of part that answer it
    rotors: set[int] | None  # those that still need such a part; None is for all, however many
    replaced: set[int] = field(default_factory=set)

    def is_answered_by(self, part: Part, rotor_count: int) -> bool:
        if part.kind not in self.parts:
            return False
        if part.rotor is None:
            return True
        self.replaced.add(part.rotor)
        return self.replaced >= (self.rotors or set(range(1, rotor_count + 1)))


class Findings:
    def __init__(self, signoffs: Iterable[Signoff]) -> None:
        self._open: dict[object, list[_Seen]] = {}  # by subject
        self._reasons: dict[object, Reason] = {}  # the worst of each, as of its first flight
        self.closed: list[ClosedFinding] = []
        self._signed: dict[tuple[int, str, int | None], list[tuple[Signed, Signoff]]] = {}
        for signoff in signoffs:
            for each in signoff.findings:
                for copy in each.copies:
                    self._signed.setdefault((copy, each.kind, each.rotor), []).append(
                        (each, signoff)
                    )

    def reasons(self) -> list[Reason]:
        return list(self._reasons.values())

    def to_sign(self, kind: str | None) -> list[Signed]:
        """The open findings of that kind, or of every kind."""
        return [
            Signed(each.reason.kind, each.reason.rotor, each.reason.verdict, list(each.copies))
            for seen in self._open.values()
            for each in seen
            if kind in (None, each.reason.kind)
        ]

    def open(
        self, reasons: Sequence[Reason], flight: str, at: float, copies: Sequence[int]
    ) -> None:
        """Take the reasons of one flight."""
        found = [each for each in reasons if each.verdict != "go"]
        weak = [each.named_rotors for each in found if each.kind == ROTOR.name]
        blamed = set().union(*weak) if weak and all(weak) else None
        for reason in found:
            parts, rotors = parts_named_by(reason.kind), reason.named_rotors or None
            # A weak rotor explains that flight's shaking, lack of thrust and poor tracking.
            if weak and reason.kind == TRACKING.name and reason.verdict == "inspect":
                parts |= set(PER_ROTOR)
            if rotors is None and parts >= set(PER_ROTOR):
                rotors = blamed
            dated = structs.replace(reason, flight=flight, since=date_text(at))
            self._open.setdefault(reason.subject, []).append(_Seen(dated, copies, parts, rotors))
            if (
                reason.subject not in self._reasons
                or reason.rank > self._reasons[reason.subject].rank
            ):
                self._reasons[reason.subject] = dated
        if found and self._signed:  # its date may have been corrected to after its sign-off
            self.sign_off(at)

    def replace(self, part: Part, at: float, rotor_count: int) -> list[ClosedFinding]:
        """Returns those that the new part closes."""
        before = len(self.closed)
        for subject, seen in list(self._open.items()):
            if answered := [each for each in seen if each.is_answered_by(part, rotor_count)]:
                self._close(subject, answered, at, part=str(part))
        return self.closed[before:]

    def sign_off(self, now: float) -> None:
        """Close those that have been signed for by that time."""
        for subject, seen in list(self._open.items()):
            by_signoff: dict[int, tuple[Signoff, list[_Seen]]] = {}
            for each in seen:
                if signoff := self._signoff_of(each, now):
                    by_signoff.setdefault(id(signoff), (signoff, []))[1].append(each)
            for signoff, signed in by_signoff.values():
                self._close(subject, signed, signoff.at, by=signoff.by, note=signoff.note)

    def _signoff_of(self, seen: _Seen, now: float) -> Signoff | None:
        reason = seen.reason
        for copy in seen.copies:
            for signed, signoff in self._signed.get((copy, reason.kind, reason.rotor), ()):
                if signoff.at <= now and VERDICTS.index(signed.verdict) >= reason.rank:
                    return signoff
        return None

    def _close(self, subject: object, closing: list[_Seen], at: float, **how: str) -> None:
        flights = [each.reason.flight or "" for each in closing]
        self.closed.append(ClosedFinding(_worst(closing), flights, at, **how))
        closed = set(map(id, closing))
        if left := [each for each in self._open[subject] if id(each) not in closed]:
            self._open[subject], self._reasons[subject] = left, _worst(left)
        else:
            del self._open[subject], self._reasons[subject]


def _worst(seen: list[_Seen]) -> Reason:
    return max((each.reason for each in seen), key=lambda each: each.rank)
