"""Imports run one way, and the core knows no aircraft."""

import ast
import re

import pytest

from tests.support import ROOT

EDGE = ("service", "cluster", "web", "calibration", "analysis", "logbook", "cli")
FORBIDDEN = {
    "models": ("monitor", "sim"),
    "sim": ("monitor",),
    "monitor/core": ("models", "sim", r"monitor\.(?!core|errors)"),
    "monitor/checks": ("sim", r"monitor\.(?!core|checks|errors)"),
    "monitor/config": [rf"monitor\.{name}" for name in ("autopilots", "files", *EDGE)],
    "monitor/autopilots": [rf"monitor\.{name}" for name in ("files", *EDGE)],
    "monitor/files": [rf"monitor\.{name}" for name in EDGE],
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_run_one_way(folder):
    found = [(path.name, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert found
    assert [each for each in found if re.match("|".join(FORBIDDEN[folder]), each[1])] == []


def test_the_core_has_no_word_about_aircraft():
    words = re.compile(r"rotor|aircraft|airborne|flight|autopilot|\bmotor|thrust|\bground\b", re.I)
    sources = [path for kind in ("*.py", "*.pxd") for path in (ROOT / "monitor/core").glob(kind)]
    assert sources
    assert [path.name for path in sources if words.search(path.read_text("utf-8"))] == []
