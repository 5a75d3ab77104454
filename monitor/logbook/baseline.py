"""What is common to the comparisons of a flight with its vehicle's earlier ones."""

from abc import ABC, abstractmethod

from monitor.logbook.entries import Summary
from monitor.logbook.series import LEAST_FLIGHTS, stray
from monitor.logbook.verdicts import Judgement, Reason, Trend

# The usual is of so many flights, the latest that were good.
_USUAL_FLIGHTS = 20
_LATEST_FLIGHTS = 3

Comparison = tuple[Reason | None, Trend | None]


class Baseline(ABC):
    """Follows one number from each flight, which a subclass takes from the summary's `figure`."""

    def __init__(self, figure: str, kind: str, spoilt_by: tuple[str, ...]) -> None:
        """A flight with a reason of a kind in `spoilt_by` does not become the usual."""
        self.figure, self.kind, self._spoilt_by = figure, kind, spoilt_by
        self.restart()

    def restart(self) -> None:
        self.good: list[tuple[float, Summary]] = []
        self.course: list[float] = []  # the good flights, and those that a trend led to
        self.latest: list[Summary] = []  # the end of that course
        self.is_drifting = False

    @abstractmethod
    def measure(self, summary: Summary) -> float | None: ...

    @abstractmethod
    def prior(self) -> float:
        """How much the number differs between the flights of a vehicle like this one."""

    @abstractmethod
    def compare(self, value: float, summary: Summary) -> Comparison: ...

    def knows(self, summary: Summary) -> bool:
        return len(self.good) >= LEAST_FLIGHTS

    def usual_flights(self) -> list[tuple[float, Summary]]:
        """Nothing judged the first few when they came, so one of them may have been bad."""
        place = stray([value for value, _ in self.good], self.prior())
        return [each for number, each in enumerate(self.good) if number != place]

    def learn(self, summary: Summary, judged: Judgement) -> None:
        if (value := self.measure(summary)) is None:
            return
        is_good = not any(
            each.figure == self.figure or each.kind in self._spoilt_by for each in judged.reasons
        )
        self.is_drifting = any(each.figure == self.figure for each in judged.trends)
        if is_good:
            self.good = [*self.good[1 - _USUAL_FLIGHTS :], (value, summary)]
        if is_good or self.is_drifting:
            self.course.append(value)
            self.latest = [*self.latest[1 - _LATEST_FLIGHTS :], summary]
