"""`profust replay` beside the least that reads the same file. Every figure is of a whole process.

`python -m tests.benchmarks.replay [SAMPLES]`; the long files have a million samples by default.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.tables import heading, row
from tests.benchmarks.wire import sample
from tests.support import real_flight

# A child's peak memory is never counted as less than its parent's, so a small process starts it.
MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - began, peak / 1e6 * (1 if sys.platform == "darwin" else 1024))
"""
REPLAY = "import sys; from monitor.cli import main; sys.argv.insert(1, 'replay'); main()"
PYULOG = "import sys, pyulog; pyulog.ULog(sys.argv[1])"
PYMAVLINK = """
import sys
from pymavlink.DFReader import DFReader_binary
log = DFReader_binary(sys.argv[1])
while log.recv_msg():
    pass
"""
BARE = """
import sys, msgspec, numpy as np
from monitor import Monitor
with open(sys.argv[1], "rb") as file:
    {}
Monitor.from_config().update_arrays(columns)
"""
DECODE_LINES = """samples = msgspec.json.Decoder().decode_lines(file.read())
    columns = {key: np.array([each[key] for each in samples]) for key in samples[0]}"""
LOADTXT = """keys = file.readline().decode().strip().split(",")
    columns = dict(zip(keys, np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T))"""

LOGS = (
    ("ULog", "px4-1.15-upset.ulg", "pyulog's `ULog(path)`", PYULOG),
    ("DataFlash", "arducopter-3.3-impact.bin", "pymavlink's `DFReader`", PYMAVLINK),
)
TEXTS = (
    ("JSON Lines", ".jsonl", "msgspec's `decode_lines`, an array for each key", DECODE_LINES),
    ("CSV", ".csv", "numpy's `loadtxt`", LOADTXT),
)


def measured(program, path):
    """Seconds, and the most memory in MB."""
    command = [sys.executable, "-c", MEASURE, sys.executable, "-c", program, path]
    report = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return tuple(map(float, report.split()))


def compared(baseline, path, rounds):
    """Cells for the baseline, the replay and their ratio. They take turns, and the best counts."""
    runs = [(measured(baseline, path), measured(REPLAY, path)) for _ in range(rounds)]
    bare, replay = map(min, zip(*runs, strict=True))
    cells = (f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in (bare, replay))
    return *cells, f"{replay[0] / bare[0]:.2f}"


def write_samples(path, count):
    with path.open("w") as file:
        if path.suffix == ".csv":
            print(*json.loads(sample(0)), sep=",", file=file)
        for line in map(sample, range(count)):
            cells = json.loads(line).values() if path.suffix == ".csv" else [line]
            print(",".join(map(str, cells)), file=file)


def main(folder, samples):
    heading("Log", "Read by", "Read alone", "`profust replay`", "Ratio")
    for kind, name, reader, program in LOGS:
        path = real_flight(name)
        row(f"{kind}, {path.stat().st_size / 1e6:.1f} MB", reader, *compared(program, path, 5))

    heading("Samples", "Bare parse", "Parse and `update_arrays`", "`profust replay`", "Ratio")
    for kind, suffix, parser, program in TEXTS:
        for count in (samples // 10, samples):
            write_samples(path := folder / f"log{suffix}", count)
            row(f"{count:,}, {kind}", parser, *compared(BARE.format(program), path, 2))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
