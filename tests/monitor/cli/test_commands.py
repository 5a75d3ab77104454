import csv
import json
import signal
import subprocess
import sys

import psutil
import pytest

from tests.brokers import free_port
from tests.support import (
    PATIENCE,
    SCRIPTS,
    flight,
    json_lines,
    monitored,
    program,
    recorded,
    wait_until,
)


@pytest.fixture
def simulated(profust):
    profust.run("sim", "--scenario", "fixed-fault", "--out", "flight.jsonl")
    return profust.folder / "flight.jsonl"


def test_replay_gives_json_lines_to_a_pipe_or_a_file(profust, simulated):
    expected = monitored(flight("fixed-fault"))
    piped = profust.run("replay", simulated)
    assert (json_lines(piped.output()), piped.log()) == (expected, "")
    assert profust.run("replay", simulated, "--out", "health.jsonl").output() == ""
    assert json_lines((profust.folder / "health.jsonl").read_text()) == expected


def test_replay_writes_a_spreadsheet(profust, simulated):
    profust.run("replay", simulated, "--out", "health.csv")
    rows = list(csv.DictReader((profust.folder / "health.csv").read_text().splitlines()))
    for row, record in zip(rows, monitored(flight("fixed-fault")), strict=True):
        assert {key: cell for key, cell in row.items() if cell} == {
            key: str(value) for key, value in record.items()
        }


def test_replay_shows_progress_and_a_summary_on_a_terminal(profust, simulated):
    drawn = profust.on_terminal("replay", simulated)
    for part in ("100%", "401 records", "Lowest", "critical", "roll outside its band"):
        assert part in drawn
    assert "status_code" not in drawn


def test_a_failed_replay_leaves_the_output_as_it_was(profust, simulated):
    (profust.folder / "bad.csv").write_text("t;z\n0,1;5\n0,2;5.5\n")
    before = simulated.read_bytes()
    profust.run("replay", "bad.csv", "--out", simulated, status=2)
    profust.run("replay", simulated, "--out", simulated, status=2)
    assert simulated.read_bytes() == before
    assert not list(profust.folder.glob(".*"))


def test_a_closed_pipe_is_quiet(simulated):
    command = f"'{SCRIPTS}/profust' replay '{simulated}' | head -n 1"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert (len(json_lines(done.stdout)), done.stderr) == (1, "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("replay absent.csv", "absent.csv: cannot be read"),
        ("replay .", "a folder"),
        ("sim --scenario gradul --out a.csv", "did you mean 'gradual'"),
        ("sim --scenario gradual", "either --out FILE or --broker URL"),
        ("sim --scenario gradual --out no/such.csv", "no/such.csv: cannot be written"),
        ("sim --scenario gradual --out a.csv --vehicle a/b", "not a valid vehicle id"),
        ("run --broker nowhere", "must be a URL"),
        (
            "run --broker mqtt://127.0.0.1:{port} --config absent.toml",
            "absent.toml: cannot be read",
        ),
        ("run --broker mqtt://127.0.0.1:{port} --record no/such.jsonl", "cannot be written"),
        ("demo --duration 0", "--duration"),
        ("replay absent.csv --fail-on never", "warning or critical"),
        ("run --broker mqtt://127.0.0.1:{port} --http 0.0.0.0:{port}", "needs a token"),
        ("run --broker mqtt://127.0.0.1:{port} --http localhost", "HOST:PORT"),
        ("worker --nats mqtt://127.0.0.1:{port}", "nats://HOST:4222"),
        ("fly", "No such command"),
    ],
)
def test_bad_input_exits_with_2(profust, arguments, message):
    assert message in profust.run(*arguments.format(port=free_port()).split(), status=2).log()


def test_an_absent_broker_exits_with_1(profust):
    url = f"mqtt://127.0.0.1:{free_port()}"
    assert url in profust.run("sim", "--scenario", "gradual", "--broker", url, status=1).log()


def test_help_does_not_load_the_numerics():
    code = "import sys, monitor.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("mosquitto", ["real", "broken", "absent"])
def test_the_demo_prefers_mosquitto_and_runs_without_it(profust, mosquitto):
    on_path = profust.folder / "mosquitto"
    if mosquitto != "absent":
        on_path.symlink_to(program("mosquitto" if mosquitto == "real" else "false"))
    demo = profust.start("demo", "--duration", "inf", env={"PATH": str(profust.folder)})
    wait_until(lambda: " ok" in demo.output(), "a healthy vehicle")
    [broker] = psutil.Process(demo.pid).children()
    assert (broker.name() == "mosquitto") == (mosquitto == "real")
    assert {each.laddr.ip for each in broker.net_connections()} == {"127.0.0.1"}
    demo.terminate()
    assert demo.wait(PATIENCE) == 0
    assert ("amqtt takes its place" in demo.log()) == (mosquitto == "broken")


def test_escape_codes_in_a_configured_name_do_not_reach_the_terminal(profust):
    name = "v\x1b]0;title\x07\x9b2J"
    key = json.dumps(name)
    settings = (
        f"plant = 'level-trend'\nparameters.signals.{key} = {{ noise = 0.01, drift = 0.01 }}\n"
        f"variables.{key} = {{ good = 1, limit = 2 }}\n"
    )
    (profust.folder / "odd.toml").write_text(settings)
    (profust.folder / "wrong.toml").write_text(f"{settings}evaluation.{key} = 1")
    recorded(profust.folder / "odd.jsonl", [{"t": step / 10, name: 5} for step in range(60)])
    for shown in (
        profust.on_terminal("replay", "odd.jsonl", "--config", "odd.toml"),
        profust.run("replay", "odd.jsonl", "--config", "wrong.toml", status=2).log(),
    ):
        assert "v?]0;title" in shown and "\x1b]" not in shown and "\x9b" not in shown


def test_the_demo_shows_live_health(profust):
    drawn = profust.on_terminal("demo", "--duration", 5)
    for part in ("healthy", "ok", "weak-rotors", "critical", "outside"):
        assert part in drawn
    assert " 0.9999" in drawn  # a healthy vehicle's mission reliability


@pytest.mark.parametrize("number", [None, signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_demo_leaves_no_process_behind(profust, number):
    scratch = profust.folder / "scratch"
    scratch.mkdir()
    demo = profust.start("demo", "--duration", "inf" if number else 3, env={"TMPDIR": str(scratch)})
    [broker] = wait_until(psutil.Process(demo.pid).children, "the embedded broker")
    wait_until(lambda: " ok" in demo.output(), "a healthy vehicle")
    if number:
        demo.send_signal(number)
    status = demo.wait(PATIENCE)

    def gone():
        try:
            return broker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(gone, "the broker to end")
    if number != signal.SIGKILL:
        assert (status, list(scratch.iterdir())) == (0, [])
        assert "Traceback" not in demo.log()
