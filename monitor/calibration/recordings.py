"""Healthy recordings, held in memory as rows so that they can be run through several times."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from monitor.config.load import Config
from monitor.core.numerics import Array
from monitor.core.samples import AIRBORNE, SamplePacker, T
from monitor.errors import InputError, SampleError
from monitor.files.formats import detect_format, open_samples
from monitor.source import Problems


class Recording:
    """One vehicle's samples from one file."""

    def __init__(self, keys: tuple[str, ...], rows: Array, frame: str | None) -> None:
        self._keys, self.rows, self.frame = keys, rows, frame

    def series(self, key: str) -> tuple[Array, Array]:
        """The times and values of a signal, in order and while airborne."""
        t, values = self.rows[:, T], self.rows[:, self._keys.index(key)]
        told = np.abs(self.rows[:, AIRBORNE]) < 1e100
        latest = np.maximum.accumulate(np.where(told, np.arange(len(t)), 0))
        present = (np.abs(values) < 1e100) & (self.rows[latest, AIRBORNE] != 0)
        t, values = t[present], values[present]
        advancing = np.diff(t, prepend=-np.inf) > 0
        return t[advancing], values[advancing]

    def arranged(self, keys: Iterable[str]) -> Array:
        """A copy of the rows for a configuration with these sample keys."""
        return np.ascontiguousarray(self.rows[:, [self._keys.index(key) for key in keys]])


def read_recordings(paths: Iterable[Path], config: Config) -> list[Recording]:
    return list(itertools.chain.from_iterable(_read(path, config) for path in paths))


def _read(path: Path, config: Config) -> list[Recording]:
    packer, problems = SamplePacker(config.sample_keys), Problems(str(path))
    packed: dict[str, bytearray] = defaultdict(bytearray)
    frames: dict[str, str] = {}
    try:
        with open_samples(path, detect_format(path), config, problems) as source:
            for line, sample in source.samples:
                try:
                    row = packer.pack(sample)
                except SampleError as error:
                    problems.note(line, f"{error}; skipped")
                    continue
                vehicle = str(sample.get("vehicle"))
                packed[vehicle] += row
                if isinstance(sample.get("frame"), str):
                    frames[vehicle] = sample["frame"]
        if not packed:
            raise InputError(
                f"no sample can be read: {problems.first or 'there are no rows of data'}"
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    problems.sum_up()
    return [
        Recording(config.sample_keys, packer.rows([bytes(rows)]), frames.get(vehicle))
        for vehicle, rows in packed.items()
    ]
