"""A binary runs only while it is the one that the source would give."""

import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES

import pytest

from monitor.loading.binaries import IS_COMPILED, MANIFEST
from tests.support import ROOT

PROGRAM = """
import sys
from monitor import Monitor
for _ in range(2):
    record = Monitor.from_config().update({"t": 0, "z": 10})
modules = "monitor.core.pipeline", "monitor.checks.phase", "models.motion"
print(record["cause"], *{sys.modules[name].__file__.endswith(".py") for name in modules})
"""


@pytest.fixture
def copy(tmp_path):
    for package in ("monitor", "models"):
        shutil.copytree(ROOT / package, tmp_path / package)
    return tmp_path


def run(folder, program=PROGRAM, **env):
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)
    return done.stdout.strip(), done.stderr


@pytest.mark.skipif(not IS_COMPILED, reason="profust is not compiled")
class TestWithBinaries:
    def test_they_run_and_nothing_is_said(self, copy):
        assert run(copy) == ("starting False", "")

    def test_after_an_edit_the_source_runs_and_says_so_once(self, copy):
        edited = copy / "monitor/core/pipeline.py"
        times = edited.stat()
        edited.write_text(edited.read_text().replace('"starting"', '"stirring"'))
        os.utime(edited, ns=(times.st_atime_ns, times.st_mtime_ns))
        output, log = run(copy)
        assert output == "stirring True"
        assert log.count("running uncompiled") == 1 and "make install" in log

    def test_a_build_that_stopped_half_way_is_not_used(self, copy):
        (copy / MANIFEST).unlink()
        output, log = run(copy)
        assert output == "starting True" and "install a C compiler" in log

    def test_a_binary_that_an_earlier_version_left_never_hides_the_source(self, copy):
        (binary,) = (copy / "monitor/checks").glob(f"phase{EXTENSION_SUFFIXES[0]}")
        leftover = binary.with_name(f"vibration{EXTENSION_SUFFIXES[0]}")
        shutil.copy(binary, leftover)
        (copy / MANIFEST).write_text("00000000 monitor/checks/vibration.pxd\n")
        assert run(copy)[0] == "starting True"
        listing = "from monitor.loading.binaries import *; print(*leftover_binaries())"
        assert run(copy, listing)[0] == str(leftover)

    def test_the_version_tells_which_it_is(self, profust):
        assert profust.run("--version").output().endswith("(compiled)\n")
        uncompiled = profust.run("--version", env={"PROFUST_UNCOMPILED": "1"})
        assert "(uncompiled: PROFUST_UNCOMPILED is set" in uncompiled.output()


def test_slow_libraries_load_only_where_they_are_used():
    program = "import sys, monitor.cli.serve, monitor.cli.replay\n" + PROGRAM
    program += "print(*sys.modules.keys() & {'scipy', 'filterpy', 'aiohttp', 'Cython', 'sqlite3'})"
    assert run(ROOT, program)[0].splitlines()[1:] == []
