"""Keeps the files that a configuration names within reach, wherever it is written."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from monitor.config.references import code_file
from monitor.config.reliability import BUNDLED_RESULTS


def make_absolute(settings: dict[str, Any], folder: Path) -> None:
    """`folder` holds the configuration from which the settings were read."""
    for table, key, file, ending in _references(settings, folder):
        table[key] = f"{file.as_posix()}{ending}"


def make_relative(settings: dict[str, Any], folder: Path) -> None:
    """So that the configuration in `folder` can be moved along with the files that it names."""
    for table, key, file, ending in _references(settings, Path.cwd()):
        if file.anchor == folder.resolve().anchor:  # no relative path leads to another drive
            table[key] = f"{Path(os.path.relpath(file, folder.resolve())).as_posix()}{ending}"


def _references(
    settings: dict[str, Any], folder: Path
) -> Iterator[tuple[dict[str, Any], str, Path, str]]:
    """Each one's table and key, its file, and what follows the file's name."""
    checks = settings.get("checks")
    places = [
        (settings, "plant"),
        (settings.get("evaluation"), "system"),
        (settings.get("forecast"), "method"),
        *((table, "check") for table in (checks.values() if isinstance(checks, dict) else ())),
    ]
    for table, key in places:
        if isinstance(table, dict) and isinstance(table.get(key), str):
            place, _, attribute = table[key].rpartition(":")
            file = code_file(place, folder)
            if place and (place.endswith(".py") or file.is_file()):
                yield table, key, file, f":{attribute}"
    if isinstance(name := settings.get("reliability"), str) and name not in BUNDLED_RESULTS:
        yield settings, "reliability", (folder / name).resolve(), ""
