"""Reads numbers as spreadsheets write them in different countries."""

import math
import re
import unicodedata
from collections.abc import Iterable

from monitor.config.units import find_unit
from monitor.errors import InputError, brief

_WORDS = dict.fromkeys(("true", "yes", "wahr", "vrai"), 1.0)
_WORDS |= dict.fromkeys(("false", "no", "falsch", "faux"), 0.0)
_WORDS |= dict.fromkeys(("na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "—"), math.nan)

_DIGITS = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]+(?:[eE][+-]?\d+)?")
_ACCOUNTANTS_MINUS = re.compile(r"\((\d.*)\)|(\d.*)-")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_THOUSANDS = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_WITH_UNIT = re.compile(r"(.*?\d)\s*((?![eE][+-]?\d)[^\d\s.,)\"'+-].{0,15})")
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}


class NotANumber(ValueError):
    pass


def parse_number(cell: str, decimal: str) -> float:
    """Raises `NotANumber`, or `InputError` if the number has the other decimal mark."""
    if _OTHER[decimal] not in cell and "_" not in cell:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            pass
    text = _normalise(cell)
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if not _DIGITS.fullmatch(text):
        raise NotANumber
    whole, mark, fraction = text.partition(decimal)
    if _THOUSANDS[_OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(_OTHER[decimal], "")
    elif not mark and whole.count(_OTHER[decimal]) == 1:
        raise InputError(
            f"{brief(cell)} has a decimal {_NAMES[_OTHER[decimal]]}, but the file is read with a "
            f"decimal {_NAMES[decimal]}; write every number one way"
        )
    try:
        return float(f"{whole}.{fraction}" if mark else whole)
    except ValueError:
        raise NotANumber from None


def split_unit(cell: str) -> tuple[str, str]:
    """The number, and the unit after it if that is a known one."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 64 else None
    return (match[1], match[2]) if match and find_unit(match[2]) else (cell, "")


def is_missing(cell: str) -> bool:
    text = cell.strip().lower()
    return text in ("", "nan") or math.isnan(_WORDS.get(text, 0.0))


def looks_like_number(cell: str) -> bool:
    return _DIGITS.fullmatch(_normalise(split_unit(cell)[0])) is not None


def detect_decimal(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark, from the first of the numbered `cells` that can be read only one way."""
    ambiguous: tuple[int, str] | None = None
    for line, cell in cells:
        text = _normalise(split_unit(cell)[0])
        marks = re.findall("[.,]", text)
        if not marks or not _DIGITS.fullmatch(text):
            continue
        last: str = marks[-1]
        if _THOUSANDS[last].fullmatch(text):
            if len(marks) > 1:
                return _OTHER[last]
            # A point groups thousands only beside a decimal comma, which needs `;` as delimiter.
            if last == "," or delimiter == ";":
                ambiguous = ambiguous or (line, cell)
        elif marks.count(last) == 1:
            return last
    if ambiguous:
        where = f"line {ambiguous[0]}: " if ambiguous[0] else ""
        raise InputError(
            f"{where}{brief(ambiguous[1])} could have decimals or thousands, and no "
            'other number tells; set csv.decimal to "." or "," in the configuration'
        )
    return "."


def _normalise(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    text = text.lstrip("='").strip("\"' \u200b\ufeff")  # how spreadsheets mark a cell as text
    if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    return re.sub("[ '’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text
