"""`profust analyze`."""

import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import msgspec
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Column, Table
from rich.text import Text

from models.reliability.prism import to_prism
from models.reliability.progress import watcher
from monitor.analysis.methods import Solution
from monitor.analysis.model_file import ModelFile
from monitor.analysis.output import tables
from monitor.analysis.run import Result, analyze
from monitor.cli.stopping import on_stop_signal
from monitor.errors import ConfigError, InputError, brief
from monitor.files.writers import replacing
from monitor.jsontext import encode

_SUFFIXES = {
    "--out": (".json",),
    "--report": (".html", ".htm"),
    "--prism": (".prism", ".sm", ".pm"),
}


def run_analyze(
    model: str,
    variant: str | None,
    settings: Sequence[str],
    sweep: str | None,
    as_json: bool,
    files: dict[str, Path | None],
) -> None:
    """`files` are by their flags."""
    wanted = {flag: path for flag, path in files.items() if path}
    for flag, path in wanted.items():
        if path.suffix.lower() == ".toml" or (
            path.is_file() and Path(model).is_file() and path.samefile(model)
        ):
            raise InputError(
                f"{flag} {path}: that is a model's name; end it in {_SUFFIXES[flag][0]}"
            )
    if len({path.resolve() for path in wanted.values()}) < len(wanted):
        raise InputError(f"{' and '.join(wanted)} each need a file of their own")
    values = dict(map(_setting, settings))
    for path in wanted.values():  # first, so that a wrong path costs no wait
        _check_writable(path)
    on_stop_signal(_interrupt)
    try:
        file = ModelFile.load(model)
        if file.data.keys() & {"coverage", "vehicle"}:
            _need("cvxpy", "fault coverage")
        if "--report" in wanted:
            _need("matplotlib", "--report")
        with _progress_bars():
            result, solution = analyze(file, variant, values, sweep)
    except ConfigError as error:
        raise ConfigError(f"{model}: {error}") from None
    contents = {flag: _contents(flag, result, solution) for flag in wanted}
    # No file is opened until now, so even a killed run leaves none behind.
    with ExitStack() as stack:
        for flag, path in wanted.items():
            stack.enter_context(replacing(path)).write(contents[flag])
    if as_json:
        sys.stdout.buffer.write(_contents("--out", result, solution))
        sys.stdout.flush()
    else:
        _show(result)


def _check_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        if path.is_file() or not path.exists():
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _interrupt() -> None:
    raise KeyboardInterrupt


def _setting(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value and text.isprintable()):
        raise InputError(f"--set {brief(text)}: write NAME=VALUE")
    return name, value


def _need(package: str, use: str) -> None:
    if find_spec(package) is None:
        raise InputError(f"{use} needs {package}: install profust with its extra, '.[analysis]'")


def _contents(flag: str, result: Result, solution: Solution) -> bytes:
    if flag == "--report":
        from monitor.analysis.output.report import page

        return page(result).encode()
    if flag == "--prism":
        if solution.chains is None:
            raise InputError(f"--prism: this [{result['method']}] model has no Markov chain")
        remarks = [f"{tables.title(result)}, from profust. Time is in {result['time_unit']}."]
        if result["method"] in ("semi_markov", "vehicle"):
            remarks.append("An approximation: the hard deadline is a run of exponential stages.")
        return to_prism(solution.chains(), result["mission_time"], remarks).encode()
    return _json(result).encode() + b"\n"


def _json(value: Any, indent: str = "") -> str:
    """A key to a line, but each list of numbers on one."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{_json(key)}: {_json(each, inner)}" for key, each in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _json(each, inner) for each in value) + f"\n{indent}]"
    return msgspec.json.format(encode(value), indent=0).decode()


@contextmanager
def _progress_bars() -> Iterator[None]:
    """A bar for each loop that is under way."""
    if not sys.stderr.isatty():
        yield
        return
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:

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

        token = watcher.set(watch)
        try:
            yield
        finally:
            watcher.reset(token)


def _show(result: Result) -> None:
    console = Console(highlight=False)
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
