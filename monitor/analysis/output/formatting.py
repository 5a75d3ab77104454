"""Formats numbers for people, and defines the tables that hold them."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    """With no `headings`, each row is a label and its value."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(value: float | None, missing: str = "-") -> str:
    if value is None:
        return missing
    if 1e4 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.6g}"


def six_digits(value: float) -> str:
    """A failure probability, to the six digits that it is good for."""
    return f"{value:.6g}" if value == 0 or value >= 0.01 else f"{value:.5e}"


def three_digits(value: float | None, missing: str = "-") -> str:
    return missing if value is None else f"{value:.3g}"


def probability(value: float | None) -> str:
    """A probability, with enough decimals to show how far it is from 1."""
    if value is None:
        return "-"
    if value in (0, 1) or value < 1e-4:
        return f"{value:.4g}"
    return f"{value:.{min(max(4, 2 - math.floor(math.log10(abs(1 - value)))), 15)}f}"


def with_unit(value: float | None, unit: str, missing: str = "infinite") -> str:
    return missing if value is None else f"{number(value)} {unit}"


def yes_no(value: bool) -> str:
    return "yes" if value else "no"
