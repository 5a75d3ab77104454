"""Sums up each flight, from take-off to landing. It adds nothing to the health records."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.checks.motors import Motors
from monitor.checks.phase import Flight
from monitor.core.check import Check, Index
from monitor.core.findings import IDLE, OK, STATUS_NAMES, Assessment, Finding
from monitor.core.samples import Sample, Signal

# Seconds at rest before a landing counts: until then a bounce or a fall may disprove it.
_REST_SECONDS = 2.0
# A flight is over once it has been silent for so many seconds, in which it could land and reload.
_LONGEST_SILENCE = 120.0
# Flight is steady under this climb (m/s) and above this cosine of the tilt, which is 25°.
_STEADY_CLIMB, _STEADY_UPRIGHT = 2.5, 0.9
# On less than this share of its hover thrust, a vehicle that is not sinking stands on something.
_LEAST_LIFT = 0.7
_LEAST_HOVER = 0.04  # no multirotor hovers on a smaller share of its thrust
# Means over fewer seconds than this tell of a gust, and are left out.
_LEAST_STEADY_SECONDS = 3.0
_LEAST_VIBRATION = 0.01  # m/s², so that it has a logarithm
_MOST_WAITING = 1000


class FlightSummary(Check):
    """Finished flights wait in `finished` for `take`. It runs after every check that can find."""

    kind = "summary"
    longest_silence = _LONGEST_SILENCE
    saved = learnt = (
        *("is_open", "start", "end", "assessed_at", "checksum", "has_flown", "findings"),
        *("count", "thrusts", "lift", "steady_for", "log_vibration", "shaken_for"),
        *("resistance", "charge"),
    )

    def __init__(
        self,
        sample: Sample,
        checks: Sequence[Check],
        flight: Flight,
        motors: Motors | None,
        fixed_frame: str | None,
    ) -> None:
        """`fixed_frame` is for a plant whose motors have no layout of their own."""
        self.sample, self.flight, self.motors = sample, flight, motors
        self.fixed_frame = fixed_frame
        indices = {index.key: index for check in checks for index in check.indices}
        self.vibration_level, self.battery_resistance, self.weak_rotor = [
            indices.get(key) or Index(key)
            for key in ("vibration_level", "battery_resistance", "weak_rotor")
        ]
        heard = sample.by_name
        self.current = heard.get("current") or Signal("current")
        self.summed = [heard[key] for key in ("z", "roll", "vibration", "voltage") if key in heard]
        self.summed += motors.commands if motors else []
        self.thrusts = np.zeros(len(motors.commands) if motors else 0)  # integrals over seconds
        self.finished: list[dict[str, Any]] = []
        self._begin(0.0)
        self.is_open = False

    def _begin(self, t: float) -> None:
        self.is_open, self.has_flown = True, False
        self.start = self.end = self.assessed_at = t
        self.checksum = 0.0  # of raw readings, so that every monitor gives a flight the same id
        # For each kind: the precedence, status and text of its worst, its seconds, and its rotor.
        self.findings: dict[str, list[Any]] = {}
        self.log_vibration = self.shaken_for = 0.0
        self.resistance, self.charge = math.nan, 0.0  # Ω and A·s
        self._forget_thrusts(0)

    def _forget_thrusts(self, count: int) -> None:
        self.count, self.lift, self.steady_for = count, 0.0, 0.0
        for i in range(len(self.thrusts)):
            self.thrusts[i] = 0.0

    def observe(self, sample: Sample) -> None:
        if self.is_open:
            away = sample.t - self.end
            if not sample.is_working and _REST_SECONDS <= away <= _LONGEST_SILENCE:
                self._close(True)
            elif sample.follows_clock_reset or not 0.0 <= away <= _LONGEST_SILENCE:
                self._close(self.flight.landed_at > self.end)
        if not sample.is_working:
            return
        if not self.is_open:
            self._begin(sample.t)
        self.end = sample.t
        for signal in self.summed:
            if signal.is_given:
                self.checksum += signal.value

    def assess(self, assessment: Assessment) -> None:
        # What was last heard says nothing of a gap.
        dt = min(assessment.t - self.assessed_at, 2.0 * assessment.step)
        self.assessed_at = assessment.t
        if not (self.is_open and assessment.is_working):
            return
        if assessment.status is not OK and assessment.status is not IDLE:
            self._note(assessment.findings, dt)
        if self.battery_resistance.value >= 0.0:  # so it has a current sensor
            self.resistance = self.battery_resistance.value
            self.charge += max(self.current.latest, 0.0) * dt
        flight = self.flight
        if not flight.is_clear_of_ground:
            return
        self.has_flown = True
        if not (abs(flight.climb) < _STEADY_CLIMB and flight.upright > _STEADY_UPRIGHT):
            return
        if self.motors is not None and self.motors.is_fresh and not self._weigh(self.motors, dt):
            return
        if self.vibration_level.value >= 0.0:  # a mean of logarithms makes little of a jolt
            level = max(self.vibration_level.value, _LEAST_VIBRATION)
            self.log_vibration += dt * math.log(level)
            self.shaken_for += dt

    def _weigh(self, motors: Motors, dt: float) -> bool:
        """False if the rotors do not bear the vehicle."""
        if motors.count != self.count:
            self._forget_thrusts(motors.count)
        total = 0.0
        for i in range(self.count):
            total += motors.thrusts[i]
        if not (total > _LEAST_HOVER * self.count and motors.ceiling > 0.0):
            return False
        lift = total * self.flight.upright / (self.count * motors.ceiling)
        if lift * self.steady_for < _LEAST_LIFT * self.lift:
            return False
        for i in range(self.count):
            self.thrusts[i] += dt * motors.thrusts[i]
        self.lift += dt * lift
        self.steady_for += dt
        return True

    def _note(self, findings: list[Finding], dt: float) -> None:
        counted = []
        for finding in findings:
            if finding.status is OK:
                continue
            noted = self.findings.setdefault(finding.kind, [0, 0, "", 0.0, 0])
            if finding.precedence > noted[0]:
                noted[:3] = finding.precedence, int(finding.status), finding.text
            if finding.kind not in counted:
                counted.append(finding.kind)
                noted[3] += dt
            if finding.kind == "rotor" and self.weak_rotor.value > 0.0:
                noted[2], noted[4] = finding.text, int(self.weak_rotor.value)

    def close(self) -> None:
        """No more samples will come, so a flight that is under way ends as it stands."""
        if self.is_open:
            self._close(not self.sample.is_working)

    def take(self) -> list[dict[str, Any]]:
        taken, self.finished = self.finished, []
        return taken

    def _close(self, has_landed: bool) -> None:
        """A run on the ground is no flight, unless something went wrong in it."""
        self.is_open = False
        is_news = self.findings.keys() - {"data"} or (self.has_flown and self.end > self.start)
        if is_news and len(self.finished) < _MOST_WAITING:
            self.finished.append(self._summary(has_landed))

    def _summary(self, has_landed: bool) -> dict[str, Any]:
        mark = f"{self.start:.3f} {self.end:.3f} {self.checksum:.12g}"
        summary: dict[str, Any] = {
            "id": hashlib.blake2b(mark.encode(), digest_size=8).hexdigest(),
            "start": self.start,
            "end": self.end,
            "seconds": round(self.end - self.start, 3),
            "landed": has_landed,
            "findings": [_described(kind, noted) for kind, noted in self.findings.items()],
        }
        if self.motors is not None and self.steady_for >= _LEAST_STEADY_SECONDS:
            thrusts = np.asarray(self.thrusts)[: self.count]
            if frame := self.fixed_frame or self.motors.mixed_frame:
                summary["frame"] = frame
            summary["steady_seconds"] = round(self.steady_for, 1)
            summary["shares"] = (thrusts / thrusts.mean()).round(4).tolist()
            summary["hover_thrust"] = round(float(self.lift / self.steady_for), 4)
        if self.shaken_for >= _LEAST_STEADY_SECONDS:
            summary["vibration"] = round(math.exp(self.log_vibration / self.shaken_for), 3)
        if self.resistance >= 0.0:
            summary["battery_resistance"] = round(self.resistance, 6)
            summary["charge_used"] = round(self.charge / 3600.0, 4)
        return summary


def _described(kind: str, noted: list[Any]) -> dict[str, Any]:
    _, status, text, seconds, rotor = noted
    finding = {"kind": kind, "status": STATUS_NAMES[status], "text": text or kind}
    return finding | {"seconds": round(seconds, 1)} | ({"rotor": rotor} if rotor else {})
