"""One monitor per vehicle: payloads in, records and retained messages out. No network, no clock."""

import copy
import json
import logging
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import msgspec

from monitor.checks.summary import FlightSummary
from monitor.config.assemble import assemble
from monitor.config.load import Config
from monitor.core.clock import GAP_INTERVALS, STALE_INTERVALS
from monitor.core.findings import STALE
from monitor.core.pipeline import Pipeline
from monitor.core.records import Record
from monitor.core.saving import restore, save
from monitor.errors import SampleError, describe
from monitor.io.json_text import encode
from monitor.io.sample_columns import SampleColumns
from monitor.io.throttled_log import ThrottledLog
from monitor.service.checkpoint import Checkpoint
from monitor.service.compact import encode_compact
from monitor.service.messages import Samples, count_samples, read_message
from monitor.service.outbox import Outbox
from monitor.service.recorder import Recorder
from monitor.service.tally import Tally

log = logging.getLogger("profust")

_STATUS_KEYS = ("status", "status_code", "cause", "cause_kinds", "t")
_PACE_SECONDS = 10.0  # for which a vehicle must have been heard, to tell how often it really sends

# Is told each vehicle's `samples`, `health`, `status` and `reliability`; None clears one.
Listener = Callable[[str, str, dict[str, Any] | None], None]


def stale_status(cause: str) -> Record:
    return {"status": "stale", "status_code": int(STALE), "cause": cause, "cause_kinds": "data"}


def _run_monitor(
    monitor: Pipeline, samples: Samples, on_error: Callable[[int, SampleError], None]
) -> list[Record]:
    if not isinstance(samples, SampleColumns):
        return monitor.update_many(samples, on_error)
    if (blocks := samples.blocks()) is None:  # as rows, a bad cell costs only its own sample
        return monitor.update_many(samples.rows(), on_error)
    records = []
    for block in blocks:
        records += monitor.update_table(block.keys, block.table, block.texts)
    return records


@dataclass(slots=True)
class _Vehicle:
    heard_at: float
    heard_for: float = 0.0  # seconds
    longest_wait: float = 0.0
    monitor: Pipeline | None = None
    status: dict[str, Any] = field(default_factory=dict)
    t: float | None = None
    saved: msgspec.Raw | None = None  # while it has not changed since

    def hear(self, now: float) -> None:
        wait, self.heard_at = now - self.heard_at, now
        self.heard_for, self.longest_wait = self.heard_for + wait, max(self.longest_wait, wait)

    @property
    def pace(self) -> float:
        """The seconds between samples. A clock in milliseconds claims far more than it takes."""
        claimed = self.monitor.clock.pace if self.monitor else 0.0
        return min(claimed, self.longest_wait) if self.heard_for > _PACE_SECONDS else claimed

    @property
    def summary(self) -> FlightSummary | None:
        return self.monitor.by_kind.get(FlightSummary.kind) if self.monitor else None


class Fleet:
    def __init__(
        self, config: Config, recorder: Recorder | None = None, listener: Listener | None = None
    ) -> None:
        self._config, self._recorder, self._listener = config, recorder, listener
        self._settings = config.settings.service
        self._vehicles: dict[str, _Vehicle] = {}
        self._silent: dict[str, _Vehicle] = {}  # the longest silent first
        self._lost: dict[str, _Vehicle] = {}  # those that fell silent in the air
        self._log = ThrottledLog()
        self._signals = frozenset(config.sample_keys)
        model, timing = config.model, config.settings.evaluation
        self._plant = [*model.states, "/", *model.outputs, "/", *model.inputs]
        self._grading = [
            *config.variables,
            *map(str, (config.rotors, timing.period, timing.window)),
        ]
        self._results = json.loads(config.reliability.payload) if config.reliability else None
        self.encode_record = encode_compact if self._settings.compact else encode
        self.is_trailing = False  # while the samples that it is given are old
        self.tally = Tally()
        # With room for each vehicle's latest, and more.
        self.outbox = Outbox(capacity=3 * self._settings.max_vehicles + 1000)

    def __len__(self) -> int:
        return len(self._vehicles)

    def sibling(self) -> Self:
        """An empty fleet that shares this one's outbox and tally."""
        other = copy.copy(self)
        other._vehicles, other._silent, other._lost = {}, {}, {}
        return other

    def withdraw(self) -> None:
        """Take back what waits to be said of these vehicles, as another may now speak for them."""
        self.outbox.discard(self._vehicles)

    def receive(self, name: str, payloads: Sequence[bytes], now: float) -> list[Record]:
        """Process one vehicle's messages in order, and return the records that became due."""
        records = []
        for samples in self._read(name, payloads):
            records += self._process(name, samples, now)
        return records

    def _process(self, name: str, samples: Samples, now: float) -> list[Record]:
        if not (vehicle := self._vehicles.get(name) or self._enrol(name, now)):
            self.reject(name, "service.max_vehicles are being monitored already", len(samples))
            return []
        try:
            records = self._update(name, vehicle, samples, now)
        except Exception as error:  # a user's check, forecaster or system function
            vehicle.monitor = None
            self.reject(name, f"its monitor starts again after {describe(error)}", len(samples))
            self._go_stale(name, vehicle, "the monitor failed")
            return []
        for record in records:
            vehicle.t = record["t"]
            self._silent.pop(name, None)
            if self._listener:
                self._listener(name, "health", record)
            self._set_status(name, vehicle, record)
        if self._listener:
            self._listener(name, "samples", {"samples": samples})
        if (summary := vehicle.summary) and summary.finished:
            self._publish_flights(name, summary)
        return records

    def reject(self, sender: str, reason: str, samples: int) -> None:
        self.tally.turn_away("rejected", samples)
        self._log.warning(f"rejected from {sender}: {reason}")

    def inherit(self, name: str, status: bytes, now: float) -> None:
        """Watch a vehicle whose status an earlier monitor left, lest it stay there for ever."""
        vehicle = self._vehicles.get(name) or self._enrol(name, now)
        is_ok = b'"ok"' in status  # which our first heartbeat would vouch for
        if not vehicle:
            if is_ok:
                self._retain(name, "status", None, b"")
        elif not vehicle.status:
            if is_ok:
                self._go_stale(name, vehicle, "no samples")
            elif b'"stale"' in status:
                self._silent[name] = vehicle

    def sweep(self, now: float, waiting: Container[str] = ()) -> None:
        """Make `stale`, and at last forget, each vehicle that is silent with nothing `waiting`."""
        stale_at, forget_at = now - self._settings.silent_after, now - self._settings.forget_after
        overdue = [
            (name, each)
            for name, each in self._vehicles.items()
            if each.heard_at < (forget_at if name in self._silent else stale_at)
        ]
        for name, vehicle in overdue:
            pace = vehicle.pace
            if name in waiting or now - vehicle.heard_at <= STALE_INTERVALS * pace:
                continue
            if name not in self._silent:
                self._go_stale(name, vehicle, "no samples")
            elif now - vehicle.heard_at > GAP_INTERVALS * pace:
                self._forget(name)
        for name, vehicle in list(self._lost.items()):
            if name not in self._silent:
                del self._lost[name]
            elif now - vehicle.heard_at > FlightSummary.longest_silence and name not in waiting:
                self._end_flight(name, vehicle)

    def mark_unwatched(self) -> None:
        for name, vehicle in self._vehicles.items():
            if name not in self._silent:
                self._go_stale(name, vehicle, "the monitor has stopped")

    def repeat_retained(self) -> None:
        """Queue it all again, for a broker that may have lost what it retained."""
        queued = self.outbox.topics()
        for name, vehicle in self._vehicles.items():
            if vehicle.status and (name, "status") not in queued:
                self.outbox.put(name, "status", encode(vehicle.status))
            if vehicle.monitor:
                self._publish_results(name)

    def checkpoint(self) -> Checkpoint:
        states = {}
        for name, vehicle in self._vehicles.items():
            if vehicle.monitor and vehicle.saved is None:
                try:
                    vehicle.saved = msgspec.Raw(msgspec.msgpack.encode(save(vehicle.monitor)))
                except Exception as error:  # a user's check may come to hold anything
                    self._log.warning(f"{name} is left out of the checkpoint: {describe(error)}")
            if vehicle.monitor and vehicle.saved is not None:
                states[name] = vehicle.saved
        unsent = self.outbox.flights(self._vehicles)
        return Checkpoint(self._plant, self._grading, states, flights=unsent)

    def resume(self, checkpoint: Checkpoint, now: float) -> None:
        for name, payload in checkpoint.flights:
            self.outbox.put(name, "flights", payload)
        if checkpoint.plant != self._plant:
            log.warning("the checkpoint is of another plant, so every vehicle starts afresh")
            return
        if checkpoint.grading != self._grading:
            log.warning("the variables or the timing have changed, so only the rotors resume")
        for name, saved in checkpoint.vehicles.items():
            if not (vehicle := self._enrol(name, now)):
                continue
            monitor, state = self._start_monitor(name, vehicle), msgspec.msgpack.decode(saved)
            try:
                if checkpoint.grading == self._grading:
                    restore(monitor, state)
                else:
                    for kind, check in monitor.by_kind.items():
                        restore(check, state["by_kind"].get(kind, {}), check.learnt)
            except (AttributeError, LookupError, TypeError, ValueError) as error:
                vehicle.monitor = None
                self._log.warning(f"{name} starts afresh, as its state does not fit: {error}")

    def _read(self, name: str, payloads: Sequence[bytes]) -> Iterator[Samples]:
        """Batches, none of them empty. Consecutive messages of rows are joined into one."""
        rows: list[Any] = []
        for payload in payloads:
            try:
                samples = read_message(payload, self._signals)
            except SampleError as error:
                self.reject(name, str(error), count_samples(payload))
                continue
            if isinstance(samples, list):
                rows += samples
            elif samples:
                if rows:
                    yield rows
                    rows = []
                yield samples
        if rows:
            yield rows

    def _start_monitor(self, name: str, vehicle: _Vehicle) -> Pipeline:
        vehicle.monitor = assemble(self._config, name)
        self._publish_results(name)
        return vehicle.monitor

    def _publish_results(self, name: str) -> None:
        if self._config.reliability:
            self._retain(name, "reliability", self._results, self._config.reliability.payload)

    def _publish_flights(self, name: str, summary: FlightSummary) -> None:
        for flight in summary.take():
            self.outbox.put(name, "flights", encode({"vehicle": name} | flight))

    def _end_flight(self, name: str, vehicle: _Vehicle) -> None:
        self._lost.pop(name, None)
        if (summary := vehicle.summary) and summary.is_open:
            summary.close()
            vehicle.saved = None
            self._publish_flights(name, summary)

    def _update(self, name: str, vehicle: _Vehicle, samples: Samples, now: float) -> list[Record]:
        monitor, vehicle.saved = vehicle.monitor or self._start_monitor(name, vehicle), None
        malformed: dict[int, SampleError] = {}
        done, skipped = monitor.processed, monitor.late + monitor.duplicate
        records = _run_monitor(monitor, samples, malformed.__setitem__)
        counts = self.tally.counts
        counts["received"] += len(samples)
        counts["late"] += monitor.late + monitor.duplicate - skipped
        if monitor.processed > done:
            counts["processed"] += monitor.processed - done
            vehicle.hear(now)  # repeats from a frozen clock are no sign of life
        for error in malformed.values():
            counts["rejected"] += 1
            self._log.warning(f"rejected from {name}: {error}")
        if self._recorder:
            self._recorder.write(name, samples, skipped=malformed)
        return records

    def _enrol(self, name: str, now: float) -> _Vehicle | None:
        if len(self._vehicles) >= self._settings.max_vehicles:
            if not self._silent:
                return None
            self._forget(next(iter(self._silent)))
        self._vehicles[name] = _Vehicle(heard_at=now)
        return self._vehicles[name]

    def _forget(self, name: str) -> None:
        self._end_flight(name, self._vehicles[name])
        del self._vehicles[name], self._silent[name]
        for kind in ("reliability", "status"):
            self._retain(name, kind, None, b"")

    def _go_stale(self, name: str, vehicle: _Vehicle, cause: str) -> None:
        self._silent[name] = vehicle
        if vehicle.monitor and vehicle.monitor.sample.is_working:
            self._lost[name] = vehicle
        else:  # many a vehicle is switched off as it lands
            self._end_flight(name, vehicle)
        status = stale_status(cause)
        self._set_status(name, vehicle, status if vehicle.t is None else status | {"t": vehicle.t})

    def _set_status(self, name: str, vehicle: _Vehicle, record: Record) -> None:
        if self.is_trailing and record["status"] == "ok":
            record = stale_status("the monitor is catching up") | {"t": record["t"]}
        known = vehicle.status
        if (
            record["status"] != known.get("status")
            or record.get("cause") != known.get("cause")
            or record.get("cause_kinds") != known.get("cause_kinds")
        ):
            vehicle.status = {key: record[key] for key in _STATUS_KEYS if key in record}
            self._retain(name, "status", vehicle.status, encode(vehicle.status))

    def _retain(self, name: str, kind: str, message: dict[str, Any] | None, payload: bytes) -> None:
        self.outbox.put(name, kind, payload)
        if self._listener:
            self._listener(name, kind, message)
