"""How long the compile takes that `pip install .` runs, from a clean copy of the source."""

import os
import subprocess
import sys
import tempfile
import time

from tests.benchmarks.tables import heading, row
from tests.support import ROOT


def main(folder):
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    began, env = time.perf_counter(), os.environ | {"PROFUST_REQUIRE_COMPILED": "1"}
    command = [sys.executable, "setup.py", "build_ext"]
    subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
    heading("Install", "Cores", "Seconds")
    row("the compile alone", os.cpu_count(), f"{time.perf_counter() - began:.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
