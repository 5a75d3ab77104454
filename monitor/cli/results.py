"""A result, and the progress towards it, on the terminal."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.progress import Progress
from rich.table import Column, Table
from rich.text import Text

from models.reliability.progress import progress_reporter
from monitor.analysis.output import tables
from monitor.analysis.run import Result
from monitor.cli.style import SafeConsole


@contextmanager
def progress_bars() -> Iterator[None]:
    """A bar for each loop that is under way."""
    if not sys.stderr.isatty():
        yield
        return
    with Progress(
        console=SafeConsole(stderr=True), transient=True, redirect_stdout=False
    ) as progress:

        def watch(items: Sequence[Any], description: str) -> Iterator[Any]:
            # Quick inner loops would only flicker.
            shown_at = time.monotonic() + (0.5 if progress.tasks else 0)
            bar = progress.add_task(description, total=len(items), visible=not progress.tasks)
            try:
                for item in items:
                    yield item
                    progress.update(bar, advance=1, visible=time.monotonic() >= shown_at)
            finally:
                progress.remove_task(bar)

        token = progress_reporter.set(watch)
        try:
            yield
        finally:
            progress_reporter.reset(token)


def show_result(result: Result) -> None:
    console = SafeConsole(highlight=False)
    if not console.is_terminal:
        console.width = 200

    def show(renderable: Any) -> None:
        for line in console.render_lines(renderable, pad=False):
            text = Text.assemble(*((part.text, part.style or "") for part in line))
            text.rstrip()
            if text:
                console.print(text)

    show(Text(tables.answer(result), style="bold"))
    show(Text(tables.title(result), style="bold"))
    show(Text(result["model"].get("description", "")))
    for each in tables.tables(result):
        columns = (Column(Text(name), overflow="fold") for name in each.headings or ("", ""))
        table = Table(
            *columns, box=box.SIMPLE_HEAD, show_header=bool(each.headings), padding=(0, 1, 0, 0)
        )
        for row in each.rows:
            table.add_row(*map(Text, row))
        console.print()
        show(Text(each.title, style="bold cyan"))
        show(table)
    for note in tables.notes(result):
        console.print()
        show(Text(note, style="yellow"))
