"""Figures that are the worse the higher they are. They are compared as ratios."""

import math
from typing import NamedTuple

from monitor.logbook.baseline import Baseline, Comparison
from monitor.logbook.entries import Summary
from monitor.logbook.series import SIGNIFICANT, drift, usual
from monitor.logbook.verdicts import Reason, Trend, Verdict
from monitor.logbook.wording import counted


class Level(NamedTuple):
    figure: str
    kind: str
    spoilt_by: tuple[str, ...]
    name: str
    unit: str
    scale: float  # from the summary's unit to `unit`
    advice: str
    spread: float  # of its logarithm, between one healthy vehicle's flights
    least_rise: float  # in the summary's unit; less is lost in the measurement
    notable: float  # a ratio to the usual that calls for a look
    limit: float  # and one that grounds the vehicle, which is what a trend is forecast to


# The spreads are as in real logs, where wind, speed, payload and the choice of pack all vary.
LEVELS = (
    Level(
        figure="vibration",
        kind="vibration",
        spoilt_by=("rotor", "vibration", "oscillation", "fall"),
        name="vibration",
        unit="m/s²",
        scale=1.0,
        advice="look at the propellers, the bearings and for loose parts",
        spread=0.3,
        least_rise=3.0,
        notable=2.0,
        limit=6.0,
    ),
    Level(
        figure="hover_thrust",
        kind="thrust",
        spoilt_by=("rotor", "thrust", "fall"),
        name="hover thrust",
        unit="%",
        scale=100.0,
        advice="look at the load, the battery and all the propellers",
        spread=0.1,
        least_rise=0.0,
        notable=1.25,
        limit=1.75,
    ),
    # A pack is usually retired once its resistance has doubled.
    Level(
        figure="battery_resistance",
        kind="battery",
        spoilt_by=(),
        name="battery resistance",
        unit="mΩ",
        scale=1e3,
        advice="look at the pack and its connectors",
        spread=0.15,
        least_rise=0.002,
        notable=1.5,
        limit=2.0,
    ),
)


class LevelBaseline(Baseline):
    def __init__(self, level: Level) -> None:
        super().__init__(level.figure, level.kind, level.spoilt_by)
        self._level = level

    def measure(self, summary: Summary) -> float | None:
        value = getattr(summary, self.figure)
        return math.log(value) if value else None

    def prior(self) -> float:
        return self._level.spread

    def usual_value(self) -> float:
        return math.exp(usual([value for value, _ in self.usual_flights()], self.prior()).mean)

    def compare(self, value: float, summary: Summary) -> Comparison:
        level, trend = self._level, None
        mean, spread = usual([each for each, _ in self.usual_flights()], level.spread)
        # However much its flights differ, that excuses no change that is notable twice over.
        excused = min(SIGNIFICANT * spread, 2 * math.log(level.notable))
        reason = self._reason(mean, value) if value - mean > excused else None
        if reason and not self.is_drifting:
            return reason, None
        found = drift([*self.course, value], level.spread)
        # A third of what is notable is worth a forecast.
        if found and found.change > math.log(level.notable) / 3 and not found.is_belied_by(value):
            left = max(math.floor((math.log(level.limit) - found.change) / found.slope), 0)
            text = (
                f"{level.name} rises {math.expm1(found.slope):.1%} a flight: "
                f"{counted(left, 'flight')} left until it is {level.limit:g} times what it was"
            )
            trend = Trend(self.kind, self.figure, text, left)
            reason = self._reason(found.origin, found.origin + found.change, True) or reason
        return reason, trend

    def _reason(self, log_before: float, log_now: float, is_drift: bool = False) -> Reason | None:
        level, before, now = self._level, math.exp(log_before), math.exp(log_now)
        if now < level.notable * before or now - before < level.least_rise:
            return None
        verdict: Verdict = "ground" if now >= level.limit * before else "inspect"
        verb, since = ("has crept up to", "earlier") if is_drift else ("is", "usual")
        text = (
            f"{level.name} {verb} {now * level.scale:.3g} {level.unit}, {now / before:.1f} times "
            f"the {since} {before * level.scale:.3g}: {level.advice}"
        )
        return Reason(self.kind, verdict, text, figure=self.figure)
