"""Works out how a file tells the time: in numbers of some unit, or in dates."""

import itertools
import statistics
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from monitor.checks.data.ranges import LEAST_COUNTED_INTERVAL
from monitor.checks.data.units import LONGEST_AIRCRAFT_PERIOD
from monitor.config.load import Config
from monitor.config.settings import Column
from monitor.errors import InputError, brief
from monitor.files.columns import Conversion, Heading, column_settings, conversion
from monitor.files.numbers import NotANumber, parse_number
from monitor.files.quantities import QuantityReader
from monitor.files.times import TimeReader, UnreadableTime, looks_like_time
from monitor.io.source import Problems
from monitor.io.utc import UNIX_SECONDS

_SNIFF_ROWS = 50  # from which the format and the unit are inferred
_SPREADSHEET_DAYS = (36526, 73050)  # the years 2000 to 2099, as a spreadsheet counts days
_PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9}
# A longer step that is no calendar interval suggests that the time is in a smaller unit.
_MAX_PLAUSIBLE_STEP = 1000.0  # s


class Clock(NamedTuple):
    seconds: Callable[[str], float]  # it raises `UnreadableTime`
    conversion: Conversion | None  # from the column's numbers; None if it holds dates
    rewind: Callable[[], None] = lambda: None  # the rows below begin again, with another series


def find_clock(
    heading: Heading,
    cells: Callable[[], Iterator[tuple[int, str]]],
    config: Config,
    decimal: str,
    problems: Problems,
) -> Clock:
    """Each call of `cells` gives the column from its top, with line numbers."""
    head = [cell for _, cell in itertools.islice(cells(), _SNIFF_ROWS) if cell]
    time_format = config.settings.csv.time_format
    if time_format or 2 * sum(map(looks_like_time, head)) > len(head):
        times = TimeReader(time_format, cells(), problems)
        return Clock(times.read, None, times.rewind)

    column = column_settings("t", heading, config)
    if column.unit is None and column.scale == 1:
        column = _with_unit(column, heading, _numbers(head, decimal), config, problems)
    reader = QuantityReader("t", heading, column, config, decimal)

    def seconds(cell: str) -> float:
        try:
            return reader.read(cell)
        except NotANumber:
            raise UnreadableTime from None

    return Clock(seconds, conversion(column))


def _numbers(cells: list[str], decimal: str) -> list[float]:
    numbers = []
    for cell in cells:
        with suppress(NotANumber, InputError):  # each is reported when its row is read
            if abs(number := parse_number(cell, decimal)) < 1e30:
                numbers.append(number)
    return numbers


def _with_unit(
    column: Column, heading: Heading, times: list[float], config: Config, problems: Problems
) -> Column:
    """Fill in the unit if it is certain. Raises `InputError` if seconds are implausible."""
    if not times:
        return column
    median = statistics.median_low(times)
    for unit, count in _PER_SECOND.items():
        if UNIX_SECONDS[0] <= median / count <= UNIX_SECONDS[1]:
            return replace(column, unit=unit)

    remedy = f'set columns.t = {{ name = "{heading.text}", unit = "s" }} (or ms, us, ns, d)'
    steps = [later - t for t, later in itertools.pairwise(times) if later > t]
    step = statistics.median_low(steps) if len(steps) > 2 else 0.0
    is_unix = UNIX_SECONDS[0] <= median <= UNIX_SECONDS[1]
    # Only `t` is in seconds by definition; a column of another name may well not be.
    is_known_seconds = is_unix or heading.name == "t" or "t" in config.settings.columns
    if config.vehicle_class.flies:
        may_count_ms = not is_known_seconds or (not is_unix and step.is_integer())
        is_implausible = step >= (
            LEAST_COUNTED_INTERVAL if may_count_ms else LONGEST_AIRCRAFT_PERIOD
        )
    else:
        is_implausible = (
            not is_known_seconds and step >= _MAX_PLAUSIBLE_STEP and not _is_calendar_step(step)
        )
    if is_implausible:
        raise InputError(
            f"the rows are {step:g} apart in {brief(heading.text)}, which is unlikely to be "
            f"seconds; {remedy}"
        )
    if is_known_seconds:
        return column
    if heading.name not in ("time", "times"):
        raise InputError(f"the time {median:.15g} could be in any unit; {remedy}")
    if _SPREADSHEET_DAYS[0] <= median <= _SPREADSHEET_DAYS[1]:
        problems.warn(0, f"the time {median:.15g} is read as seconds, but may be a date", remedy)
    elif step >= 20 and not _is_calendar_step(step):
        problems.warn(0, f"the time is read as seconds, with rows {step:g} apart", remedy)
    return column


def _is_calendar_step(step: float) -> bool:
    """Whether `step`, in s, is near a whole number of days, or a divisor of a day such as 900."""
    if step >= 86400:
        return abs(step / 86400 - round(step / 86400)) < 0.05 and step <= 366 * 86400
    nearest = 15 * round(step / 15)
    return nearest > 0 and abs(step - nearest) <= 2 and 86400 % nearest == 0
