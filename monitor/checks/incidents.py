"""Turns the findings, which change from record to record, into a few incidents a flight.

Each kind has at most one open incident. It opens with the kind's first alarm, is raised when that
gets worse or names another part or fault, and closes once the kind has stayed clear.
"""

import hashlib
import math
from typing import Any

from monitor.checks.constants import TIMEOUT
from monitor.checks.context import Context
from monitor.checks.faults.check import FaultCheck
from monitor.checks.phase import FlightPhase
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.signals import AIRBORNE
from monitor.core.check import Check
from monitor.core.findings import (
    CAUSE_SEPARATOR,
    CRITICAL,
    IDLE,
    STALE,
    WARNING,
    Assessment,
    Finding,
)
from monitor.core.freshness import NO_SETPOINT
from monitor.core.samples import Sample
from monitor.core.saving import fields

Event = dict[str, Any]

STATUSES = ("warning", "stale", "critical")  # that an incident can have, from the mildest on
EVENT_KEYS = (
    *("vehicle", "id", "event", "kind", "status", "text", "t", "since", "utc"),
    *("rotor", "effectiveness"),
)
SILENT = "no samples while at work"
SILENT_IN_THE_AIR = "no samples in the air"

# An incident closes when it has been clear for this long. That is told only after as long again,
# and not if the finding has come back, since a failing aircraft's come and go with its manoeuvres.
_CLEAR_TIME = 5.0  # s
# A fault's new name is told once it has stood for both of these, as the first names are tentative.
# Each renaming doubles that wait, so names that alternate for a day give at most 15 events.
_NAME_TIME, _NAME_RECORDS = 2.0, 3  # s, and records
_MOST_EVENTS = 1000  # that wait to be taken
_NAMES = {WARNING: "warning", STALE: "stale", CRITICAL: "critical"}


class Incidents(Check):
    """Events wait for `take`. It runs after every check that can find."""

    checkpoint_key = "incidents"
    saved = fields("open", "stale_for", "assessed_at", "emitted_at", "is_silent", "reading")
    learnt = tuple(saved)

    def __init__(self, context: Context) -> None:
        self.vehicle, self.sample = context.vehicle, context.sample
        self.airborne = context.sample.by_name[AIRBORNE.name]
        self.flight, self.rotors = context.find(FlightPhase), context.find(RotorCheck)
        self.faults = context.find(FaultCheck)
        self.gate, self.reading = context.estimator.gates[0], 0.0  # its last, as of a record
        # For each kind: its last event, the parts that it has named, and the seconds it is clear.
        # That of missing data also has the seconds of samples since the last silence.
        # That of a fault has its latest name, the seconds of that, and the count of renamings.
        self.open: dict[str, dict[str, Any]] = {}
        self.events: list[Event] = []
        self.stale_for, self.is_silent = 0.0, False
        self.assessed_at = self.emitted_at = math.nan

    def take(self) -> list[Event]:
        taken, self.events = self.events, []
        return taken

    def current(self) -> list[Event]:
        """The last event of each open incident."""
        return [each["event"] for each in self.open.values()]

    def reopen(self, event: Event) -> None:
        """Go on with an incident that another monitor has told of, from its last event."""
        known = self.open.get(event["kind"], {}).get("parts", [])
        self.open[event["kind"]] = {
            "event": {key: event[key] for key in EVENT_KEYS if key in event and key != "utc"},
            "parts": sorted({*known, *filter(None, [event.get("rotor")])}),
            "clear_for": 0.0,
        }

    def drop(self, closing: Event) -> None:
        """Let go of an incident that another monitor has closed."""
        if closing["id"] in (each["id"] for each in self.current()):
            self.open.pop(closing["kind"], None)

    def fall_silent(self) -> None:
        """The samples have stopped. A service knows by its clock, and a replay by the next one."""
        if self._is_under_way() and not self.is_silent:
            text = SILENT_IN_THE_AIR if self.flight and self.airborne.latest >= 0.0 else SILENT
            # Another finding of this kind may have held the incident open since an earlier alarm.
            is_news = self.open.get("data", {}).get("heard_for", 0.0) >= 2.0 * _CLEAR_TIME
            self._alarm("data", "stale", text, [], self.assessed_at, is_news)
            self.open["data"]["heard_for"] = 0.0
        self.is_silent = True

    def finish(self) -> None:
        """No more samples will come. Only `airborne` shows that the data end too soon."""
        if not self._is_under_way():
            for kind in list(self.open):
                self._close(kind, self.assessed_at)
        elif self.airborne.latest > 0.0:
            self.fall_silent()

    def restart(self, sample: Sample) -> None:
        # A clock that steps back in mid-air has lost nothing.
        if sample.follows_break and not (sample.follows_clock_reset and sample.resumes_work):
            self.fall_silent()

    def assess(self, assessment: Assessment) -> None:
        t, before = float(assessment.t), self.assessed_at  # uncompiled, a table's is numpy's
        self.assessed_at, self.reading, self.is_silent = t, self.gate.accepted, False
        if not self.open and (not assessment.findings or assessment.status is IDLE):
            self.stale_for = 0.0
            return
        dt = min(t - before, 2.0 * assessment.step) if t > before else 0.0
        if data := self.open.get("data"):
            data["heard_for"] = data.get("heard_for", math.inf) + dt  # inf: there has been none
        by_kind = self._alarms(assessment, dt)
        for kind, findings in by_kind.items():
            text = CAUSE_SEPARATOR.join(each.text for each in findings if each.text) or kind
            findings.sort(key=lambda each: -each.precedence)
            parts = [each.component for each in findings if each.component]
            if parts and self.rotors and kind == self.rotors.kind:  # its part is only the weakest
                parts += [each.number for each in self.rotors.rotors if each.is_named]
            self._alarm(kind, _NAMES[findings[0].status], text, parts, t)
            if self.faults and kind == self.faults.kind:
                self._rename(self.open[kind], text, dt, assessment.step)
        # While data are missing, the lack of a finding is no evidence.
        if assessment.is_settled and not self.stale_for:
            for kind in [kind for kind in self.open if kind not in by_kind]:
                self.open[kind]["clear_for"] += dt
                if self.open[kind]["clear_for"] >= 2.0 * _CLEAR_TIME:
                    self._close(kind, t - _CLEAR_TIME)

    def _is_under_way(self) -> bool:
        if self.flight and not self.flight.is_under_way():
            return False
        return self.sample.is_working and not math.isnan(self.assessed_at)

    def _alarms(self, assessment: Assessment, dt: float) -> dict[str, list[Finding]]:
        """Roots first. Missing data count once they have lasted, and a lack of setpoints never."""
        findings = [
            each
            for each in sorted(assessment.findings, key=lambda each: each.rank)
            if each.status in _NAMES and each.text != NO_SETPOINT and assessment.status is not IDLE
        ]
        is_stale = any(each.status is STALE for each in findings)
        self.stale_for = self.stale_for + (dt or assessment.step) if is_stale else 0.0
        by_kind: dict[str, list[Finding]] = {}
        for each in findings:
            if each.status is not STALE or self.stale_for >= TIMEOUT:
                by_kind.setdefault(each.kind, []).append(each)
        return by_kind

    def _alarm(
        self, kind: str, status: str, text: str, parts: list[int], t: float, is_news: bool = False
    ) -> None:
        event = {"vehicle": self.vehicle, "id": "", "event": "opened", "kind": kind}
        event |= {"status": status, "text": text}
        if (incident := self.open.get(kind)) is None:
            incident = self.open[kind] = {"parts": [], "clear_for": 0.0}
            whole: Event = event | {"id": self._new_id(kind, t), "t": t, "since": t}
        else:
            last, incident["clear_for"] = incident["event"], 0.0
            rise = STATUSES.index(status) - STATUSES.index(last["status"])
            if rise < 0 or (rise == 0 and not is_news and set(parts) <= set(incident["parts"])):
                return
            whole = event | {"id": last["id"], "event": "raised", "t": t, "since": last["since"]}
        incident["parts"] = sorted({*incident["parts"], *parts})
        incident["event"] = whole | self._about(kind, parts[0]) if parts else whole
        self._emit(incident["event"])

    def _rename(self, incident: dict[str, Any], name: str, dt: float, step: float) -> None:
        stood_for = incident["name_for"] + dt if name == incident.get("name") else 0.0
        incident["name"], incident["name_for"] = name, stood_for
        last, count = incident["event"], incident.get("renamings", 0)
        if name != last["text"] and stood_for >= max(_NAME_TIME, _NAME_RECORDS * step) * 2**count:
            incident["renamings"] = count + 1
            incident["event"] = last | {"event": "raised", "text": name, "t": self.assessed_at}
            self._emit(incident["event"])

    def _about(self, kind: str, number: int) -> Event:
        """`number` is a rotor's, or that of its ESC."""
        if self.rotors is None or kind != self.rotors.kind:
            return {"rotor": number}
        effectiveness = float(self.rotors.rotors[number - 1].effectiveness)
        is_known = math.isfinite(effectiveness)
        return {"rotor": number} | ({"effectiveness": round(effectiveness, 2)} if is_known else {})

    def _close(self, kind: str, t: float) -> None:
        if t < self.emitted_at <= self.assessed_at:  # so that a vehicle's events stay in order
            t = self.emitted_at
        self._emit(self.open.pop(kind)["event"] | {"event": "closed", "t": t})

    def _emit(self, event: Event) -> None:
        self.emitted_at = event["t"]
        if len(self.events) < _MOST_EVENTS:
            self.events.append(dict(event))

    def _new_id(self, kind: str, t: float) -> str:
        """From a raw reading, so that every monitor gives the same, and another flight does not."""
        identity = f"{self.vehicle} {kind} {t:.3f} {self.reading:.12g}"
        return hashlib.blake2b(identity.encode(), digest_size=8).hexdigest()
