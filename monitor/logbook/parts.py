"""What a part's name says of it: its kind, its rotor, and what replacing it changes."""

import re
from typing import NamedTuple

from monitor.checks.kind import Kind
from monitor.config.vehicle_classes import KINDS
from monitor.errors import InputError, brief

# Each rotor has one of each of these.
PER_ROTOR = tuple(
    dict.fromkeys(part for kind in KINDS.values() if kind.names_rotor for part in kind.parts)
)
_DECLARED = {part for kind in KINDS.values() for part in kind.parts}
_OF_A_ROTOR = re.compile(rf"({'|'.join(PER_ROTOR)}|prop)s?[ _#-]*(\d{{1,4}})?")
_LONGEST_NAME = 64
_WHOLE_VEHICLE = ("airframe", "frame", "autopilot")


class Part(NamedTuple):
    kind: str  # parts of a kind share a life
    rotor: int | None = None

    @classmethod
    def named(cls, name: str) -> "Part":
        kind = " ".join(name.lower().split())
        if not (0 < len(kind) <= _LONGEST_NAME and kind.isprintable()):
            raise InputError(f"--part {brief(name)}: use 1 to {_LONGEST_NAME} printable characters")
        if not (match := _OF_A_ROTOR.fullmatch(kind)):
            return cls(kind)
        rotor = int(match[2]) if match[2] else None
        return cls("propeller" if match[1] == "prop" else match[1], rotor)

    def __str__(self) -> str:
        return self.kind if self.rotor is None else f"{self.kind} {self.rotor}"

    def units(self, rotors: int) -> list["Part"]:
        """With no number, a rotor's part stands for that of every rotor."""
        if self.kind in PER_ROTOR and self.rotor is None:
            return [Part(self.kind, number) for number in range(1, rotors + 1)]
        return [self]

    def answers(self, kind: str) -> bool:
        """Whether findings of that kind may be of the old part."""
        if self._first_word in _WHOLE_VEHICLE:
            return True
        if self._first_word in _DECLARED and kind in KINDS:
            return self._first_word in KINDS[kind].parts
        # A part that no kind declares answers the kind of its own name.
        return kind.lower() in {self.kind, self._first_word} - _DECLARED

    def covers(self, kind: Kind, rotor: int | None) -> bool:
        """Whether it was replaced on the rotor that a finding names. None is for any rotor."""
        if self.rotor is not None:
            return self.rotor == rotor
        # A name such as "esc front left" does not say which of the listed rotors it is on.
        is_unnumbered = self._first_word in PER_ROTOR and self.kind not in PER_ROTOR
        return not (is_unnumbered and kind.lists_each_rotor)

    @property
    def _first_word(self) -> str:
        return re.split(r"[\W\d_]", self.kind)[0]
