"""Reads a column's cells as a signal's numbers, whether or not each carries its unit."""

import math

from monitor.config.load import Config
from monitor.config.settings import Column
from monitor.config.units import Unit, find_unit
from monitor.errors import InputError, brief
from monitor.files.columns import Heading, conversion, is_in_si, quantity_of, unit_for
from monitor.files.numbers import NotANumber, parse_number, split_unit


class QuantityReader:
    def __init__(
        self, key: str, heading: Heading, column: Column, config: Config, decimal: str
    ) -> None:
        self._key, self._decimal = key, decimal
        self.convert = conversion(column)
        self._declared = find_unit(column.unit or heading.unit)  # of a cell that has none
        self._is_scaled = column.scale != 1 or column.offset != 0
        self._converts_to_si = is_in_si(key, config) and not self._is_scaled
        self._quantity = quantity_of(key, config)
        self._first_unit: Unit | None = None

    def read(self, cell: str) -> float:
        """Raises `NotANumber`, or `InputError` if it cannot be told how to read the column."""
        try:
            if math.isinf(number := parse_number(cell, self._decimal)):
                raise NotANumber  # an instrument's overload is reported, unlike a gap
            return float(self.convert(number))
        except NotANumber:
            digits, spelling = split_unit(cell)
            if not spelling or not (unit := find_unit(unit_for(self._key, spelling))):
                raise
        number, declared = parse_number(digits, self._decimal), self._declared
        if declared and not self._is_scaled:
            if declared.quantity != unit.quantity:
                raise NotANumber
            if declared != unit:
                number = (number * unit.scale + unit.offset - declared.offset) / declared.scale
        elif self._converts_to_si:
            if self._quantity not in (None, unit.quantity):
                raise NotANumber
            return float(conversion(Column(unit=unit_for(self._key, spelling)))(number))
        elif unit != (self._first_unit or unit):
            raise InputError(
                f"{brief(cell)} is in another unit than the cells above; set "
                f"columns.{self._key}.unit, and they are all converted to SI"
            )
        self._first_unit = self._first_unit or unit
        return float(self.convert(number))
