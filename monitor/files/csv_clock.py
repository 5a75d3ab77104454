"""Works out how a CSV file tells the time: in numbers of some unit, or in dates."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from monitor.config.load import Config
from monitor.errors import InputError, brief
from monitor.files.columns import Conversion, column_settings, conversion
from monitor.files.csv_table import Table
from monitor.files.numbers import NotANumber, parse_number
from monitor.files.times import TimeReader, UnreadableTime, looks_like_time
from monitor.source import Problems

_ROWS_TO_JUDGE_BY = 10
# This century, as Unix seconds and as a spreadsheet's count of days.
_UNIX_SECONDS = (1e9, 4.1e9)
_SPREADSHEET_DAYS = (36526, 73050)


class Clock(NamedTuple):
    seconds: Callable[[list[str]], float]  # from a row's cells; it raises `UnreadableTime`
    conversion: Conversion | None  # from the column's numbers; None if it holds dates


def find_clock(table: Table, config: Config, decimal: str, problems: Problems) -> Clock:
    place, names = table.places["t"], [heading.name for heading in table.headings]
    date_place = names.index("date") if "date" in names and names[place] != "date" else None

    def moment(cells: list[str]) -> str:
        if date_place is not None and ":" in cells[place][:3]:
            return f"{cells[date_place]} {cells[place]}"
        return cells[place]

    opening = [moment(cells) for _, cells, _ in itertools.islice(table.rows(), _ROWS_TO_JUDGE_BY)]
    time_format = config.settings.csv.time_format
    if time_format or 2 * sum(map(looks_like_time, opening)) > len(opening):
        times = TimeReader(time_format, ((line, moment(cells)) for line, cells, _ in table.rows()))
        return Clock(lambda cells: times.read(moment(cells)), None)

    column = column_settings("t", table.headings[place], config)
    in_seconds = conversion(column)

    def seconds(cells: list[str]) -> float:
        try:
            return float(in_seconds(parse_number(cells[place], decimal)))
        except NotANumber:
            raise UnreadableTime from None

    if column.unit is None and "t" not in config.settings.columns and names[place] != "t":
        _check_unit(table, opening, decimal, problems)
    return Clock(seconds, in_seconds)


def _check_unit(table: Table, opening: list[str], decimal: str, problems: Problems) -> None:
    """Only `t` is in seconds by definition; a column of another name may well not be."""
    heading = table.headings[table.places["t"]]
    remedy = f'set columns.t = {{ name = "{heading.text}", unit = "s" }} (or ms, us, ns, d)'
    for cell in opening:
        try:
            value = parse_number(cell, decimal)
        except NotANumber:
            continue
        if heading.name not in ("time", "times"):
            if not _UNIX_SECONDS[0] <= value <= _UNIX_SECONDS[1]:
                raise InputError(f"the time {brief(cell)} could be in any unit; {remedy}")
        elif _SPREADSHEET_DAYS[0] <= value <= _SPREADSHEET_DAYS[1]:
            problems.note(0, f"{brief(cell)} is read as seconds, but may be a date; {remedy}")
        return
