"""A folder that keeps a checkpoint through a crash."""

import logging
import sys
import time
from pathlib import Path

from monitor.errors import InputError
from monitor.files.checkpoint import (
    Checkpoint,
    DamagedCheckpointError,
    decode_checkpoint,
    encode_checkpoint,
)
from monitor.io.durable import replace_durably

log = logging.getLogger("profust")


class StateFolder:
    def __init__(self, folder: Path) -> None:
        self._path, self._failing = folder / "checkpoint", False
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = (folder / "lock").open("wb")
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"--state {folder}: another monitor is using it") from None
        except OSError as error:
            raise InputError(f"--state {folder}: cannot be written: {error.strerror}") from None

    def read(self) -> Checkpoint | None:
        try:
            return decode_checkpoint(self._path.read_bytes())
        except FileNotFoundError:
            return None
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None
        except (DamagedCheckpointError, OSError) as error:
            aside = self._path.rename(self._path.with_name(f"checkpoint.damaged-{time.time_ns()}"))
            log.warning("the checkpoint is damaged (%s); it is set aside as %s", error, aside)
            return None

    def write(self, checkpoint: Checkpoint) -> None:
        """The old one stays whole until the new one is on the disk. It blocks, and never raises."""
        try:
            replace_durably(self._path, encode_checkpoint(checkpoint))
            self._failing = False
        except OSError as error:
            if not self._failing:
                log.error("%s: %s; monitoring goes on unsaved", self._path, error.strerror)
            self._failing = True
