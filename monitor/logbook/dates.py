"""When a flight took place, and how sure that is."""

from datetime import UTC, datetime
from typing import Literal, NamedTuple

from monitor.io.utc import is_unix_time

DateSource = Literal["log", "corrected", "guessed", "doubted"]

_FIRST_AUTOPILOT = datetime(2010, 1, 1, tzinfo=UTC).timestamp()  # ArduCopter and PX4 came later
_CLOCK_ERROR = 3600.0  # s by which a log's clock may be ahead of this computer's
GPS_ERA = 1024 * 7 * 86400.0  # s after which a GPS receiver's count of weeks begins again


class Dating(NamedTuple):
    at: float  # the Unix time of its landing
    source: DateSource

    @property
    def is_sure(self) -> bool:
        return self.source in ("log", "corrected")


def date_flight(claimed: float | None, added: float) -> Dating:
    """With no credible date it is dated as late as can be, so that no earlier service closes it."""
    if claimed is None:
        return Dating(added, "guessed")
    if _FIRST_AUTOPILOT <= claimed <= added + _CLOCK_ERROR:
        return Dating(min(claimed, added), "log")
    return Dating(added, "doubted")


def why_doubted(claimed: float, added: float) -> str:
    text = f"its log's date, {date_text(claimed)[:10]}, is doubted"
    if claimed > added:
        return f"{text}: that was yet to come"
    if claimed + GPS_ERA <= added:
        return f"{text}: 1,024 GPS weeks later is {date_text(claimed + GPS_ERA)}"
    return f"{text}: no such autopilot flew then"


def as_date(seconds: float) -> float | None:
    return seconds if is_unix_time(seconds) else None


def date_text(at: float) -> str:
    return f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M:%SZ}"
