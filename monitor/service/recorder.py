"""Records the samples that the service takes, as JSON Lines that `replay` reads."""

import logging
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from monitor.errors import InputError
from monitor.files.jsonl import RECORDING_FORMAT, RECORDING_KEY
from monitor.io.json_text import encode
from monitor.io.sample_columns import SampleColumns
from monitor.service.messages import Samples

log = logging.getLogger("profust")

# Characters in the key of a column that the monitor ignores. The key is repeated on every line, so
# without a limit one message could fill the disk.
_MAX_KEY = 64


class Recorder:
    """Appends, so that a restart never overwrites a flight."""

    def __init__(self, path: Path, keys: Iterable[str]) -> None:
        if path.suffix.lower() == ".csv":
            raise InputError(f"--record {path}: a recording is JSON Lines; end its name in .jsonl")
        self._path, self._keys = path, tuple(keys)
        try:
            self._file = path.open("ab")
            if path.is_file() and not _ends_in_line_break(path):
                self._file.write(b"\n")
        except OSError as error:
            raise InputError(f"--record {path}: cannot be written: {error.strerror}") from None

    def write(self, vehicle: str, samples: Samples, skipped: Container[int] = ()) -> None:
        """A line for each sample, even of columns, but for those whose index is in `skipped`."""
        if self._file.closed:
            return
        if isinstance(samples, SampleColumns):
            samples = samples.rows(
                {key for key in samples.column_keys() if len(key) <= _MAX_KEY or key in self._keys}
            )
        kept = (sample for index, sample in enumerate(samples) if index not in skipped)
        tags = {"vehicle": vehicle, RECORDING_KEY: RECORDING_FORMAT}
        try:
            self._file.writelines(self._line(sample, tags) for sample in kept)
            self._file.flush()
        except OSError as error:
            log.error("%s: %s; recording stops and monitoring goes on", self._path, error.strerror)
            self.close()

    def close(self) -> None:
        with suppress(OSError):  # the write that failed is tried again on closing
            self._file.close()

    def _line(self, sample: dict[str, Any], tags: dict[str, Any]) -> bytes:
        try:
            return encode(sample | tags) + b"\n"
        except (ValueError, RecursionError):  # in a key that the monitor ignores
            return encode({key: sample[key] for key in self._keys if key in sample} | tags) + b"\n"


def _ends_in_line_break(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        return file.read(1) in (b"", b"\n")
