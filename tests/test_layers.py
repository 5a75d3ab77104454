"""Imports run one way and in no circle, and only the declarations know a plant's name."""

import ast
import graphlib
import re

import pytest

from monitor.config.vehicle_classes import VEHICLE_CLASSES
from tests.support import ROOT

EDGE = ("service", "cluster", "web", "calibration", "analysis", "logbook", "cli")
FORBIDDEN = {
    "models": ("monitor", "sim"),
    "sim": ("monitor",),
    "monitor/loading": ("models", "sim", r"monitor\.(?!loading)"),
    "monitor/core": ("models", "sim", r"monitor\.(?!core|errors)"),
    "monitor/io": ("models", "sim", r"monitor\.(?!io|core|errors)"),
    "monitor/checks": ("sim", r"monitor\.(?!core|checks|errors|loading)"),
    "monitor/config": [rf"monitor\.{name}" for name in ("autopilots", "files", "replay", *EDGE)],
    "monitor/autopilots": [rf"monitor\.{name}" for name in ("files", "replay", *EDGE)],
    "monitor/files": [rf"monitor\.{name}" for name in ("replay", *EDGE)],
    "monitor/replay": [rf"monitor\.{name}" for name in EDGE],
}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("models", "monitor", "sim")
    for path in (ROOT / package).rglob("*.py")
}


def nodes(path):
    return ast.walk(ast.parse(path.read_text("utf-8")))


def imports(path):
    """Those inside functions and under TYPE_CHECKING too."""
    package = path.relative_to(ROOT).parts
    for node in nodes(path):
        if isinstance(node, ast.ImportFrom):
            module = [*(package[: -node.level] if node.level else ()), *filter(None, [node.module])]
            yield from (".".join([*module, name.name]) for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_run_one_way(folder):
    found = [(path.name, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert found
    assert [each for each in found if re.match("|".join(FORBIDDEN[folder]), each[1])] == []


def test_no_files_import_in_a_circle():
    graph = {
        module: {name if name in SOURCES else name.rpartition(".")[0] for name in imports(path)}
        for module, path in SOURCES.items()
    }
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("monitor.core.check") < order.index("monitor.checks.esc")


def test_nothing_compares_with_a_plants_name():
    comparisons = [
        f"{module}:{node.lineno}"
        for module, path in SOURCES.items()
        for node in nodes(path)
        if isinstance(node, ast.Compare | ast.MatchValue)
        and "method" not in ast.unparse(node)  # a method of the analysis is called multirotor too
        and any(getattr(part, "value", None) in [*VEHICLE_CLASSES] for part in ast.walk(node))
    ]
    assert comparisons == []


def test_the_core_has_no_word_about_aircraft():
    words = re.compile(r"rotor|aircraft|airborne|flight|autopilot|\bmotor|thrust|\bground\b", re.I)
    sources = [path for kind in ("*.py", "*.pxd") for path in (ROOT / "monitor/core").glob(kind)]
    assert sources
    assert [path.name for path in sources if words.search(path.read_text("utf-8"))] == []
