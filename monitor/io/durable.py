"""Writes that outlast a power cut. Each raises `OSError`."""

import os
import sys
from pathlib import Path


def append_durably(path: Path, data: bytes) -> None:
    """When this returns, a power cut loses neither the data nor the file's name."""
    if _write(path, "ab", data) == 0 and sys.platform != "win32":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def replace_durably(path: Path, data: bytes) -> None:
    """The old file stays whole until the new one is on the disk."""
    draft = path.with_suffix(".part")
    _write(draft, "wb", data)
    draft.replace(path)


def _write(path: Path, mode: str, data: bytes) -> int:
    """Returns the offset at which the data begins."""
    with path.open(mode) as file:
        offset = file.tell()
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    return offset
