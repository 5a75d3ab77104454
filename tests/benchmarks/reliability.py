"""Time and memory of `profust analyze`, from start to exit, on the examples and on large chains."""

import itertools
import json
import lzma
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

from tests.support import ROOT, SCRIPTS

EXAMPLES = (
    *("hexa", "coaxial-octo", "flight-control", "rl-circuit"),
    *("dc-bus", "f14", "maintenance", "quadrotor"),
)
ROUNDS = 3


def lattice(sides, wear, repair, mission_time):
    """Parts that wear step by step and may be repaired. The first to wear out ends the system."""
    lines = []
    for state in itertools.product(*map(range, sides)):
        for part, level in enumerate(state):
            for change, rate in ((1, wear * (1 + part / 10)), (-1, repair if level else 0)):
                other = (*state[:part], level + change, *state[part + 1 :])
                target = "failed" if other[part] == sides[part] else str(other)
                if rate:
                    lines.append(json.dumps([str(state), target, rate]))
    listed = ",\n".join(lines)
    return f"mission_time = {mission_time}\n[markov]\nfailed = ['failed']\ntransitions = [{listed}]"


def twelve_rotors():
    """The coaxial example, wear and replacement included, on a ring of twelve that may weaken."""
    frame = " ".join(f"{30 * k}{'cw' if k % 2 else 'ccw'}" for k in range(12))
    text = (ROOT / "models/reliability/examples/coaxial-octo.toml").read_text("utf-8")
    return re.sub("frame = .*", f'frame = "{frame}"', text)


CLUSTER = ROOT.parent / "shared" / "field" / "cluster64.toml.xz"
CHAINS = {
    "`coaxial-octo` with twelve rotors": twelve_rotors(),
    "10,000 states in a line, with repair": lattice([10_000], 1.0, 0.5, 20_000),
    "10 × 10 × 10 × 10 states, no repair": lattice([10] * 4, 0.01, 0, 1000),
    "10 × 10 × 10 × 10 states, with repair": lattice([10] * 4, 0.2, 1.0, 1000),
    "100 × 100 states, stiff: rates of 1e4 for 1e4 h": lattice([100] * 2, 9e3, 1.2e4, 1e4),
    "10 × 10 × 10 × 10 states, stiff likewise": lattice([10] * 4, 1e3, 1e4, 1e4),
}


if CLUSTER.exists():
    CHAINS["PRISM's workstation cluster, 36,134 states"] = lzma.decompress(
        CLUSTER.read_bytes()
    ).decode()


def measure(model):
    began = time.perf_counter()
    process = subprocess.Popen([SCRIPTS / "profust", "analyze", model], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{model} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def main():
    print("| Model | Seconds | Peak MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        models = {f"`{name}`": name for name in EXAMPLES}
        for number, (name, text) in enumerate(CHAINS.items()):
            models[name] = Path(folder, f"{number}.toml")
            models[name].write_text(text)
        for name, model in models.items():
            seconds, memory = sorted(measure(model) for _ in range(ROUNDS))[ROUNDS // 2]
            print(f"| {name} | {seconds:.1f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
