"""Reads the JSON files in which `profust calibrate` keeps what is too large for a configuration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from monitor.config.vehicle_classes import KINDS
from monitor.errors import ConfigError, brief
from monitor.io.encoding import open_text

LEARNT = "learnt"  # the setting of a kind's table that names such a file, or holds its content
FORMAT = 1


def with_learnt_files(data: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """`data` with the content of each such file in place of its name, which is from `folder`."""
    found = dict(data)
    for table in {kind.table_name for kind in KINDS.values()} & data.keys():
        if isinstance(data[table], Mapping) and isinstance(name := data[table].get(LEARNT), str):
            if folder is None:
                raise ConfigError(f"{table}.{LEARNT}: a data file may not open {brief(name)}")
            found[table] = {**data[table], LEARNT: _read(folder / name, f"{table}.{LEARNT}")}
    return found


def encode_learnt(content: Mapping[str, Any]) -> bytes:
    return msgspec.json.encode({"format": FORMAT, **content}) + b"\n"


def _read(path: Path, key: str) -> dict[str, Any]:
    try:
        with path.open("rb") as binary, open_text(binary) as text:
            content = msgspec.json.decode(text.read(), type=dict[str, Any])
    except OSError as error:
        advice = "keep it beside the configuration"
        raise ConfigError(f"{key}: {path} cannot be read: {error.strerror}; {advice}") from None
    except (ValueError, RecursionError, msgspec.DecodeError) as error:
        raise ConfigError(f"{key}: {path} is damaged ({error}); calibrate again") from None
    if (version := content.pop("format", FORMAT)) != FORMAT:
        raise ConfigError(f"{key}: {path} has format {brief(version)}, and needs a newer profust")
    return content
