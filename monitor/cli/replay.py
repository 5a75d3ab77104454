"""`profust replay`."""

import sys
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from monitor.cli.summary import Summary
from monitor.core.records import Reporter
from monitor.errors import InputError
from monitor.files.replay import Replay
from monitor.files.writers import Write, open_writer


def run_replay(path: Path, config: str | None, out: Path | None, vehicle: str) -> None:
    replay = Replay(path, config, vehicle)
    if out and out.exists() and out.samefile(path):
        raise InputError(f"--out {out} is the file being replayed; give another name")
    summary = Summary(replay.config) if sys.stdout.isatty() else None
    progress = Progress(
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    with ExitStack() as stack:
        sinks: list[Write] = [summary.add] if summary else []
        if out or not summary:
            sinks.append(
                stack.enter_context(open_writer(out, Reporter(replay.config, vehicle).keys))
            )
        bar = stack.enter_context(progress).add_task(escape(path.name), total=1.0)
        for records in replay.run():
            for sink in sinks:
                sink(records)
            progress.update(bar, completed=replay.progress)
    if summary:
        summary.show(Console(highlight=False))
