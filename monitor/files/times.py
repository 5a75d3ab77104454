"""Reads dates and times of day as seconds. Dates count from 1970, in UTC if they name no zone."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

from monitor.errors import InputError, brief
from monitor.io.source import Problems

_TIME = r"(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)? ?(?:([AP])\.?M\.?)?"
_TIME_OF_DAY = re.compile(_TIME)
_MINUTES_AND_SECONDS = re.compile(r"(\d+):(\d\d[.,]\d+)")
_DATE = re.compile(
    rf"(\d{{1,4}})([./-])(\d{{1,2}})\2(\d{{1,4}})(?:(?:,? +|T){_TIME} ?(Z|UTC|GMT|[+-][\d:]+)?)?"
)
_DAY_MONTH_NAME = re.compile(r"(?P<day>\d\d?)[ -](?P<month>[A-Z]{3})[A-Z.]*[ -](?P<year>\d+)")
_MONTH_NAME_DAY = re.compile(r"(?P<month>[A-Z]{3})[A-Z.]* (?P<day>\d\d?),? (?P<year>\d{4})")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DAY = 86400.0  # s
_HOUR = 3600.0  # s
_ZONE = re.compile(r"(?i):[\d.,]+ ?(Z|UTC|GMT|[+-][\d:]+)$")
_END_OF_DST = (9, 10, 11, 3, 4)  # the months in which clocks go back, in the north and the south


class UnreadableTime(ValueError):
    pass


def looks_like_time(cell: str) -> bool:
    """Whether a cell is a date or a time of day, and not a plain number."""
    return ":" in cell or _DATE.fullmatch(_normalise(cell)) is not None


def parse_iso(text: str) -> float:
    try:
        return _seconds(datetime.fromisoformat(text))
    except ValueError:
        raise UnreadableTime from None


class TimeReader:
    def __init__(
        self, time_format: str | None, cells: Iterable[tuple[int, str]], problems: Problems
    ) -> None:
        """`cells` is the whole column; it is read only until the dates' order is settled."""
        self._format = time_format
        self._day_first = time_format is None and _day_comes_first(cells)
        self._problems = problems
        self._first: float | None = None  # s: the file's first time without a date
        self.rewind()

    def rewind(self) -> None:
        """Another series begins, so a step back is neither midnight nor the end of summer time."""
        self._previous: float | None = None
        self._wrap_offset = 0.0
        self._latest = self._step = self._dst_offset = 0.0  # s on the file's own clock

    def read(self, cell: str) -> float:
        seconds = self._as_written(cell)
        step = seconds - self._latest
        if step <= 0 and self._is_end_of_dst(cell, seconds, step):
            self._dst_offset += _HOUR
            text = f"the clock goes back an hour at {brief(cell)}"
            self._problems.warn(0, text, "it is read as the end of summer time")
        elif step > 0:
            self._step = step
        self._latest = seconds
        return seconds + self._dst_offset

    def _is_end_of_dst(self, cell: str, seconds: float, step: float) -> bool:
        """Whether local time repeats an hour, as it does on a weekend night in autumn."""
        # At a step of an hour, a repeated time may as well be a second row for that time.
        if step > -_HOUR / 4 or not 0 < step + _HOUR <= 2 * self._step or _ZONE.search(cell):
            return False
        if not _DAY < seconds < 1e10:
            return False
        at = datetime.fromtimestamp(seconds, UTC)
        return at.month in _END_OF_DST and at.weekday() >= 5 and at.hour in (23, 0, 1, 2, 3)

    def _as_written(self, cell: str) -> float:
        if self._format:
            try:
                return _seconds(datetime.strptime(cell, self._format))
            except (ValueError, re.error):
                raise UnreadableTime from None
        text = _normalise(cell)
        if date := _DATE.fullmatch(text):
            year, month, day = date[1], date[3], date[4]
            if len(year) <= 2:
                first, second, year = year, month, day if len(day) > 2 else f"20{day}"
                day, month = (first, second) if self._day_first else (second, first)
            zone = (date[10] or "").replace("UTC", "").replace("GMT", "")
            midnight = parse_iso(f"{year}-{month:0>2}-{day:0>2}T00:00{zone}")
            return midnight + (
                _seconds_since_midnight(*date.group(5, 6, 7, 8, 9)) if date[5] else 0.0
            )
        if time := _TIME_OF_DAY.fullmatch(text):
            return self._unwrap(_seconds_since_midnight(*time.groups()), _DAY)
        if time := _MINUTES_AND_SECONDS.fullmatch(text):  # how Excel shows fractions of a second
            return self._unwrap(60 * int(time[1]) + float(time[2].replace(",", ".")), _HOUR)
        return parse_iso(text)

    def _unwrap(self, seconds: float, period: float) -> float:
        """A time without a date has wrapped around if it falls by over half of `period`."""
        if self._first is None:
            self._first = seconds
        if self._previous is None:  # each series begins as near to the first as it can
            self._wrap_offset = period * round((self._first - seconds) / period)
        elif seconds < self._previous - period / 2:
            self._wrap_offset += period
        self._previous = seconds
        return seconds + self._wrap_offset


def _day_comes_first(cells: Iterable[tuple[int, str]]) -> bool:
    ambiguous: tuple[int, str] | None = None
    for line, cell in cells:
        date = _DATE.fullmatch(_normalise(cell))
        if date is None or len(date[1]) > 2:
            if ambiguous is None and (date or looks_like_time(cell)):
                return False
        elif date[2] == "." or int(date[1]) > 12:
            return True
        elif int(date[3]) > 12:
            return False
        elif int(date[1]) != int(date[3]):
            ambiguous = ambiguous or (line, cell)
    if ambiguous:
        raise InputError(
            f"line {ambiguous[0]}: {brief(ambiguous[1])} could have the day or the month first; "
            'set csv.time_format in the configuration, such as "%d/%m/%Y %H:%M:%S"'
        )
    return False


def _seconds_since_midnight(
    hours: str, minutes: str, seconds: str | None, fraction: str | None, meridiem: str | None
) -> float:
    if int(minutes) > 59 or int(seconds or 0) > 60:
        raise UnreadableTime
    hour = int(hours) % 12 + 12 * (meridiem == "P") if meridiem else int(hours)
    whole = 3600 * hour + 60 * int(minutes) + int(seconds or 0)
    return float(f"{whole}.{(fraction or '.0')[1:]}")


def _seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _normalise(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).upper().lstrip("'")
    date = _DAY_MONTH_NAME.match(text) or _MONTH_NAME_DAY.match(text)
    if date and date["month"] in _MONTHS:
        month = _MONTHS.index(date["month"]) + 1
        return f"{date['day']}.{month}.{date['year']}{text[date.end() :]}"
    return text
