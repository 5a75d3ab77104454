"""The labelled corpus and its own scorer, both used where they lie."""

import functools
import importlib
import sys
import tempfile
from pathlib import Path

from monitor.calibration.recordings import read_recordings
from monitor.config.assemble import assemble
from monitor.config.load import load_config
from tests.support import corpus


@functools.cache
def scorer():
    sys.path.append(str(corpus("")))
    sys.dont_write_bytecode, before = True, sys.dont_write_bytecode  # the folder is not ours
    try:
        return importlib.import_module("score")
    finally:
        sys.dont_write_bytecode = before


def rows_of(index):
    """`index` is real, sitl or grafts. Each row gains the `path` of its log."""
    folder, name = ("real", "grafts") if index == "grafts" else (index, "index")
    rows = scorer().table(corpus(f"{folder}/{name}.tsv"))
    return [row | {"path": corpus(f"{folder}/{row['file']}.xz")} for row in rows]


def repository(row):
    """The files of one source share all but the last part or two of their names."""
    return row["file"].rsplit("-", 1)[0].removesuffix("-hover").removesuffix("-line")


def recording_of(row):
    """The log's samples as a table, with its graft if it has one."""
    config = load_config("multirotor")
    if "label" in row:
        return read_recordings([row["path"]], config)[0]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, row["file"])
        path.write_bytes(scorer().grafted(scorer().unpacked(row["path"].with_suffix("")), row))
        return read_recordings([path], config)[0]


def records_of(recording, **settings):
    pipeline = assemble(load_config({"plant": "multirotor"} | settings), "default")
    texts = {"frame": recording.frame} if recording.frame else None
    return pipeline.update_table(recording.keys, recording.rows, texts)
