"""The guides' commands as they are written, but for their ports."""

import os
import re
import signal
import subprocess
from contextlib import suppress

from tests.brokers import free_port
from tests.support import PATIENCE, ROOT, SCRIPTS, json_lines, program


def follow(guide, folder):
    program("mosquitto_sub"), program("promtool"), program("curl")
    commands = "\n".join(
        re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / guide).read_text(), re.DOTALL)
    )
    for port in ("1883", "8080"):
        commands = commands.replace(port, str(free_port()))
    (folder / "deploy").symlink_to(ROOT / "deploy")
    env = os.environ | {"PATH": f"{SCRIPTS}:{os.environ['PATH']}:/usr/sbin"}
    with (folder / "output").open("w") as output:
        shell = subprocess.Popen(
            ["bash", "-ec", commands], cwd=folder, env=env, stdout=output, start_new_session=True
        )
    try:
        assert shell.wait(3 * PATIENCE) == 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return (folder / "output").read_text()


def test_hardware_in_the_loop(tmp_path):
    assert "exit status 3" in follow("hardware-in-the-loop.md", tmp_path)
    samples, live, again = (
        json_lines((tmp_path / f"{name}.jsonl").read_text())
        for name in ("samples", "health", "replayed")
    )
    assert [each["t"] for each in live] == [each["t"] for each in samples]
    assert live == again
    assert "rotors 2 and 3 weak" in (tmp_path / "run.html").read_text()


def test_subscribing(tmp_path):
    output = follow("subscribing.md", tmp_path)
    for part in (
        '{"vehicle":"uav-1"',
        'heartbeat {"started"',
        'profust_status_code{vehicle="uav-1"}',
    ):
        assert part in output
