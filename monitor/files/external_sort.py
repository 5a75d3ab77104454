"""Sorts more rows than memory holds, by a merge sort through a temporary file."""

import heapq
import itertools
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, TypeVar

from monitor.errors import InputError

Row = TypeVar("Row")

_RUN = 50_000  # rows that are sorted at once, in about 20 MB
_BATCH = 100  # rows of each run that are held while the runs are merged


def sorted_externally(rows: Iterable[Row], key: Callable[[Row], float]) -> Iterator[Row]:
    """Rows with equal keys keep their order."""
    rows = iter(rows)
    run = sorted(itertools.islice(rows, _RUN), key=key)
    if len(run) < _RUN:
        yield from run
        return
    try:
        with tempfile.TemporaryFile() as file:
            ends = [0]
            while run:
                for start in range(0, len(run), _BATCH):
                    pickle.dump(run[start : start + _BATCH], file)
                ends.append(file.tell())
                run.clear()
                run = sorted(itertools.islice(rows, _RUN), key=key)
            runs = [_read_run(file, *span) for span in itertools.pairwise(ends)]
            yield from heapq.merge(*runs, key=key)
    except OSError as error:
        raise InputError(f"cannot be sorted in the temporary folder: {error.strerror}") from None


def _read_run(file: IO[bytes], position: int, end: int) -> Iterator[Any]:
    while position < end:
        file.seek(position)
        batch, position = pickle.load(file), file.tell()
        yield from batch
