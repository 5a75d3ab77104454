"""Healthy recordings, held in memory as rows so that they can be run through several times."""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from monitor.config.assemble import assemble
from monitor.config.load import Config
from monitor.core.numerics import Array, Flags
from monitor.errors import InputError, SampleError
from monitor.files.formats import detect_format, open_samples
from monitor.files.packed import Unpacked
from monitor.io.source import Problems
from monitor.replay.runner import naming_the_file


class Recording:
    """One vehicle's samples from one file."""

    def __init__(self, path: Path, keys: tuple[str, ...], rows: Array, frame: str | None) -> None:
        self.path, self.keys, self.rows, self.frame = path, keys, rows, frame

    def is_at_work(self) -> Flags:
        """For each row, whether the last word on `airborne` was other than 0."""
        airborne = self.rows[:, self.keys.index("airborne")]
        is_known = np.abs(airborne) < 1e100
        latest = np.maximum.accumulate(np.where(is_known, np.arange(len(airborne)), 0))
        return np.asarray(airborne[latest] != 0)

    def series(self, key: str) -> tuple[Array, Array]:
        """The times and values of a signal, in order and while airborne."""
        t, values = (self.rows[:, self.keys.index(each)] for each in ("t", key))
        present = (np.abs(values) < 1e100) & self.is_at_work()
        t, values = t[present], values[present]
        advancing = np.diff(t, prepend=-np.inf) > 0
        t, values = t[advancing], values[advancing]
        steps = np.diff(t)
        if (steps <= 0).any() and (steps > 0).any():  # make the time go on across a clock reset
            steps[steps <= 0] = np.median(steps[steps > 0])
            t = t[0] + np.concatenate([[0.0], np.cumsum(steps)])
        return t, values


def read_recordings(paths: Iterable[Path], config: Config) -> list[Recording]:
    return list(itertools.chain.from_iterable(_read(path, config) for path in paths))


def _read(path: Path, config: Config) -> list[Recording]:
    reader, problems = assemble(config, "").sample, Problems(str(path))
    packed: dict[str, array[float]] = defaultdict(lambda: array("d"))
    frames: dict[str, str] = {}
    with naming_the_file(path):
        file = Unpacked(path, problems)
        with open_samples(file.path, detect_format(file.path), config, problems) as source:
            for line, sample in source.samples:
                try:
                    reader.read(sample)
                except SampleError as error:
                    problems.report(line, f"{error}; skipped")
                    continue
                vehicle = str(sample.get("vehicle"))
                packed[vehicle].extend([reader.t, *(signal.value for signal in reader.signals)])
                if isinstance(sample.get("frame"), str):
                    frames[vehicle] = sample["frame"]
        if not packed:
            raise InputError(
                f"no sample can be read: {problems.first or 'there are no rows of data'}"
            )
    problems.log_suppressed_count()
    keys = config.sample_keys
    return [
        Recording(path, keys, np.frombuffer(rows).reshape(-1, len(keys)), frames.get(vehicle))
        for vehicle, rows in packed.items()
    ]
