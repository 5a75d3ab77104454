"""A CSV file's header: which column is what."""

import re
from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property

from monitor.config.load import Config
from monitor.errors import InputError, brief, suggest
from monitor.files.columns import Heading, find_columns
from monitor.files.shapes import find_long_format

begins_as_number = re.compile(r"\W*\d").match


@dataclass(frozen=True, eq=False)
class Header:
    line: int  # the number of its last line
    delimiter: str
    headings: tuple[Heading, ...]
    indices: dict[str, int]  # the column of each of a sample's keys
    long: tuple[int, int] | None  # in a long table, the columns of a signal's name and its value

    @property
    def clock(self) -> Heading:
        return self.headings[self.indices["t"]]

    def timestamp(self, cells: list[str]) -> str:
        """A row's time, with its date if that has a column of its own."""
        cell = cells[self.indices["t"]]
        if self._date_index is not None and ":" in cell[:3]:
            return f"{cells[self._date_index]} {cell}"
        return cell

    def index_of(self, text: str | None) -> int | None:
        return next((index for index, each in enumerate(self.headings) if each.text == text), None)

    def numeric_indices(self, texts: Container[str]) -> list[int]:
        indices = [index for key, index in self.indices.items() if key not in texts]
        return [*indices, self.long[1]] if self.long else indices

    def with_units(self, line: int, units: list[str]) -> "Header":
        units = units + [""] * len(self.headings)
        headings = tuple(
            each._replace(unit=each.unit or unit)
            for each, unit in zip(self.headings, units, strict=False)
        )
        return Header(line, self.delimiter, headings, self.indices, self.long)

    @cached_property
    def _date_index(self) -> int | None:
        names = [heading.name for heading in self.headings]
        has_own = "date" in names and names[self.indices["t"]] != "date"
        return names.index("date") if has_own else None


def read_header(
    line: int, delimiter: str, headings: list[Heading], config: Config, any_signal: bool
) -> Header | None:
    """None unless the headings name a clock and a signal. With `any_signal`, any name is one."""
    found = find_columns(headings, config)
    has_signal = bool(found.keys() & set(config.model.outputs))
    long = None if has_signal else find_long_format(headings)
    if "t" not in found or not (has_signal or long or (any_signal and count_names(headings) > 1)):
        return None
    for key, indices in found.items():
        if len(indices) > 1:
            first, second = (index + 1 for index in indices[:2])
            raise InputError(
                f"line {line}: columns {first} and {second} could both be '{key}'; "
                "rename one of them"
            )
    _refuse_motor_0(line, headings, found, config)
    first_indices = {key: indices[0] for key, indices in found.items()}
    return Header(line, delimiter, tuple(headings), first_indices, long)


def _refuse_motor_0(
    line: int, headings: list[Heading], found: dict[str, list[int]], config: Config
) -> None:
    is_unmapped = "motor1" in found and "motor1" not in config.settings.columns
    if (
        config.vehicle_class.flies
        and is_unmapped
        and any(each.name == "motor0" for each in headings)
    ):
        raise InputError(
            f"line {line}: the motors are counted from 0, so each would be taken for another; "
            'set columns.motor1.name = "motor0", and so on'
        )


def check_named_columns(header: Header, config: Config) -> None:
    # If every column is matched, no name is misspelt. A missing variable then just goes stale.
    optional = config.variables if len(header.indices) == len(header.headings) else ()
    for key, column in config.settings.columns.items():
        is_optional = key in optional or header.long is not None
        if column.name and key not in header.indices and not is_optional:
            hint = suggest(column.name, (heading.text for heading in header.headings))
            raise InputError(f"there is no column {brief(column.name)} for columns.{key}; {hint}")


def is_name(cell: str) -> bool:
    return re.match(r"[\W_]*[^\W\d_]", cell) is not None


def count_names(headings: list[Heading] | tuple[Heading, ...]) -> int:
    return sum(is_name(heading.name) for heading in headings)


def is_units_row(cells: list[str]) -> bool:
    return not any(map(begins_as_number, cells))


def explain_missing_header(headings: list[Heading], config: Config, lines: int) -> str:
    if not headings:
        return f"no header row with the columns' names is in the first {lines} lines"
    seen = ", ".join(brief(heading.text) for heading in headings[:16])
    if "t" not in find_columns(headings, config):
        return (
            f"no column is the time (found {seen}); name it in the configuration, as "
            'columns.t = { name = "...", unit = "s" }'
        )
    return (
        f"no column is one of the plant's signals, {', '.join(config.model.outputs)} "
        f"(found {seen}); pick a plant with --config, or map the names under [columns]"
    )
