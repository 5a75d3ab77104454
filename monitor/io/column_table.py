"""Copies the cells of JSON columns into a table of floats. It is compiled, as it visits each."""

import math
from typing import Any

from monitor.core.numerics import ABSENT, Array
from monitor.core.samples import LATEST_TIME


def fill_table(table: Array, columns: list[list[Any]], dense: int) -> bool:
    """Fill `table`, of shape (samples, columns), from `columns`, of which the first is the time.

    Null or NaN becomes `ABSENT` in the first `dense` columns, and NaN in the others.
    Returns False if a cell is not a plain number or null, or a time is not valid.
    """
    for column in range(len(columns)):
        cells, missing = columns[column], ABSENT if column < dense else math.nan
        for row in range(len(cells)):
            cell = cells[row]
            if type(cell) is float:
                value = cell
            elif cell is None:
                value = missing
            elif (type(cell) is int or (type(cell) is bool and column > 0)) and abs(cell) < 1e100:
                value = float(cell)
            else:
                return False
            if column == 0 and not abs(value) < LATEST_TIME:
                return False
            table[row, column] = value if value == value else missing  # NaN is unequal to itself
    return True
