"""The warnings for a log that could be read only in part."""

from monitor.source import Problems


def report_damage(problems: Problems, places: int, cut_off: bool) -> None:
    if places:
        where = "1 place" if places == 1 else f"{places} places"
        problems.note(0, f"the log is damaged in {where}; the rest is replayed")
    if cut_off:
        problems.note(0, "the log is cut off; it is replayed up to the cut")
