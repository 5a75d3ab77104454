"""Finds a weak rotor from the rotors' shares of the thrust, beside their usual shares.

The shares are mixed into roll, pitch and yaw torque. A rotor that loses a part L of its share s
adds L·s/n of its own column of the mixer to them: a tilt along its arm, and as much yaw. A load can
be put anywhere, and so explains any tilt, but it needs no yaw. So the yaw has to prove a change,
and the tilt then tells whose it is.
"""

import functools
import math
import statistics

import numpy as np

from monitor.core.numerics import Array
from monitor.loading.bundled import bundled_module
from monitor.logbook.baseline import Baseline, Comparison
from monitor.logbook.entries import Summary
from monitor.logbook.series import SIGNIFICANT, drift, usual
from monitor.logbook.verdicts import Judgement, Reason, Trend, Verdict
from monitor.logbook.wording import counted

# Shares of a rotor's thrust: the loss that calls for a look, and the one that grounds.
_NOTABLE_LOSS, _LIMIT_LOSS = 0.1, 0.3
# Torques over the lift, by which a real quad's healthy flights differ. Yaw differs more by a part
# of its trim, since a twisted airframe catches the wind.
_TILT_SPREAD, _YAW_SPREAD, _TRIM_PART = 0.02, 0.01, 0.1
# Gusts leave this much yaw in a mean over one second, and less by the root of a longer time.
_GUST_YAW = 0.04
# A damaged propeller's tilt and yaw agree to about this share.
_MODEL_ERROR = 0.3
# Logarithms of odds: for one rotor against the next, and for a twist against a rotor.
_TELLING_ODDS, _TWIST_ODDS = 2.5, 1.0
# A tilt that is more than 3 standard deviations from a rotor's has a moved load in it.
_WORST_FIT = 4.5


@functools.lru_cache(maxsize=64)
def _layout(frame: str) -> Array | None:
    layout: Array | None = bundled_module("frames").rotor_layout(frame)
    return layout


class RotorBaseline(Baseline):
    """Its number is the yaw torque."""

    def __init__(self) -> None:
        super().__init__("shares", "rotor", ("rotor", "thrust", "fall"))
        self.frame, self._mixer = "", np.zeros((3, 4))

    def measure(self, summary: Summary) -> float | None:
        layout, shares = _layout(summary.frame or ""), summary.shares or ()
        if layout is None or layout.shape[1] != len(shares):
            return None
        return float(layout[2] @ shares) / len(shares)

    def knows(self, summary: Summary) -> bool:
        return summary.frame == self.frame and super().knows(summary)

    def learn(self, summary: Summary, judged: Judgement) -> None:
        if summary.frame and summary.frame != self.frame and self.measure(summary) is not None:
            self.frame, self._mixer = summary.frame, np.asarray(_layout(summary.frame))
            self.restart()  # the autopilot has been put in another airframe
        super().learn(summary, judged)

    def prior(self) -> float:
        trim = statistics.median(value for value, _ in self.good)
        # More rotors average out each other's differences.
        return _YAW_SPREAD * math.sqrt(4 / self._mixer.shape[1]) + _TRIM_PART * abs(trim)

    def usual_shares(self) -> Array:
        return np.asarray(np.mean([each.shares or () for _, each in self.usual_flights()], axis=0))

    def compare(self, value: float, summary: Summary) -> Comparison:
        flights, prior = self.usual_flights(), self.prior()
        mean, spread = usual([each for each, _ in flights], prior)
        # The spread has the gusts of the usual flight in it, and a shorter one has more.
        more_gusts = _gusts(summary) - statistics.fmean(_gusts(each) for _, each in flights)
        spread = math.sqrt(spread**2 + max(more_gusts, 0.0))
        reason = None
        if abs(value - mean) > SIGNIFICANT * spread:
            reason = self._suspects(value - mean, [summary], flights).reason()
        if reason and not self.is_drifting:
            return reason, None
        found = drift([*self.course, value], prior)
        if not found or found.is_belied_by(value):
            return reason, None
        # The tilt is taken from the flights that were nearest to where the drift began.
        flights.sort(key=lambda each: abs(each[0] - found.origin))
        before = flights[: max(len(flights) // 2, 2)]
        suspects = self._suspects(found.change, [*self.latest, summary], before)
        return suspects.reason() or reason, suspects.trend(found.slope / found.change)

    def _suspects(
        self, yaw: float, now: list[Summary], flights: list[tuple[float, Summary]]
    ) -> "_Suspects":
        arms, count = self._mixer[:2], self._mixer.shape[1]
        before = np.array([each.shares for _, each in flights])
        tilts = [usual(each, _TILT_SPREAD) for each in (arms @ before.T / count).tolist()]
        shares = np.array([each.shares for each in now]).mean(axis=0)
        tilt = arms @ shares / count - [each.mean for each in tilts]
        variance = statistics.fmean(each.spread**2 for each in tilts) + (_MODEL_ERROR * yaw) ** 2
        return _Suspects(self._mixer, before.mean(axis=0), yaw, tilt, variance)


def _gusts(summary: Summary) -> float:
    return _GUST_YAW**2 / max(summary.steady_seconds or summary.seconds, 1.0)


class _Suspects:
    """The rotors whose loss would explain a change of yaw, judged by the change of tilt."""

    def __init__(
        self, mixer: Array, shares: Array, yaw: float, tilt: Array, variance: float
    ) -> None:
        count, size = len(shares), abs(yaw)
        # A frame whose rotors all turn one way has none to blame, and so any may be.
        places = [place for place in range(count) if mixer[2, place] * yaw > 0] or range(count)
        misfits = {
            place: float(np.sum((tilt - size * mixer[:2, place]) ** 2)) / (2 * variance)
            for place in places
        }
        best = min(misfits, key=misfits.__getitem__)
        is_load_moved = misfits[best] > _WORST_FIT
        self.is_twist = misfits[best] - tilt @ tilt / (2 * variance) > _TWIST_ODDS
        self.numbers = [
            place + 1
            for place, misfit in misfits.items()
            if is_load_moved or self.is_twist or misfit - misfits[best] < _TELLING_ODDS
        ]
        self.rotor = self.numbers[0] if len(self.numbers) == 1 else None
        # An even frame's mixer asks the weak rotor for as much more in each of the three torques.
        self.loss = count * size / max(shares[best] + 3 * size, count * size)

    def _name(self) -> str:
        *others, last = map(str, self.numbers)
        return f"rotor {', '.join(others)} or {last}" if others else f"rotor {last}"

    def reason(self) -> Reason | None:
        # Wind can twist a vehicle too, so yaw alone has to be twice as large.
        if self.loss < _NOTABLE_LOSS * (2 if self.is_twist else 1):
            return None
        verdict: Verdict = "ground" if self.loss >= _LIMIT_LOSS else "inspect"
        text = f"{self._name()} gives about {self.loss:.0%} less thrust than usual"
        text += ": look at its propeller and motor"
        if self.is_twist:
            text = "it needs an unusual yaw torque: look for a twisted arm or motor, "
            text += f"and at the propeller of {self._name()}"
        return Reason("rotor", verdict, text, self.rotor, "shares")

    def trend(self, growth: float) -> Trend | None:
        """`growth` is the share of the change that each flight adds."""
        if self.loss < _NOTABLE_LOSS / 3:
            return None
        rate = growth * self.loss
        left = max(math.floor((_LIMIT_LOSS - self.loss) / rate), 0)
        who = f"an arm twists, or {self._name()}" if self.is_twist else self._name()
        text = f"{who} loses {rate:.1%} a flight: {counted(left, 'flight')} left"
        text += f" until it has lost {_LIMIT_LOSS:.0%}"
        return Trend("rotor", "shares", text, left, self.rotor)
