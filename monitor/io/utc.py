"""Dates as messages carry them."""

import datetime
import functools
from typing import Any

UNIX_SECONDS = (1e9, 4.1e9)  # the years 2001 to 2099


def is_unix_time(seconds: float) -> bool:
    """Any other clock counts from power-on, and gives no date."""
    return UNIX_SECONDS[0] < seconds < UNIX_SECONDS[1]


def with_utc(event: dict[str, Any], epoch: float | None) -> dict[str, Any]:
    """`epoch` is the Unix time at which its clock `t` stood at 0, if that is known."""
    return event | {"utc": utc} if (utc := utc_of(event["t"], epoch)) else event


def utc_of(t: float, epoch: float | None) -> str | None:
    seconds = t if is_unix_time(t) else t + (epoch or 0.0)
    return format_utc(seconds) if is_unix_time(seconds) else None


def format_utc(unix_time: float) -> str:
    seconds, milliseconds = divmod(round(1000 * unix_time), 1000)
    return f"{_format_second(seconds)}.{milliseconds:03}Z"


@functools.lru_cache(maxsize=1)  # the black box dates every sample
def _format_second(unix_time: int) -> str:
    return f"{datetime.datetime.fromtimestamp(unix_time, datetime.UTC):%Y-%m-%dT%H:%M:%S}"
