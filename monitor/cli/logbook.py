"""The commands of `profust logbook`, and their flags. Each imports its work only when it runs."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from monitor.cli.flags import BrokerUrl, CaFile, CertFile, KeyFile, PasswordFile, Username
from monitor.cli.stopping import exit_on_signal
from monitor.errors import InputError
from monitor.io.identifiers import check_id

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Wear across flights, and go or no-go before the next.",
)

BookPath = Annotated[Path, Argument(metavar="BOOK", help="The logbook: one SQLite file.")]
Renamed = Annotated[
    str | None, Option(metavar="ID", help="The vehicle's id, in place of the autopilot's own.")
]
Reading = Annotated[
    str | None, Option(metavar="C", help="A configuration to replay with, as for `replay`.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]


@app.command()
def add(
    book: BookPath,
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="Logs, or folders of them.")],
    vehicle: Renamed = None,
    config: Reading = None,
) -> None:
    """Store the flights in logs. Exits with 2 if a file could not be read."""
    from monitor.cli.logbook_work import run_add

    if not run_add(book, paths, _checked(vehicle), config):
        raise typer.Exit(2)


@app.command()
def check(
    book: BookPath,
    path: Annotated[Path, Argument(metavar="PATH", help="The log of the latest flight.")],
    vehicle: Renamed = None,
    config: Reading = None,
    as_json: AsJson = False,
    fail_on: Annotated[
        str | None,
        Option(metavar="VERDICT", help="Exit with 3 on this or worse: unproved, inspect, ground."),
    ] = None,
) -> None:
    """Judge a log against its vehicle's history, and store nothing."""
    if fail_on not in (None, "unproved", "inspect", "ground"):
        raise InputError("--fail-on must be unproved, inspect or ground")
    from monitor.cli.logbook_work import run_check

    judged = run_check(book, path, _checked(vehicle), config, as_json)
    if fail_on and (
        judged.verdict in (fail_on, "ground") or (fail_on == "unproved" and judged.reasons)
    ):
        raise typer.Exit(3)


@app.command()
def show(
    book: BookPath,
    vehicle: Annotated[str | None, Option(metavar="ID", help="Show this one's flights.")] = None,
    as_json: AsJson = False,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write a self-contained .html page.")
    ] = None,
    csv: Annotated[
        Path | None, Option("--csv", "--out", metavar="FILE", help="Write the table as .csv.")
    ] = None,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="Write the vehicle's model, for `analyze`.")
    ] = None,
    baseline: Annotated[
        Path | None, Option(metavar="FILE", help="Write the vehicle's configuration, for `run`.")
    ] = None,
    failure_cost: Annotated[
        float, Option(metavar="X", help="What a failure costs, in planned replacements.")
    ] = 10.0,
) -> None:
    """The fleet, worst first, or one vehicle's flights and trends."""
    if not 1 < failure_cost <= 1e6:
        raise InputError("--failure-cost must be above 1, and at most 1e6")
    if vehicle is None and (model or baseline):
        raise InputError(f"{'--model' if model else '--baseline'} needs --vehicle")
    from monitor.cli.logbook_show import run_show

    files = {"--report": report, "--csv": csv, "--model": model, "--baseline": baseline}
    wanted = {flag: path for flag, path in files.items() if path}
    run_show(book, _checked(vehicle), failure_cost, as_json, wanted)


@app.command()
def service(
    book: BookPath,
    vehicle: Annotated[str, Option(metavar="ID", help="The vehicle's id.")],
    part: Annotated[
        str, Option(metavar="NAME", help="Such as propeller3, motor1, battery or airframe.")
    ],
    failed: Annotated[bool, Option("--failed", help="The old part had failed.")] = False,
    at: Annotated[
        str | None, Option(metavar="DATE", help="As 2026-05-17 or 2026-05-17T14:30, in UTC.")
    ] = None,
) -> None:
    """Record a replacement, which restarts that part's hours and its baseline."""
    from monitor.cli.logbook_work import run_service

    run_service(book, check_id(vehicle), part, failed, at)


@app.command()
def follow(
    book: BookPath,
    broker: BrokerUrl,
    prefix: Annotated[str, Option(metavar="TOPIC", help="The topics' prefix.")] = "profust",
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Store the flights that monitors and workers publish, until it is stopped."""
    exit_on_signal()
    from monitor.cli.logbook_follow import run_follow
    from monitor.service.broker import Broker

    address = Broker.from_url(broker, username, password_file, ca_file, cert_file, key_file)
    run_follow(book, address, prefix)


def _checked(vehicle: str | None) -> str | None:
    return None if vehicle is None else check_id(vehicle)
