"""`profust analyze`."""

import sys
import tempfile
import tomllib
from collections.abc import Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import msgspec

from models.reliability.prism import to_prism
from monitor.analysis.draft import draft_model
from monitor.analysis.flight_log import is_flight_log, read_airframe
from monitor.analysis.methods import Solution
from monitor.analysis.model_file import EXAMPLES, ModelFile
from monitor.analysis.output import tables
from monitor.analysis.run import Result, analyze
from monitor.cli.results import progress_bars, show_result
from monitor.cli.stopping import on_stop_signal
from monitor.errors import ConfigError, InputError, brief
from monitor.files.writers import replacing
from monitor.io.json_text import encode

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
    """`files` maps each flag that names an output file to its path."""
    wanted = {flag: path for flag, path in files.items() if path}
    for flag, path in wanted.items():
        is_input = path.is_file() and Path(model).is_file() and path.samefile(model)
        if flag == "--draft" and path.exists():
            raise InputError(f"--draft {path}: it exists, and may hold your rates; give a new name")
        if is_input or (path.suffix.lower() == ".toml" and flag != "--draft"):
            what = "the log's" if is_input and is_flight_log(path) else "a model's"
            raise InputError(f"{flag} {path}: that is {what} name; end it in {_SUFFIXES[flag][0]}")
    if len({path.resolve() for path in wanted.values()}) < len(wanted):
        raise InputError(f"{' and '.join(wanted)} each need a file of their own")
    values = dict(map(_setting, settings))
    for path in wanted.values():  # before the analysis, which may take long
        _check_writable(path)
    on_stop_signal(_interrupt)
    try:
        file, draft, notes = _load(model, "--draft" in wanted)
        if file.data.keys() & {"coverage", "vehicle"}:
            _require_package("cvxpy", "fault coverage")
        if "--report" in wanted:
            _require_package("matplotlib", "--report")
        with progress_bars():
            result, solution = analyze(file, variant, values, sweep)
    except ConfigError as error:
        raise ConfigError(f"{model}: {error}") from None
    result["notes"] += notes
    contents = {
        flag: draft.encode() if flag == "--draft" else _contents(flag, result, solution)
        for flag in wanted
    }
    # No file is opened until now, so even a killed run leaves none behind.
    with ExitStack() as stack:
        for flag, path in wanted.items():
            stack.enter_context(replacing(path)).write(contents[flag])
    if as_json:
        sys.stdout.buffer.write(_contents("--out", result, solution))
        sys.stdout.flush()
    else:
        show_result(result)


def _load(model: str, wants_draft: bool) -> tuple[ModelFile, str, list[str]]:
    """For a flight log, also the text of the model that is drafted from it, and notes on that."""
    if model in EXAMPLES or not is_flight_log(path := Path(model)):
        if wants_draft:
            raise ConfigError("--draft is for a flight log, and this is a model already")
        return ModelFile.load(model), "", []
    try:
        frame, hover_thrust, notes = read_airframe(path)
    except InputError as error:
        raise ConfigError(str(error)) from None
    draft = draft_model(path.resolve().stem, frame, hover_thrust)
    return ModelFile(path, tomllib.loads(draft)), draft, notes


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


def _require_package(package: str, use: str) -> None:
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
