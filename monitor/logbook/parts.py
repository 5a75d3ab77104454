"""What a part's name says of it: its kind, its rotor, and what replacing it changes."""

import re
from typing import NamedTuple

from monitor.errors import InputError, brief

# Each rotor has one of each of these.
PER_ROTOR = ("rotor", "propeller", "motor", "esc")
_OF_A_ROTOR = re.compile(r"(rotor|propeller|prop|motor|esc)s?[ _#-]*(\d{1,4})?")
_LONGEST_NAME = 64
# The kinds of finding that a new part of each kind answers.
_ANSWERS = {
    **dict.fromkeys(PER_ROTOR, ("rotor", "thrust", "vibration")),
    "battery": ("battery",),
    "gps": ("navigation", "compass"),
    "radio": ("link",),
}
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
        """Whether findings of that kind are of the old part."""
        word = re.split(r"[\W\d_]", self.kind)[0]
        return word in _WHOLE_VEHICLE or kind in _ANSWERS.get(word, (word,))
