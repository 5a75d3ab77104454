"""Loads the topics that the monitor needs from a PX4 ULog file."""

import contextlib
import io
from typing import BinaryIO

from pyulog import ULog

from monitor.errors import InputError
from monitor.files import px4
from monitor.files.source import Problems, Source

# MAV_TYPE: generic, quadrotor, hexarotor, octorotor, tricopter, dodecarotor, decarotor, any.
_MULTIROTOR_TYPES = (0, 2, 13, 14, 15, 29, 35, 43)


def read_ulog(binary: BinaryIO, problems: Problems) -> Source:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyulog prints among our records
            log = ULog(binary, list(px4.TOPICS))
    except Exception as error:  # on a damaged file it raises whatever its parsing runs into
        raise InputError(f"it is not a readable ULog: {error}") from None
    if log.file_corruption:
        problems.note(0, "parts of the log are damaged; the rest is replayed")
    kind = log.initial_parameters.get("MAV_TYPE", 0)
    if kind not in _MULTIROTOR_TYPES:
        problems.note(
            0, f"the vehicle is no multirotor (MAV_TYPE {kind}), so the bands may not fit"
        )
    return px4.samples({each.name: each.data for each in log.data_list if each.multi_id == 0})
