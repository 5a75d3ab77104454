"""Runs a file's samples through one monitor per vehicle."""

import itertools
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from monitor.checks.phase import ON_THE_GROUND
from monitor.config.assemble import assemble
from monitor.config.load import Config, ConfigSource, load_config
from monitor.core.pipeline import Pipeline
from monitor.core.records import Record
from monitor.errors import InputError, SampleError
from monitor.files.formats import AUTOPILOT_LOGS, detect_format, open_samples
from monitor.source import Block, Problems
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
        self._monitors: dict[str, Pipeline] = {}
        self._problems = Problems(str(path))
        self.progress = 0.0

    def run(self) -> Iterator[list[Record]]:
        """The records, a batch at a time."""
        any_estimate = flew = False
        with (
            self._naming_the_file(),
            open_samples(self._path, self._format, self.config, self._problems) as source,
        ):
            for records in self._batches(source.parts):
                any_estimate = any_estimate or any(map(self._has_estimate, records))
                flew = flew or any(each.get("cause") != ON_THE_GROUND for each in records)
                self.progress = source.progress()
                yield records
            self._sum_up(any_estimate)
        if not flew:
            log.warning("%s: no flight: the vehicle is on the ground throughout", self._path)

    def _batches(self, parts: Iterator[tuple[int, Any]]) -> Iterator[list[Record]]:
        for owner, run in itertools.groupby(parts, self._vehicle_or_block):
            if isinstance(owner, Block):
                yield self._update_block(*next(run))
            else:
                while batch := list(itertools.islice(run, _BATCH)):
                    yield self._update(owner, batch)

    def _vehicle_or_block(self, numbered: tuple[int, Any]) -> str | Block:
        """Samples of one vehicle are taken together, and a block by itself."""
        part = numbered[1]
        if isinstance(part, dict):
            named = part.get("vehicle")
            return self._vehicle if named is None else str(named)
        return part if isinstance(part, Block) else self._vehicle

    def _update_block(self, line: int, block: Block) -> list[Record]:
        vehicle = block.texts.get("vehicle", self._vehicle)
        if _is_valid_id(vehicle):
            with suppress(SampleError):
                monitor = self._monitor(vehicle, line)
                return monitor.update_table(block.keys, block.table, block.texts)
        # Sample by sample, each fault is named with its line and the rest is kept.
        return self._update(vehicle, list(block.samples(line)))

    def _update(self, vehicle: str, batch: list[tuple[int, Any]]) -> list[Record]:
        try:
            check_id(vehicle)
        except InputError as error:
            for line, _ in batch:
                self._problems.note(line, f"{error}; skipped")
            return []
        return self._monitor(vehicle, batch[0][0]).update_many(
            [sample for _, sample in batch],
            on_error=lambda index, error: self._problems.note(batch[index][0], f"{error}; skipped"),
        )

    def _monitor(self, vehicle: str, line: int) -> Pipeline:
        if vehicle not in self._monitors:
            if len(self._monitors) >= self.config.settings.service.max_vehicles:
                raise InputError(f"line {line}: more vehicles than service.max_vehicles")
            self._monitors[vehicle] = assemble(self.config, vehicle)
        return self._monitors[vehicle]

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


def _is_valid_id(vehicle: str) -> bool:
    try:
        check_id(vehicle)
    except InputError:
        return False
    return True
