"""Spans of time in the unit that suits them, as the pages word them too."""

_UNITS = (("d", 86400.0), ("h", 3600.0), ("min", 60.0))  # s


def duration_text(seconds: float) -> str:
    unit, size = next((each for each in _UNITS if seconds >= 2 * each[1]), ("s", 1.0))
    return f"{seconds / size:.0f} {unit}"
