"""One monitor per vehicle: payloads in, records and status changes out. No network, no clock."""

from collections import Counter, deque
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

from monitor.config.load import Config
from monitor.core.alarms import STALE
from monitor.core.clock import STALE_INTERVALS
from monitor.core.monitor import Monitor
from monitor.core.records import Record
from monitor.errors import SampleError, describe
from monitor.jsontext import decode_samples
from monitor.service.recorder import Recorder
from monitor.service.throttle import ThrottledLog

_STATUS_KEYS = ("status", "status_code", "cause", "t")


@dataclass
class _Vehicle:
    heard_at: float
    monitor: Monitor | None = None
    status: dict[str, Any] = field(default_factory=dict)
    t: float | None = None
    silent: bool = False


class Fleet:
    def __init__(self, config: Config, recorder: Recorder | None = None) -> None:
        self._config, self._recorder = config, recorder
        self._settings = config.settings.service
        self._vehicles: dict[str, _Vehicle] = {}
        self._log = ThrottledLog()
        self.counts: Counter[str] = Counter()
        # Waiting to be published. With room for two of each vehicle's, the latest are never lost.
        self.status_changes: deque[tuple[str, dict[str, Any]]] = deque(
            maxlen=2 * self._settings.max_vehicles + 1000
        )
        self.newcomers: set[str] = set()  # whose offline results are waiting to be published
        Monitor(config)  # compile before the service says that it is online

    def receive(self, name: str, payloads: list[bytes], now: float) -> list[Record]:
        samples = []
        for payload in payloads:
            try:
                samples += decode_samples(payload)
            except SampleError as error:
                self.reject(name, str(error))
        if not samples:
            return []
        vehicle = self._vehicles.get(name) or self._enrol(name, now)
        if vehicle is None:
            self.reject(name, "service.max_vehicles are being monitored already")
            return []
        try:
            records = self._update(name, vehicle, samples, now)
        except Exception as error:  # a user's forecaster or system function
            vehicle.monitor = None
            self.reject(name, f"its monitor starts again after {describe(error)}")
            self._go_stale(name, vehicle, "the monitor failed")
            return []
        for record in records:
            vehicle.t, vehicle.silent = record["t"], False
            self._set_status(name, vehicle, record)
        return records

    def reject(self, sender: str, reason: str) -> None:
        self.counts["rejected"] += 1
        self._log.warning(f"rejected from {sender}: {reason}")

    def inherit(self, name: str, now: float) -> None:
        """Watch a vehicle whose status an earlier monitor left, lest it stay `ok` with no data."""
        if name not in self._vehicles:
            self._enrol(name, now)

    def mark_silent(self, now: float, waiting: Container[str] = ()) -> None:
        """Make `stale` each vehicle that is silent for too long, and has nothing `waiting`."""
        for name, vehicle in self._vehicles.items():
            silence = now - vehicle.heard_at
            if vehicle.silent or silence <= self._settings.silent_after or name in waiting:
                continue
            if not vehicle.monitor or silence > STALE_INTERVALS * vehicle.monitor.sample_interval:
                self._go_stale(name, vehicle, "no samples")

    def mark_unwatched(self) -> None:
        for name, vehicle in self._vehicles.items():
            if not vehicle.silent:
                self._go_stale(name, vehicle, "the monitor has stopped")

    def repeat_statuses(self) -> None:
        """Queue every status again, for a broker that may have lost what it retained."""
        queued = {name for name, _ in self.status_changes}
        for name, vehicle in self._vehicles.items():
            if vehicle.monitor and self._config.reliability:
                self.newcomers.add(name)
            if vehicle.status and name not in queued:
                self.status_changes.append((name, vehicle.status))

    def _update(self, name: str, vehicle: _Vehicle, samples: list[Any], now: float) -> list[Record]:
        if not vehicle.monitor and self._config.reliability:
            self.newcomers.add(name)
        monitor = vehicle.monitor = vehicle.monitor or Monitor(self._config, name)
        malformed = set()

        def skip(index: int, error: SampleError) -> None:
            malformed.add(index)
            self.reject(name, str(error))

        before = monitor.counts
        records = monitor.update_many(samples, on_error=skip)
        change = {key: count - before[key] for key, count in monitor.counts.items()}
        self.counts.update(change)
        if change["processed"]:  # repeats from a frozen clock are no sign of life
            vehicle.heard_at = now
        if self._recorder:
            taken = (sample for index, sample in enumerate(samples) if index not in malformed)
            self._recorder.write(name, taken)
        return records

    def _enrol(self, name: str, now: float) -> _Vehicle | None:
        if len(self._vehicles) >= self._settings.max_vehicles:
            gone = next((other for other, each in self._vehicles.items() if each.silent), None)
            if gone is None:
                return None
            del self._vehicles[gone]
        self._vehicles[name] = _Vehicle(heard_at=now)
        return self._vehicles[name]

    def _go_stale(self, name: str, vehicle: _Vehicle, cause: str) -> None:
        vehicle.silent = True
        status = {"status": "stale", "status_code": STALE, "cause": cause}
        self._set_status(name, vehicle, status if vehicle.t is None else status | {"t": vehicle.t})

    def _set_status(self, name: str, vehicle: _Vehicle, record: Record) -> None:
        known = vehicle.status
        if record["status"] != known.get("status") or record.get("cause") != known.get("cause"):
            vehicle.status = {key: record[key] for key in _STATUS_KEYS if key in record}
            self.status_changes.append((name, vehicle.status))
