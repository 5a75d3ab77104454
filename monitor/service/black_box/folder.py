"""The folder of black box files, which is kept under a size by deleting the oldest."""

import re
from contextlib import suppress
from pathlib import Path

from monitor.checks.incidents import Event
from monitor.io.durable import append_durably

_OURS = re.compile(r"(\d{6,})-.+\.jsonl")
_BLOCK = 4096  # bytes that even the smallest file takes on a disk


class Folder:
    """Files are numbered, since a board with no battery for its clock cannot date them."""

    def __init__(self, path: Path, most_bytes: float) -> None:
        """Raises `OSError`."""
        self.path, self._most_bytes = path, most_bytes
        path.mkdir(exist_ok=True)
        matches = (_OURS.fullmatch(each.name) for each in path.iterdir())
        numbered = sorted((int(match[1]), match[0]) for match in matches if match)
        self._number = numbered[-1][0] if numbered else 0
        self._sizes = {name: (path / name).stat().st_size + _BLOCK for _, name in numbered}
        self._total = sum(self._sizes.values())

    def new_name(self, event: Event) -> str:
        self._number += 1
        date = re.sub(r"[-:]|\.\d+", "", event.get("utc", ""))
        parts = (f"{self._number:06}", date, event["vehicle"], event["kind"][:40], event["id"])
        return re.sub(r"[^A-Za-z0-9_.-]", "_", "-".join(filter(None, parts))) + ".jsonl"

    def append(self, name: str, data: bytes) -> list[str]:
        """Returns the names of the files that were deleted to make room. Raises `OSError`."""
        added = len(data) + (0 if name in self._sizes else _BLOCK)
        self._sizes[name] = self._sizes.get(name, 0) + added
        self._total += added
        deleted = []
        while self._total > self._most_bytes and len(self._sizes) > 1:
            deleted.append(next(each for each in self._sizes if each != name))
            self._total -= self._sizes.pop(deleted[-1])
            with suppress(FileNotFoundError):  # people move them away
                (self.path / deleted[-1]).unlink()
        self.path.mkdir(exist_ok=True)
        append_durably(self.path / name, data)
        return deleted
