"""What the dashboard and the metrics know of the fleet, gathered from the published messages."""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec

from monitor.checks.readiness import NOT_READY, READY
from monitor.config.load import Config
from monitor.core.causes import findings_of
from monitor.core.clock import STALE_PERIODS
from monitor.core.findings import CAUSE_KEYS, CAUSE_SEPARATOR
from monitor.core.records import Record
from monitor.io.incident_event import Event
from monitor.io.throttled_log import ThrottledLog
from monitor.service.status import LAST_SEEN, stale_status
from monitor.web.commands import Commands
from monitor.web.history import RecentHistory
from monitor.web.incidents import RecentIncidents
from monitor.web.layout import OverallPpr, known_outputs
from monitor.web.plots import command_keys, plotted_keys, with_size_by_fault
from monitor.web.timeline import Timeline

_SPARK_POINTS, _SPARK_SECONDS = 30, 2.0
_MOST_MARKS = 100
# A vehicle counts as being looked at for this long after a page has asked for it.
_VIEWED_SECONDS = 60.0
# Leaves the monitor time to say `stale` first, with its own cause.
_GRACE_SECONDS = 1.0
# An event may overtake a vehicle's first record. One that is older may be of another clock.
_EVENT_LEAD_SECONDS = 60.0
_REPLACED_BY_STATUS = (*CAUSE_KEYS, READY, NOT_READY)


class _Vehicle:
    def __init__(self, config: Config, keys: tuple[str, ...], now: float) -> None:
        self.config = config
        self.timeline = Timeline(_MOST_MARKS, keeps_latest=True) if config.shown_kinds else None
        self.commands = Commands(config) if command_keys(config) else None
        self.record: Record = {}
        self.status: dict[str, Any] = {}
        self.reliability: dict[str, Any] | None = None
        self.heard_at, self.interval = now, 0.0  # until its first record, when it was first named
        self.history = RecentHistory(keys)
        self.incidents = RecentIncidents()
        self.spark: deque[int | None] = deque(maxlen=_SPARK_POINTS)
        self._spark_slot = 0

    def take_record(self, record: Record, ppr: float | None, now: float) -> None:
        if (step := record["t"] - self.record.get("t", record["t"])) > 0:
            # Capped, so that one gap does not pass for a slow series.
            self.interval = min(step, 2 * self.interval) if self.interval else step
            self.incidents.follow(record, self.interval)
        elif step < 0:  # earlier events have no place on this clock
            self.incidents.events.clear()
        elif not self.record:
            self.incidents.drop_events_before(time.time() - _EVENT_LEAD_SECONDS)
        if self.timeline:
            self.timeline.take(record, record["t"], findings_of(record))
        self.record, self.heard_at = record, now
        self.history.add(with_size_by_fault(self.config, record))
        slot = int(now / _SPARK_SECONDS)
        if slot != self._spark_slot or not self.spark:
            missed = slot - self._spark_slot if self.spark and self.interval < _SPARK_SECONDS else 1
            self.spark.extend([None] * min(max(missed, 1), _SPARK_POINTS))
            self._spark_slot = slot
        if ppr is not None:
            least = round(100 * ppr)
            self.spark[-1] = least if self.spark[-1] is None else min(self.spark[-1], least)

    def apply_newer_status(self) -> None:
        """On a slow link a status comes ahead of its record, which may even have been shed."""
        is_newer = self.status.get("t", -math.inf) > self.record.get("t", math.inf)
        if is_newer and self.status["status"] != "stale":
            figures = {k: each for k, each in self.record.items() if k not in _REPLACED_BY_STATUS}
            self.record = figures | self.status | {"t": self.record["t"]}

    def age(self, now: float) -> dict[str, Any]:
        """The seconds since it was heard, or else since its last incident, if either is known."""
        if self.record:
            return {"age": round(now - self.heard_at, 1)}
        if (seen_at := self.status.get(LAST_SEEN)) is not None:
            return {"age": round(max(time.time() - seen_at, 0.0), 1)}
        if (at := self.incidents.latest_at) is not None:
            return {"age": round(max(time.time() - at, 0.0), 1), "age_is_of_incident": True}
        return {}

    def events(self) -> list[dict[str, Any]]:
        """`at` is the seconds from now."""
        return [
            {"t": each.t, "event": each.event, "status": each.status, "cause": each.text}
            | ({} if each.unix_time is None else {"at": each.unix_time - time.time()})
            for each in self.incidents.events
        ]


def readiness_of(record: Record) -> dict[str, Any]:
    """`ready` and `not_ready`, of a vehicle on the ground. A user's numbers may have these keys."""
    if record["status"] != "idle" or not isinstance(record.get(READY), bool):
        return {}
    reasons = record.get(NOT_READY)
    return {READY: record[READY]} | ({NOT_READY: reasons} if isinstance(reasons, str) else {})


def _alarms_text(record: Record) -> str:
    """The part of the cause that still stands for a page that loses its connection."""
    texts = (text for status, text in findings_of(record).values() if status != "stale")
    return CAUSE_SEPARATOR.join(texts)


class Overview:
    def __init__(self, config: Config, others: Mapping[str, Config] | None = None) -> None:
        """`others` has, by name, any vehicles that are monitored with another configuration."""
        self.others, self._service = others or {}, config.settings.service
        self._keys = {each: plotted_keys(each) for each in (config, *self.others.values())}
        self._config, self._overall = config, OverallPpr(config)
        shown = (each for each in known_outputs(config) if each.headline or each.is_time_to_limit)
        self._row_keys = ("status", "cause", "ppr", *(each.key for each in shown))
        self._vehicles: dict[str, _Vehicle] = {}
        self._viewed_at: dict[str, float] = {}
        self._log = ThrottledLog()

    def take(self, name: str, kind: str, message: dict[str, Any] | None) -> None:
        """Take a message of a vehicle's topic `kind`. A status of None forgets the vehicle.

        A message of the kind `samples` has their list under that key.
        """
        if message is None:
            if kind == "status":
                self._vehicles.pop(name, None)
            return
        if kind == "incidents":
            self._take_incident(name, message)
            return
        if kind == "samples":
            if (known := self._vehicles.get(name)) and known.commands:
                known.commands.take(message["samples"])
            return
        vehicle = self._vehicles.get(name) or self._add_vehicle(name)
        if kind == "health":
            vehicle.take_record(message, self._overall.of(message), time.monotonic())
        elif kind == "reliability":
            vehicle.reliability = message
        elif message != vehicle.status:
            vehicle.status = message
            vehicle.apply_newer_status()

    def current(self) -> Iterator[tuple[str, Record]]:
        """Each vehicle's latest record; or, once that is out of date, just its being stale.

        One that is known only from past incidents is left out, since no monitor expects it.
        """
        now = time.monotonic()
        return (
            (name, self._current(each, now))
            for name, each in self._vehicles.items()
            if each.record or each.status
        )

    def fleet(self, is_live: bool = True) -> list[dict[str, Any]]:
        """`is_live` is false while no data can come, and then every vehicle is stale."""
        now, rows = time.monotonic(), []
        self._forget_unheard(now)
        for name, vehicle in self._vehicles.items():
            record = self._current(vehicle, now, is_live)
            row = {key: record[key] for key in self._row_keys if key in record}
            if (ppr := self._overall.of(record)) is not None:
                row["overall"] = round(ppr, 4)
            if incidents := vehicle.incidents.describe_open():
                row["open_incidents"] = incidents
            if alarms := _alarms_text(record):
                row["alarms"] = alarms
            row |= readiness_of(record) | vehicle.age(now)
            if "age" in row:
                row["age"] = round(row["age"])
            rows.append(row | {"name": name, "spark": list(vehicle.spark)})
        return rows

    def viewed(self) -> set[str]:
        """The aircraft whose pages are open."""
        since = time.monotonic() - _VIEWED_SECONDS
        self._viewed_at = {name: at for name, at in self._viewed_at.items() if at > since}
        return set(self._viewed_at)

    def vehicle(
        self, name: str, known_rows: int = 0, known_commands: int = 0, is_live: bool = True
    ) -> dict[str, Any] | None:
        if not (vehicle := self._vehicles.get(name)):
            return None
        now = time.monotonic()
        if vehicle.commands:
            self.viewed()  # it drops those that have expired
            self._viewed_at[name] = now
        record = self._current(vehicle, now, is_live)
        return {
            **readiness_of(record),
            **vehicle.age(now),
            "record": record,
            "findings": findings_of(record),
            "overall": self._overall.of(record),
            "timeline": vehicle.timeline and list(vehicle.timeline.marks),
            "commands": vehicle.commands and vehicle.commands.since(known_commands),
            "frame": vehicle.record.get("frame"),
            "alarms": _alarms_text(record),
            "interval": vehicle.interval,
            "history": vehicle.history.since(known_rows),
            "events": vehicle.events(),
            "incidents": vehicle.incidents.describe(),
            "hasReliability": vehicle.reliability is not None,
        }

    def reliability(self, name: str) -> dict[str, Any] | None:
        vehicle = self._vehicles.get(name)
        return vehicle.reliability if vehicle else None

    def _take_incident(self, name: str, message: dict[str, Any]) -> None:
        try:
            event = msgspec.convert(message, Event)
        except msgspec.ValidationError as error:
            self._log.warning(f"the dashboard ignored an incident of {name}: {error}")
            return
        (self._vehicles.get(name) or self._add_vehicle(name)).incidents.take(event)

    def _current(self, vehicle: _Vehicle, now: float, is_live: bool = True) -> Record:
        record, status = vehicle.record, vehicle.status
        # The status topic says that a vehicle is silent, with the time of its last record.
        is_said_stale = status.get("status") == "stale"
        is_silent = is_said_stale and status.get("t", record.get("t")) == record.get("t")
        if is_silent and (not record or status.get("cause") != record.get("cause")):
            return status
        timeout = max(self._service.silent_after, STALE_PERIODS * vehicle.interval)
        if record and is_live and now - vehicle.heard_at <= timeout + _GRACE_SECONDS:
            return record
        if is_said_stale:
            return status
        cause = "no health records" if is_live else "no live data"
        return stale_status(cause, vehicle.config, record or status)

    def _forget_unheard(self, now: float) -> None:
        """A monitor clears the status of a vehicle that it forgets, but these have none."""
        named_before = now - self._service.forget_after
        for name, each in list(self._vehicles.items()):
            if not (each.record or each.status) and each.heard_at < named_before:
                del self._vehicles[name]

    def _add_vehicle(self, name: str) -> _Vehicle:
        if len(self._vehicles) >= self._service.max_vehicles:
            del self._vehicles[min(self._vehicles, key=lambda each: self._vehicles[each].heard_at)]
        config = self.others.get(name, self._config)
        self._vehicles[name] = _Vehicle(config, self._keys[config], time.monotonic())
        return self._vehicles[name]
