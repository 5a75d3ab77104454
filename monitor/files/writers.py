"""Writes samples or records as JSON Lines or CSV."""

import csv
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from monitor.errors import InputError
from monitor.io.json_text import encode

Write = Callable[[Iterable[dict[str, Any]]], None]


@contextmanager
def open_writer(path: Path | None, columns: Sequence[str]) -> Iterator[Write]:
    """CSV with `columns` if `path` ends in .csv, else JSON Lines; standard output if it is None."""
    if path is None:
        yield _jsonl_writer(sys.stdout.buffer)
        sys.stdout.flush()
        return
    with replacing(path) as binary:
        if path.suffix.lower() != ".csv":
            yield _jsonl_writer(binary)
            return
        with io.TextIOWrapper(binary, "utf-8", newline="") as text:
            table = csv.writer(text)
            table.writerow(map(_as_text, columns))
            yield lambda rows: table.writerows(
                [_as_text(row.get(key, "")) for key in columns] for row in rows
            )


def _jsonl_writer(binary: BinaryIO) -> Write:
    return lambda rows: binary.writelines(encode(row) + b"\n" for row in rows)


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Replace `path` atomically at the end, so that a failed run leaves it as it was."""
    in_place = path.exists() and not path.is_file()  # a pipe or a device
    target = path if in_place else path.resolve()
    temporary = target if in_place else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        binary = temporary.open("wb")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        with binary:
            yield binary
        if not in_place:
            temporary.replace(target)
    finally:
        if not in_place:
            temporary.unlink(missing_ok=True)
