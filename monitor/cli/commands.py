"""Commands and their flags. Each imports its work when it runs, so that `--help` is quick."""

import socket
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from monitor.errors import InputError
from monitor.vehicles import DEFAULT_VEHICLE, check_id

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_BROKER_HELP = "The broker: mqtt://HOST[:PORT], or mqtts://, ws://, wss://."
_CONFIG_HELP = "A TOML file, or a bundled name: quadrotor, multirotor."
_MODEL_HELP = (
    "A TOML file, or an example: flight-control, rl-circuit, dc-bus, f14, maintenance, quadrotor."
)

Username = Annotated[str | None, Option(metavar="NAME", help="Or set PROFUST_USERNAME.")]
PasswordFile = Annotated[
    Path | None, Option(metavar="FILE", help="Holds the password. Or set PROFUST_PASSWORD.")
]
CaFile = Annotated[
    Path | None, Option(metavar="FILE", help="Certificates to trust, in place of the system's.")
]
CertFile = Annotated[Path | None, Option(metavar="FILE", help="A client certificate (PEM).")]
KeyFile = Annotated[Path | None, Option(metavar="FILE", help="The client certificate's key.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"profust {metadata.version('profust')}")
        raise typer.Exit


@app.callback()
def profust(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """An online health monitor for drones and other dynamic systems."""


@app.command()
def demo(
    duration: Annotated[float, Option(metavar="S", help="Seconds; inf runs until Ctrl-C.")] = 60.0,
) -> None:
    """Watch simulated vehicles through a broker of its own."""
    if not duration > 0:
        raise InputError("--duration must be above 0")
    from monitor.cli.signals import exit_on_signal

    exit_on_signal()
    from monitor.cli.demo import run_demo

    run_demo(duration)


@app.command()
def run(
    broker: Annotated[str, Option(metavar="URL", help=_BROKER_HELP)],
    config: Annotated[str, Option(metavar="C", help=_CONFIG_HELP)] = "quadrotor",
    record: Annotated[
        Path | None, Option(metavar="FILE", help="Append the samples here, for replay.")
    ] = None,
    monitor_id: Annotated[
        str | None,
        Option("--id", metavar="ID", help="This monitor's name; by default, the host's."),
    ] = None,
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Monitor every vehicle that publishes to a broker."""
    from monitor.cli.signals import exit_on_signal, run_until_signal

    exit_on_signal()
    from monitor.config.load import load_config
    from monitor.service.broker import Broker
    from monitor.service.recorder import Recorder
    from monitor.service.service import Service

    address = Broker.from_url(broker, username, password_file, ca_file, cert_file, key_file)
    loaded = load_config(config)
    recorder = Recorder(record, loaded.sample_keys) if record else None
    try:
        run_until_signal(Service(loaded, address, monitor_id or socket.gethostname(), recorder).run)
    finally:
        if recorder:
            recorder.close()


@app.command()
def bridge(
    mavlink_url: Annotated[
        str,
        Argument(
            metavar="MAVLINK_URL",
            help="udp:HOST:PORT to listen, udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD.",
        ),
    ],
    broker: Annotated[str, Option(metavar="URL", help=_BROKER_HELP)],
    prefix: Annotated[str, Option(metavar="TOPIC", help="The topics' prefix.")] = "profust",
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Publish live MAVLink from PX4 or ArduCopter as samples."""
    from monitor.cli.signals import exit_on_signal

    exit_on_signal()
    from monitor.cli.bridge import run_bridge
    from monitor.service.broker import Broker

    address = Broker.from_url(broker, username, password_file, ca_file, cert_file, key_file)
    run_bridge(mavlink_url, address, prefix)


@app.command()
def sim(
    scenario: Annotated[
        str,
        Option(metavar="NAME", help="A bundled one, such as fixed-fault, or a TOML file."),
    ],
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed, the same flight.")] = 0,
    vehicle: Annotated[str | None, Option(metavar="ID", help="The vehicle's id.")] = None,
    speed: Annotated[
        float, Option(metavar="X", help="Times real time, to a broker; 0 is as fast as it goes.")
    ] = 1.0,
    out: Annotated[Path | None, Option(metavar="FILE", help="A .jsonl or .csv to write.")] = None,
    broker: Annotated[str | None, Option(metavar="URL", help=_BROKER_HELP)] = None,
    prefix: Annotated[str, Option(metavar="TOPIC", help="The topics' prefix.")] = "profust",
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Fly the simulated quadrotor, to a file or a broker."""
    if (out is None) == (broker is None):
        raise InputError("give either --out FILE or --broker URL")
    if not speed >= 0:
        raise InputError("--speed must be 0 or more")
    if vehicle is not None:
        check_id(vehicle)
    from monitor.cli import simulate

    flight = simulate.load_scenario(scenario)
    if out is not None:
        simulate.to_file(flight, seed, vehicle, out)
    elif broker is not None:
        from monitor.service.broker import Broker

        address = Broker.from_url(broker, username, password_file, ca_file, cert_file, key_file)
        simulate.to_broker(flight, seed, vehicle or DEFAULT_VEHICLE, address, prefix, speed)


@app.command()
def replay(
    path: Annotated[
        Path,
        Argument(
            metavar="PATH",
            help="JSON Lines, CSV, a log (.ulg, .bin, .log, .tlog) or a ulog2csv folder.",
        ),
    ],
    config: Annotated[
        str | None,
        Option(
            metavar="C", help=f"{_CONFIG_HELP} By default, multirotor for a log, else quadrotor."
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the records here: .jsonl or .csv.")
    ] = None,
    vehicle: Annotated[
        str, Option(metavar="ID", help="The id for samples that carry none.")
    ] = DEFAULT_VEHICLE,
) -> None:
    """Health records for a file or a flight log.

    Prints a summary on a terminal, and JSON Lines anywhere else.
    """
    from monitor.cli.replay import run_replay

    run_replay(path, config, out, vehicle)


@app.command()
def calibrate(
    paths: Annotated[
        list[Path], Argument(metavar="PATH...", help="Healthy logs, recordings or CSV files.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The configuration to write: a .toml.")],
    config: Annotated[
        str | None,
        Option(metavar="C", help="A configuration to start from, such as one that names columns."),
    ] = None,
) -> None:
    """Write a commented configuration from healthy recordings."""
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out {out}: a configuration's name must end in .toml")
    from monitor.calibration.calibrate import calibrate
    from monitor.files.writers import replacing

    text = calibrate(paths, config)
    with replacing(out) as file:
        file.write(text.encode())


@app.command()
def analyze(
    model: Annotated[str, Argument(metavar="MODEL", help=_MODEL_HELP)],
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the JSON here.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write an HTML page.")] = None,
    prism: Annotated[
        Path | None, Option(metavar="FILE", help="Write the Markov chain, for PRISM or Storm.")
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

    files = {"--out": out, "--report": report, "--prism": prism}
    run_analyze(model, variant, settings or [], sweep, as_json, files)
