"""Time to start, resident memory, and how both grow with the fleet."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from tests.benchmarks.tables import heading, row
from tests.benchmarks.wire import Wire, cpu_seconds, fly, message, publication, service
from tests.brokers import Mosquitto
from tests.support import SCRIPTS

PATIENT = "service.silent_after = 600"


def finished(*command):
    """Seconds, and the most memory in MB."""
    began, most = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        watched = psutil.Process(process.pid)
        while process.poll() is None:
            most = max(most, watched.memory_info().rss)
            time.sleep(0.003)
    assert process.returncode == 0
    return time.perf_counter() - began, most / 1e6


def median_seconds(*command):
    return np.median([finished(*command)[0] for _ in range(5)])


def seconds_to_first_record(broker, folder):
    link, began = Wire(broker.port, "profust/v/health"), time.perf_counter()
    with service(broker, folder):
        link.send(publication("profust/v/samples", message(0, 1)))
        link.receive()
        return time.perf_counter() - began


def memory(broker, folder, config, vehicles, *arguments):
    """MB with one vehicle, and kB more for each of the others."""
    with service(broker, folder, f"{config}\n{PATIENT}", *arguments) as process:
        fly(broker, range(1))
        alone = process.memory_info().rss
        fly(broker, range(1, 1 + vehicles), seconds=1)
        some = process.memory_info().rss
        fly(broker, range(1 + vehicles, 1 + 2 * vehicles), seconds=1)
        return alone / 1e6, (process.memory_info().rss - some) / vehicles / 1e3


def fleet_seconds(broker, folder, vehicles):
    with service(broker, folder, PATIENT) as process:
        used = cpu_seconds(process)
        fly(broker, range(vehicles))
        return cpu_seconds(process) - used


def main(folder):
    with Mosquitto("max_queued_messages 0") as broker:
        heading("Start", "Baseline", "profust")
        imports = median_seconds(sys.executable, "-c", "import aiomqtt, numpy")
        first = np.median([seconds_to_first_record(broker, folder) for _ in range(5)])
        row(
            "to the first record",
            f"{imports:.2f} s to import numpy and aiomqtt",
            f"{first:.2f} s, {first / imports:.1f} times",
        )
        python, helped = (
            median_seconds(sys.executable, "-c", ""),
            median_seconds(SCRIPTS / "profust", "--help"),
        )
        row("`--help`", f"{python:.2f} s for Python alone", f"{helped:.2f} s")

        heading("Resident memory", "One vehicle", "Each one more")
        for name, config, vehicles, arguments in (
            ("filterpy engine", "engine = 'filterpy'", 100, ()),
            ("compiled", "", 1000, ()),
            ("compiled, `multirotor`", "plant = 'multirotor'", 1000, ()),
            ("compiled, with `--http`", "", 1000, ("--http", "0")),
        ):
            alone, each = memory(broker, folder, config, vehicles, *arguments)
            row(name, f"{alone:.0f} MB", f"{each:.0f} kB")

        heading("Ten times the", "Before", "After", "Ratio")
        few, many = (fleet_seconds(broker, folder, count) for count in (200, 2000))
        row("vehicles, from 200", f"{few:.1f} s", f"{many:.1f} s", f"{many / few:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
