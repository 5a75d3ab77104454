"""Goes through one vehicle's flights and services in order, and judges each flight by the rest."""

from msgspec import Struct

from monitor.checks.data.kind import KIND as DATA
from monitor.config.vehicle_classes import KINDS
from monitor.logbook.entries import Service, Summary
from monitor.logbook.estimators import LEAST_FLIGHTS
from monitor.logbook.figures import OVERALL, WEARING
from monitor.logbook.parts import Part
from monitor.logbook.rotor_baseline import RotorBaseline
from monitor.logbook.verdicts import Judgement, Reason, Trend, judgement, reasons_in_flight
from monitor.logbook.wear_baseline import WearBaseline

_DEFAULT_ROTORS = 4  # for a vehicle whose logs have no motors
# A shorter run with no steady flight in it does not clear what the last flight found.
_HOP_SECONDS = 60.0
_TOO_LITTLE = "too little history to compare"
_NOTHING_TO_COMPARE = "nothing to compare: it has no steady flight with " + " or ".join(
    ["motor commands", *(figure.label for figure in OVERALL)]
)
_NO_ROTORS = "rotors not compared: it has no steady flight with a known frame's motors"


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
        self._wear = [WearBaseline(each.kind, each.figure) for each in WEARING]
        self._baselines = [self._rotors, *self._wear]
        self._flights, self._hours, self._last_flight = 0, 0.0, 0.0
        self._rotor_count = _DEFAULT_ROTORS
        self._fitted_at: dict[str, float] = {}
        self._removed: list[tuple[str, float, bool]] = []
        # The reasons and trends that are still open.
        self._reasons: list[Reason] = []
        self._trends: list[Trend] = []

    def judge(self, summary: Summary) -> Judgement:
        """As the next flight. What a flight does not measure, it does not clear."""
        reasons, trends = [*reasons_in_flight(summary)], []
        uncompared = []
        for baseline in self._baselines:
            if (value := baseline.statistic(summary)) is None:
                reasons += [each for each in self._reasons if each.figure == baseline.figure]
                trends += [each for each in self._trends if each.figure == baseline.figure]
            elif baseline.applies_to(summary):
                reason, trend = baseline.compare(value, summary)
                reasons += [reason] if reason else []
                trends += [trend] if trend else []
            else:
                uncompared.append(baseline.kind)
        if uncompared:
            reasons.append(_too_little_history(uncompared))
        if summary.shares is None and all(summary.figure(each.name) is None for each in OVERALL):
            if summary.seconds < _HOP_SECONDS:
                found = {_subject(each) for each in reasons if each.verdict != "go"}
                earlier = (each for each in self._reasons if each.verdict != "go")
                reasons += [each for each in earlier if _subject(each) not in found]
            reasons.append(_caveat(_NOTHING_TO_COMPARE))
        elif self._rotors.statistic(summary) is None:
            reasons.append(_caveat(_NO_ROTORS))
        if not summary.landed:
            reasons.append(_caveat("it ends in the air: find out how it came down"))
        return judgement(reasons, trends)

    def add_flight(self, at: float, summary: Summary, judged: Judgement) -> None:
        self._flights, self._last_flight = self._flights + 1, at
        self._hours += summary.seconds / 3600
        self._rotor_count = len(summary.shares) if summary.shares else self._rotor_count
        self._reasons, self._trends = judged.reasons, judged.trends
        for baseline in self._baselines:
            baseline.update(summary, judged)

    def add_service(self, service: Service) -> None:
        part = Part.named(service.part)
        ages = {
            str(unit): self._hours - self._fitted_at.get(str(unit), 0.0)
            for unit in part.units(self._rotor_count)
        }
        failed = max(ages, key=ages.__getitem__) if service.failed else None
        self._removed += [(part.kind, age, name == failed) for name, age in ages.items()]
        self._fitted_at |= dict.fromkeys(ages, self._hours)
        self._clear_answered(part)

    def _clear_answered(self, part: Part) -> None:
        """Closes the reasons that a new part answers, and resets their baselines."""
        unresolved = self._kinds_open_on_other_rotors(part)
        # If a baseline were reset while another rotor is faulty, that fault would become the usual.
        unresolved |= {each.kind for each in self._baselines if unresolved & set(each.spoilt_by)}

        def is_resolved(kind: str) -> bool:
            return part.answers(kind) and kind not in unresolved

        def is_of_the_old_part(reason: Reason) -> bool:
            return bool(part.rotor) and reason.rotor == part.rotor and part.answers(reason.kind)

        self._reasons = [
            each
            for each in self._reasons
            if not (is_resolved(each.kind) or is_of_the_old_part(each))
        ]
        self._trends = [each for each in self._trends if not is_resolved(each.kind)]
        outdated = [each for each in self._baselines if is_resolved(each.kind) and each.good]
        for baseline in outdated:
            baseline.reset()
        if outdated:
            young = [each for each in self._baselines if each.good and not each.is_established]
            self._reasons = [r for r in self._reasons if not r.text.startswith(_TOO_LITTLE)]
            self._reasons.append(_too_little_history([each.kind for each in outdated + young]))

    def _kinds_open_on_other_rotors(self, part: Part) -> set[str]:
        """A reason whose rotor could not be isolated may be of another one, and so counts too."""
        open_on = [(each.kind, each.rotor) for each in self._reasons]
        open_on += [(each.kind, each.rotor) for each in self._trends if each.rotor]
        return {
            name
            for name, rotor in open_on
            if (kind := KINDS.get(name)) and kind.names_rotor and not part.covers(kind, rotor)
        }

    def standing(self) -> Standing:
        rotors = self._rotors
        return Standing(
            self._vehicle,
            judgement(self._reasons, self._trends),
            *(self._flights, self._hours, self._last_flight, self._rotor_count),
            *(self._fitted_at, self._removed, rotors.frame or None),
            {each.figure: each.usual_value() for each in self._wear if each.is_established},
            rotors.usual_shares().round(4).tolist() if rotors.is_established else None,
        )


def _subject(reason: Reason) -> tuple[str, int | None]:
    """A later reason takes the place of an earlier one with the same subject."""
    kind = KINDS.get(reason.kind)
    return reason.kind, reason.rotor if kind and kind.lists_each_rotor else None


def _caveat(text: str) -> Reason:
    """It says what could not be judged, and leaves the verdict as it is."""
    return Reason(DATA.name, "go", text)


def _too_little_history(kinds: list[str]) -> Reason:
    return _caveat(f"{_TOO_LITTLE} {', '.join(kinds)}: it takes {LEAST_FLIGHTS} good flights")
