"""Runs a file's samples through one monitor per vehicle."""

import itertools
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from monitor.checks.phase import ON_THE_GROUND
from monitor.config.load import Config, ConfigSource, load_config
from monitor.core.monitor import Monitor
from monitor.core.records import Record
from monitor.errors import InputError
from monitor.files.formats import AUTOPILOT_LOGS, detect_format, open_samples
from monitor.source import Problems
from monitor.vehicles import DEFAULT_VEHICLE, check_id

log = logging.getLogger("profust")

_BATCH = 512


class Replay:
    def __init__(
        self, path: Path, config: ConfigSource | None = None, vehicle: str = DEFAULT_VEHICLE
    ) -> None:
        """`vehicle` is the id for samples that carry none."""
        self._path, self._vehicle = path, check_id(vehicle)
        with self._naming_the_file():
            self._format = detect_format(path)
        default = "multirotor" if self._format in AUTOPILOT_LOGS else "quadrotor"
        self.config: Config = load_config(default if config is None else config, default)
        self._monitors: dict[str, Monitor] = {}
        self._problems = Problems(str(path))
        self.progress = 0.0

    def run(self) -> Iterator[list[Record]]:
        """The records, a batch at a time."""
        any_estimate = flew = False
        with (
            self._naming_the_file(),
            open_samples(self._path, self._format, self.config, self._problems) as source,
        ):
            for vehicle, run in itertools.groupby(source.samples, self._vehicle_of):
                while batch := list(itertools.islice(run, _BATCH)):
                    records = self._update(vehicle, batch)
                    any_estimate = any_estimate or any(map(self._has_estimate, records))
                    flew = flew or any(each.get("cause") != ON_THE_GROUND for each in records)
                    self.progress = source.progress()
                    yield records
            self._sum_up(any_estimate)
        if not flew:
            log.warning("%s: no flight: the vehicle is on the ground throughout", self._path)

    def _vehicle_of(self, numbered: tuple[int, Any]) -> object:
        named = numbered[1].get("vehicle") if isinstance(numbered[1], dict) else None
        return self._vehicle if named is None else str(named)

    def _update(self, vehicle: object, batch: list[tuple[int, Any]]) -> list[Record]:
        try:
            name = check_id(vehicle)
        except InputError as error:
            for line, _ in batch:
                self._problems.note(line, f"{error}; skipped")
            return []
        if name not in self._monitors:
            if len(self._monitors) >= self.config.settings.service.max_vehicles:
                raise InputError(f"line {batch[0][0]}: more vehicles than service.max_vehicles")
            self._monitors[name] = Monitor(self.config, name)
        return self._monitors[name].update_many(
            [sample for _, sample in batch],
            on_error=lambda index, error: self._problems.note(batch[index][0], f"{error}; skipped"),
        )

    def _has_estimate(self, record: Record) -> bool:
        return any(f"est_{name}" in record for name in self.config.variables)

    def _sum_up(self, any_estimate: bool) -> None:
        self._problems.sum_up()
        every = [monitor.counts for monitor in self._monitors.values()]
        processed, duplicate, late = (
            sum(counts[name] for counts in every) for name in ("processed", "duplicate", "late")
        )
        if not processed:
            why = self._problems.first.removesuffix("; skipped") or "there are no rows of data"
            raise InputError(f"no sample can be read: {why}")
        if not any_estimate:
            raise InputError(
                f"no sample tells of {', '.join(self.config.variables)}; "
                "pick a plant with --config, or map the names under [columns]"
            )
        if late > processed:
            raise InputError(f"{late} samples are older than one before them; sort it by time")
        if duplicate or late:
            log.warning("%s: skipped %d duplicate and %d late samples", self._path, duplicate, late)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None
