"""Goes through one vehicle's flights and services in order, and judges each flight by the rest."""

from msgspec import Struct

from monitor.logbook.balance import RotorBaseline
from monitor.logbook.entries import Service, Summary
from monitor.logbook.levels import LEVELS, LevelBaseline
from monitor.logbook.parts import Part
from monitor.logbook.series import LEAST_FLIGHTS
from monitor.logbook.verdicts import Judgement, Reason, Trend, judgement, reasons_in_flight

_USUAL_ROTORS = 4  # for a vehicle whose logs have no motors
# A shorter run with no steady flight in it does not clear what the last flight found.
_HOP_SECONDS = 60.0
_TOO_LITTLE = "too little history to compare"


class Standing(Struct, frozen=True):
    """All that the fleet's overview needs of a vehicle, so that it reads no flights."""

    vehicle: str
    judgement: Judgement
    flights: int
    hours: float
    last_flight: float
    rotors: int
    fitted_at: dict[str, float]  # the vehicle's hours when each part was last replaced
    removed: list[tuple[str, float, bool]]  # each old part's kind, its hours, and if it failed
    frame: str | None
    usual: dict[str, float]
    usual_shares: list[float] | None

    def age(self, unit: Part) -> float:
        """In hours. A part that was never replaced counts as new at the book's first flight."""
        return self.hours - self.fitted_at.get(str(unit), 0.0)


class History:
    def __init__(self, vehicle: str) -> None:
        self._vehicle, self._rotors = vehicle, RotorBaseline()
        self._levels = [LevelBaseline(level) for level in LEVELS]
        self._baselines = [self._rotors, *self._levels]
        self._flights, self._hours, self._last_flight, self._count = 0, 0.0, 0.0, _USUAL_ROTORS
        self._fitted_at: dict[str, float] = {}
        self._removed: list[tuple[str, float, bool]] = []
        # What stands against the vehicle now.
        self._reasons: list[Reason] = []
        self._trends: list[Trend] = []

    def judge(self, summary: Summary) -> Judgement:
        """As the next flight. What a flight does not measure, it does not clear."""
        reasons, trends = [*reasons_in_flight(summary)], []
        unknown = []
        for baseline in self._baselines:
            if (value := baseline.measure(summary)) is None:
                reasons += [each for each in self._reasons if each.figure == baseline.figure]
                trends += [each for each in self._trends if each.figure == baseline.figure]
            elif baseline.knows(summary):
                reason, trend = baseline.compare(value, summary)
                reasons += [reason] if reason else []
                trends += [trend] if trend else []
            else:
                unknown.append(baseline.kind)
        if unknown:
            reasons.append(_too_little_history(unknown))
        if summary.shares is None and summary.vibration is None:
            if summary.seconds < _HOP_SECONDS:
                found = {each.kind for each in reasons if each.verdict != "go"}
                standing = (each for each in self._reasons if each.verdict != "go")
                reasons += [each for each in standing if each.kind not in found]
            text = "nothing to compare: it has no steady flight with motor commands or vibration"
            reasons.append(Reason("data", "go", text))
        elif self._rotors.measure(summary) is None:
            text = "rotors not compared: it has no steady flight with a known frame's motors"
            reasons.append(Reason("data", "go", text))
        if not summary.landed:
            reasons.append(Reason("data", "go", "it ends in the air: find out how it came down"))
        return judgement(reasons, trends)

    def fly(self, at: float, summary: Summary, judged: Judgement) -> None:
        self._flights, self._last_flight = self._flights + 1, at
        self._hours += summary.seconds / 3600
        self._count = len(summary.shares) if summary.shares else self._count
        self._reasons, self._trends = judged.reasons, judged.trends
        for baseline in self._baselines:
            baseline.learn(summary, judged)

    def serve(self, service: Service) -> None:
        part = Part.named(service.part)
        ages = {
            str(unit): self._hours - self._fitted_at.get(str(unit), 0.0)
            for unit in part.units(self._count)
        }
        failed = max(ages, key=ages.__getitem__) if service.failed else None
        self._removed += [(part.kind, age, name == failed) for name, age in ages.items()]
        self._fitted_at |= dict.fromkeys(ages, self._hours)
        # Were the baseline to restart on another rotor's new part, the weak one would become usual.
        # None stands for one that could not be named, which only the next flight can clear.
        accused = {each.rotor for each in self._reasons if each.kind == "rotor"}
        accused |= {each.rotor for each in self._trends if each.rotor}
        if part.rotor and accused - {part.rotor}:
            self._reasons = [each for each in self._reasons if each.rotor != part.rotor]
            return
        self._reasons = [each for each in self._reasons if not part.answers(each.kind)]
        self._trends = [each for each in self._trends if not part.answers(each.kind)]
        restarted = [each for each in self._baselines if part.answers(each.kind) and each.good]
        for baseline in restarted:
            baseline.restart()
        if restarted:
            young = [each for each in self._baselines if 0 < len(each.good) < LEAST_FLIGHTS]
            self._reasons = [r for r in self._reasons if not r.text.startswith(_TOO_LITTLE)]
            self._reasons.append(_too_little_history([each.kind for each in restarted + young]))

    def standing(self) -> Standing:
        rotors = self._rotors
        return Standing(
            self._vehicle,
            judgement(self._reasons, self._trends),
            *(self._flights, self._hours, self._last_flight, self._count),
            *(self._fitted_at, self._removed, rotors.frame or None),
            {
                each.figure: each.usual_value()
                for each in self._levels
                if len(each.good) >= LEAST_FLIGHTS
            },
            rotors.usual_shares().round(4).tolist() if len(rotors.good) >= LEAST_FLIGHTS else None,
        )


def _too_little_history(kinds: list[str]) -> Reason:
    text = f"{_TOO_LITTLE} {', '.join(kinds)}"
    return Reason("data", "go", f"{text}: it takes {LEAST_FLIGHTS} good flights")
