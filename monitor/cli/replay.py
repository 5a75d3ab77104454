"""`profust replay`."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from monitor.cli.summary import Summary
from monitor.core.records import Reporter
from monitor.errors import InputError
from monitor.files.replay import Replay
from monitor.files.story import BY_SEVERITY
from monitor.files.writers import Write, open_writer, replacing
from monitor.web.report import Report

log = logging.getLogger("profust")

_MOST_NOTES = 10


def run_replay(
    path: Path,
    config: str | None,
    vehicle: str,
    out: Path | None,
    report: Path | None,
    fail_on: str | None,
) -> bool:
    """False if the health is too poor for `fail_on`."""
    replay = Replay(path, config, vehicle)
    for flag, target in (("--out", out), ("--report", report)):
        if target and target.exists() and target.samefile(path):
            raise InputError(f"{flag} {target} is the file being replayed; give another name")
    if out and report and out.resolve() == report.resolve():
        raise InputError("--out and --report must be different files")
    summary, on_terminal = Summary(replay.config), sys.stdout.isatty()
    progress = Progress(
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    with ExitStack() as stack:
        sinks: list[Write] = [summary.add] if on_terminal or fail_on else []
        if out or not on_terminal:
            keys = Reporter(replay.config).keys
            sinks.append(stack.enter_context(open_writer(out, keys)))
        if report:
            sinks.append(
                stack.enter_context(_reporting(Report(replay.config, path.name), report, path))
            )
        bar = stack.enter_context(progress).add_task(escape(path.name), total=1.0)
        for records in replay.run():
            for sink in sinks:
                sink(records)
            progress.update(bar, completed=replay.progress)
    if on_terminal:
        summary.show(Console(highlight=False))
    return not fail_on or _passes(summary, fail_on)


@contextmanager
def _reporting(report: Report, target: Path, source: Path) -> Iterator[Write]:
    """The page carries the replay's warnings too, since its reader will not have seen them."""
    notes: list[str] = []

    def note(entry: logging.LogRecord) -> bool:
        if entry.levelno == logging.WARNING and len(notes) < _MOST_NOTES:
            notes.append(entry.getMessage().replace(str(source), source.name))
        return True

    with replacing(target) as file:
        log.addFilter(note)
        try:
            yield report.add
        finally:
            log.removeFilter(note)
        file.write(report.html(notes))


def _passes(summary: Summary, level: str) -> bool:
    """A run in which nothing was graded has shown nothing, and so does not pass."""
    passes = True
    for vehicle, story in summary.stories.items():
        graded = any(story.statuses[status] for status in ("ok", "warning", "critical"))
        if not graded or BY_SEVERITY.index(story.worst) >= BY_SEVERITY.index(level):
            log.error("vehicle %s fails --fail-on %s. %s", vehicle, level, story.verdict)
            passes = False
    return passes
