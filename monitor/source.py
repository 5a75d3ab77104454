"""What every reader of samples gives, and where it reports the parts that it cannot read."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

log = logging.getLogger("profust")

_MOST_LOGGED = 10


@dataclass(frozen=True)
class Source:
    samples: Iterator[tuple[int, Any]]  # each with its line, or 0 where a file has no lines
    progress: Callable[[], float]  # from 0 to 1


class Problems:
    """Logs a file's first few faults and counts the rest, so that one bad line loses no other."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.count = 0
        self.first = ""

    def note(self, line: int, text: str) -> None:
        self.count += 1
        if self.count <= _MOST_LOGGED:
            placed = f"line {line}: {text}" if line else text
            self.first = self.first or placed
            log.warning("%s: %s", self._name, placed)

    def sum_up(self) -> None:
        if self.count > _MOST_LOGGED:
            log.warning("%s: %d more faults are not shown", self._name, self.count - _MOST_LOGGED)
