"""Unpacks a compressed file into a temporary folder, since the readers go through a file twice."""

import re
import shutil
import tempfile
import weakref
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO, cast

from monitor.errors import InputError
from monitor.io.source import Problems

# An autopilot's log is read into memory whole, and a small archive can hold terabytes.
MAX_UNPACKED_BYTES = 2 << 30

_MAGIC_NUMBERS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "xz",
    b"BZh91AY": "bzip2",
    b"PK\x03\x04": "zip",
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_CHUNK_BYTES = 1 << 20


class Unpacked:
    """`path` is the plain file or folder. If it is a copy, it lasts as long as this object."""

    def __init__(self, path: Path, problems: Problems) -> None:
        self.path, self._problems, self._bytes_left = path, problems, MAX_UNPACKED_BYTES
        if not (kind := _detect_compression(path)):
            return
        import gzip
        import lzma
        import zipfile
        import zlib

        self._folder = Path(tempfile.mkdtemp(prefix="profust-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        try:
            if kind == "zip":
                self.path = self._unzip(path)
                return
            import bz2

            opener = {"gzip": gzip.GzipFile, "xz": lzma.LZMAFile, "bzip2": bz2.BZ2File}[kind]
            with opener(path) as packed:
                self.path = self._copy(packed, re.sub(r"(?i)\.(gz|xz|bz2)$", "", path.name))
        except (lzma.LZMAError, zlib.error, zipfile.BadZipFile, OSError, RuntimeError) as error:
            raise InputError(f"it cannot be unpacked as {kind}: {error}") from None

    def _unzip(self, path: Path) -> Path:
        import zipfile

        with zipfile.ZipFile(path) as archive:
            if _WORKBOOK_PARTS & set(archive.namelist()):
                raise InputError("it is a workbook; save it as CSV")
            # Only the last part of a name is used, so that none leads out of the folder.
            named = [
                (PurePosixPath(re.sub(r"[\\:]", "/", each.filename)).name, each)
                for each in archive.infolist()
                if not each.is_dir()
            ]
            files = [(name, each) for name, each in named if name and not name.startswith(".")]
            is_topics = any(name.endswith("vehicle_attitude_0.csv") for name, _ in files)
            if len(files) != 1 and not (is_topics and len(dict(files)) == len(files)):
                raise InputError(f"it holds {len(files)} files; unpack it, and give one of them")
            for name, each in files:
                if each.flag_bits & 1:
                    raise InputError("it needs a password; unpack it first")
                with archive.open(each) as packed:
                    copy = self._copy(packed, name)
        return copy if len(files) == 1 else self._folder

    def _copy(self, packed: IO[bytes] | BufferedIOBase, name: str) -> Path:
        target = self._folder / (name.strip(".") or "unpacked")
        with target.open("wb") as plain:
            try:
                while chunk := cast(BufferedIOBase, packed).read1(_CHUNK_BYTES):
                    self._bytes_left -= len(chunk)
                    if self._bytes_left < 0:
                        limit = f"{MAX_UNPACKED_BYTES / 2**30:g} GiB"
                        raise InputError(f"it unpacks to over {limit}; unpack it yourself")
                    plain.write(chunk)
            except EOFError:
                self._problems.warn(0, "the archive is cut off", "what it holds is read")
        return target


def _detect_compression(path: Path) -> str | None:
    """What cannot be read is left for the reader to report."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as binary:
            head = re.sub(b"^BZh[1-8]", b"BZh9", binary.read(8))
    except OSError:
        return None
    return next((kind for magic, kind in _MAGIC_NUMBERS.items() if head.startswith(magic)), None)
