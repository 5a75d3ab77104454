"""Decides whether the compiled modules or their sources run.

A module with a `.pxd` file beside it is compiled when the package is built, and the build leaves a
manifest of what it compiled. The binaries share the layout of their classes, so either all of them
run or none does. setup.py runs this file by itself, so it imports nothing of ours.
"""

import os
import sys
import zlib
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MANIFEST = f"monitor/compiled.{sys.implementation.cache_tag}.txt"
UNFINISHED = "unfinished\n"  # what the manifest holds from the start of a build until its end

_PACKAGES = ("monitor", "models")


def compiled_files() -> list[Path]:
    """The sources of the binaries, relative to `ROOT`."""
    headers = [path for package in _PACKAGES for path in (ROOT / package).rglob("*.pxd")]
    sources = filter(Path.exists, (header.with_suffix(".py") for header in headers))
    return sorted(path.relative_to(ROOT) for path in (*headers, *sources))


def leftover_binaries() -> list[Path]:
    """Those of modules that an earlier version compiled. Python would prefer them to the source."""
    binaries = [
        path
        for package in _PACKAGES
        for pattern in ("*.so", "*.pyd")
        for path in (ROOT / package).rglob(pattern)
    ]
    return [
        path
        for path in binaries
        if not path.name.startswith("_cython.")
        and not path.with_name(f"{path.name.partition('.')[0]}.pxd").exists()
    ]


def fingerprint() -> str:
    return "".join(
        f"{zlib.crc32((ROOT / path).read_bytes()):08x} {path.as_posix()}\n"
        for path in compiled_files()
    )


def _why_uncompiled() -> str | None:
    if os.environ.get("PROFUST_UNCOMPILED"):
        return "PROFUST_UNCOMPILED is set; unset it"
    try:
        built = (ROOT / MANIFEST).read_text()
    except OSError:
        return (
            "it could not be compiled when it was installed; install a C compiler and Python's "
            "headers (on Debian, gcc and python3-dev), and then install profust again"
        )
    if built == UNFINISHED:
        return "its last build failed or was stopped; run `make install`, or pip, again"
    if built != fingerprint():
        return "its source has changed since it was compiled; run `make install`, or pip, again"
    return None


WHY_UNCOMPILED = _why_uncompiled()
IS_COMPILED = WHY_UNCOMPILED is None


class _SourceFinder:
    """Finds the source of each of our modules, where Python would prefer a binary beside it."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        for folder in path or ():
            source = Path(folder, f"{name.rpartition('.')[2]}.py")
            if source.is_file() and any(
                source.resolve().is_relative_to(ROOT / package) for package in _PACKAGES
            ):
                return spec_from_file_location(name, source)
        return None


def use_sources_unless_compiled() -> None:
    if not IS_COMPILED:
        sys.meta_path.insert(0, _SourceFinder())
