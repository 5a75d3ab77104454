"""`profust analyze` as a real process, and the files that it writes."""

import json
import re
import signal
import tomllib
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.linalg import expm

from models.reliability.prism import to_prism
from monitor.analysis.model_file import ModelFile
from monitor.analysis.output.report import page
from monitor.analysis.run import analyze
from tests.monitor.analysis.support import edited, example, solved
from tests.support import PATIENCE, wait_until

AWKWARD = '<script>$\\\\frac{$ [bold] & \\"é\\" */'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_tables_json_and_files_from_a_model_as_windows_saves_it(profust):
    text = edited("f14", '"rudder"]', f'"{AWKWARD}"]')
    (profust.folder / "mine.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    files = ("--out", "r.json", "--report", "r.html", "--prism", "r.prism")
    shown = profust.run("analyze", "mine.toml", *files).output()
    assert re.search(r"MTTF +195.407 min", shown)
    assert "[bold] &" in shown
    result = json.loads((profust.folder / "r.json").read_text("utf-8"))
    assert result == json.loads(profust.run("analyze", "mine.toml", "--json").output())
    # The last digits depend on BLAS's threads, of which the command uses one.
    clean = solved(text)
    assert (result.keys(), result["model"]) == (clean.keys(), clean["model"])
    assert result["mttf"] == pytest.approx(clean["mttf"])
    assert result["curve"]["reliability"] == pytest.approx(clean["curve"]["reliability"])
    report = Page((profust.folder / "r.html").read_text("utf-8"))
    assert "script" not in report.tags
    assert report.text.count('<script>$\\frac{$ [bold] & "é"') >= 5
    exported = (profust.folder / "r.prism").read_text("ascii").splitlines()
    assert not any("script" in line.partition("//")[0] for line in exported)


def test_a_variant_and_a_set_parameter_are_recorded_and_long_work_shows_a_bar(profust):
    arguments = (
        "f14",
        "--variant",
        "better-control",
        "--set",
        "false_alarm=0.3 /h",
        "--out",
        "r.json",
    )
    drawn = profust.on_terminal("analyze", *arguments, "--sweep", "gamma0=0.5:1:5")
    assert re.search(r"sweep .*\d+%", drawn)
    model = json.loads((profust.folder / "r.json").read_text("utf-8"))["model"]
    assert (model["variant"], model["set"]) == ("better-control", {"false_alarm": "0.3 /h"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("f41", "did you mean 'f14'"),
        ("bad.toml", "bad.toml: semi_markov.faults[1]"),
        ("f14 --report no/such.html", "cannot be written"),
        ("life.toml --prism x.prism", "has no Markov chain"),
        ("bad.toml --report bad.toml", "a model's name"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_output_alone(profust, arguments, message):
    before = {
        "bad.toml": edited("f14", "-0.003", "-0.3"),
        "life.toml": "mission_time = 1\nlifetime = { distribution = 'exponential', mean = 9 }",
        "kept.json": "earlier",
    }
    for name, text in before.items():
        (profust.folder / name).write_text(text, "utf-8")
    assert (
        message in profust.run("analyze", *arguments.split(), "--out", "kept.json", status=2).log()
    )
    files = (each for each in profust.folder.iterdir() if not each.name.startswith("process"))
    assert {each.name: each.read_text("utf-8") for each in files} == before


@pytest.mark.parametrize(
    ("name", "plot"),
    [
        ("flight-control", "State probabilities"),
        ("rl-circuit", "Ellipsoids: R1 open"),
        ("maintenance", "Availability against"),
    ],
)
def test_a_report_stands_alone(name, plot):
    report = Page(page(example(name)))
    assert plot in report.text
    assert report.tags.count("svg") >= 2
    assert all(link.startswith("#") for link in report.links)


@pytest.mark.parametrize("name", ["rl-circuit", "maintenance"])
def test_the_prism_export_holds_the_same_chain(name):
    result, solution = analyze(ModelFile(Path(name), tomllib.loads(edited(name))))
    text = to_prism(solution.chains(), result["mission_time"])
    last, start = map(int, re.search(r"s1 : \[0\.\.(\d+)\] init (\d+);", text).groups())
    moves = np.zeros((last + 1, last + 1))
    for state, updates in re.findall(r"\[\] s1=(\d+) -> (.*?);", text):
        for rate, target in re.findall(r"(\S+):\(s1'=(\d+)\)", updates):
            moves[int(state), int(target)] = float(rate)
    bound = float(re.search(r"F<=(\S+)", text)[1])
    if "\ndtmc\n" in text:
        assert moves.sum(axis=1) == pytest.approx(1)
        ending = np.linalg.matrix_power(moves, int(bound))
    else:
        ending = expm((moves - np.diag(moves.sum(axis=1))) * bound)
    failed = int(re.search(r'label "failed" = s1>=(\d+);', text)[1])
    assert ending[start, failed:].sum() == pytest.approx(result["failure_probability"])


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_file(profust, how):
    sweep = ("--sweep", "gamma0=0.5:1:1000")
    process = profust.start("analyze", "f14", *sweep, "--out", "r.json", "--report", "r.html")
    wait_until(lambda: sum(psutil.Process(process.pid).cpu_times()[:2]) > 1.5, "the sweep to begin")
    process.send_signal(how)
    assert process.wait(PATIENCE) != 0
    assert "Traceback" not in process.log()
    assert [each.name for each in profust.folder.iterdir() if "r." in each.name] == []
