"""The warning for a log that could be read only in part."""

from monitor.io.source import Problems


def report_damage(problems: Problems, places: int) -> None:
    """A log that stops in mid-message is not damaged: that is how a power-off leaves it."""
    if places:
        where = "1 place" if places == 1 else f"{places} places"
        problems.report(0, f"the log is damaged in {where}; the rest is replayed")
