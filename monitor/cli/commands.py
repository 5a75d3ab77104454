"""Commands and their flags. Each imports its work when it runs, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from monitor.cli import live, logbook
from monitor.cli.flags import (
    BROKER_HELP,
    CONFIG_HELP,
    CaFile,
    CertFile,
    KeyFile,
    PasswordFile,
    Username,
)
from monitor.errors import InputError
from monitor.io.identifiers import DEFAULT_VEHICLE, check_id
from monitor.loading.binaries import WHY_UNCOMPILED

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


_MODEL_HELP = (
    "A TOML file, a flight log, or an example: quad, hexa, coaxial-octo, flight-control, "
    "rl-circuit, dc-bus, f14, maintenance, quadrotor."
)

for command in (live.demo, live.run, live.worker, live.dashboard, live.bridge):
    app.command()(command)
app.add_typer(logbook.app, name="logbook")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        build = f"uncompiled: {WHY_UNCOMPILED}" if WHY_UNCOMPILED else "compiled"
        print(f"profust {metadata.version('profust')} ({build})")
        raise typer.Exit


@app.callback()
def profust(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """An online health monitor for drones and other dynamic systems."""


@app.command()
def sim(
    scenario: Annotated[
        str,
        Option(
            metavar="NAME", help="A bundled one, such as fixed-fault or motor-wear, or a TOML file."
        ),
    ],
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed, the same run.")] = 0,
    vehicle: Annotated[str | None, Option(metavar="ID", help="The vehicle's id.")] = None,
    speed: Annotated[
        float, Option(metavar="X", help="Times real time, to a broker; 0 is as fast as it goes.")
    ] = 1.0,
    out: Annotated[Path | None, Option(metavar="FILE", help="A .jsonl or .csv to write.")] = None,
    config_out: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a .toml that monitors this plant.")
    ] = None,
    broker: Annotated[str | None, Option(metavar="URL", help=BROKER_HELP)] = None,
    prefix: Annotated[str, Option(metavar="TOPIC", help="The topics' prefix.")] = "profust",
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Simulate an aircraft or a DC motor, to a file or a broker."""
    if (out is None) == (broker is None):
        raise InputError("give either --out FILE or --broker URL")
    if not speed >= 0:
        raise InputError("--speed must be 0 or more")
    if vehicle is not None:
        check_id(vehicle)
    from monitor.cli import simulate

    run = simulate.load_scenario(scenario)
    if config_out is not None:
        simulate.write_config(run, config_out)
    if out is not None:
        simulate.to_file(run, seed, vehicle, out)
    elif broker is not None:
        from monitor.service.broker import Broker

        address = Broker.from_url(broker, username, password_file, ca_file, cert_file, key_file)
        simulate.to_broker(run, seed, vehicle or DEFAULT_VEHICLE, address, prefix, speed)


@app.command()
def replay(
    path: Annotated[
        Path,
        Argument(
            metavar="PATH",
            help="JSON Lines, CSV, a log (.ulg, .bin, .log, .tlog) or a ulog2csv folder; "
            "plain, or in .gz, .xz or .zip.",
        ),
    ],
    config: Annotated[
        str | None,
        Option(
            metavar="C",
            help=f"{CONFIG_HELP} By default, multirotor for a log or motors, else quadrotor.",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the records here: .jsonl or .csv.")
    ] = None,
    vehicle: Annotated[
        str, Option(metavar="ID", help="The id for samples that carry none.")
    ] = DEFAULT_VEHICLE,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write a self-contained .html page here.")
    ] = None,
    fail_on: Annotated[
        str | None, Option(metavar="LEVEL", help="Exit with 3 on warning, or only on critical.")
    ] = None,
    incidents: Annotated[
        bool, Option("--incidents", help="Write the incidents, in place of the records.")
    ] = False,
) -> None:
    """Health records for a file or a flight log.

    Prints a summary on a terminal, and JSON Lines anywhere else.
    """
    if fail_on not in (None, "warning", "critical"):
        raise InputError("--fail-on must be warning or critical")
    from monitor.cli.replay import run_replay

    if not run_replay(path, config, vehicle, out, report, fail_on, incidents):
        raise typer.Exit(3)


@app.command()
def calibrate(
    paths: Annotated[
        list[Path], Argument(metavar="PATH...", help="Healthy logs, recordings or CSV files.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The configuration to write: a .toml.")],
    config: Annotated[
        str | None,
        Option(metavar="C", help="A configuration to start from, such as one with your plant."),
    ] = None,
    to_failure: Annotated[
        bool,
        Option("--to-failure", help="Each vehicle ends at its failure: learn its remaining life."),
    ] = False,
) -> None:
    """Write a commented configuration from healthy recordings."""
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out {out}: a configuration's name must end in .toml")
    from monitor.calibration.calibrate import calibrate
    from monitor.files.writers import replacing

    text = calibrate(paths, config, out, to_failure)
    with replacing(out) as file:
        file.write(text.encode())


@app.command()
def diagnose(
    config: Annotated[str, Argument(metavar="CONFIG", help="A TOML file with a table [faults].")],
    recording: Annotated[
        Path | None,
        Argument(metavar="[RECORDING]", help="A healthy run. By default, one is simulated."),
    ] = None,
    inputs: Annotated[
        list[str] | None,
        Option("--input", metavar="NAME=VALUE", help="An input's usual value, in that simulation."),
    ] = None,
    period: Annotated[
        float | None, Option(metavar="SECONDS", help="Between the samples of that simulation.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False,
) -> None:
    """Which faults can be detected and told apart, and how small."""
    from monitor.cli.diagnose import run_diagnose

    run_diagnose(config, recording, inputs or [], period, as_json)


@app.command()
def analyze(
    model: Annotated[str, Argument(metavar="MODEL", help=_MODEL_HELP)],
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the JSON here.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write an HTML page.")] = None,
    prism: Annotated[
        Path | None, Option(metavar="FILE", help="Write the Markov chain, for PRISM or Storm.")
    ] = None,
    draft: Annotated[
        Path | None, Option(metavar="FILE", help="Write the model that a flight log gives.")
    ] = None,
    variant: Annotated[str | None, Option(metavar="NAME", help="One of the model's.")] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter.")
    ] = None,
    sweep: Annotated[
        str | None,
        Option(metavar="NAME=VALUES", help="Vary a parameter: A,B,C or FROM:TO:COUNT[:log]."),
    ] = None,
) -> None:
    """Reliability, fault coverage and maintenance of a model, offline."""
    from monitor.cli.analyze import run_analyze

    files = {"--out": out, "--report": report, "--prism": prism, "--draft": draft}
    run_analyze(model, variant, settings or [], sweep, as_json, files)
