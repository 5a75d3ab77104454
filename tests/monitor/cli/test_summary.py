import re

import msgspec
import pytest
from rich.console import Console

from monitor.cli.summary import TerminalSummaries
from monitor.config.load import load_config
from monitor.replay.summary import Summaries
from sim.flight import fly
from sim.scenario import Scenario
from tests.support import flight, monitored, multirotor_flight, series, series_config


def printed(samples, **config):
    config = {"plant": "multirotor"} | config
    summary, console = TerminalSummaries(load_config(config)), Console(record=True, width=200)
    summary.add(monitored(samples, **config))
    summary.show(console)
    return re.sub(" +", " ", console.export_text())


def test_the_summary_has_each_flight_the_lowest_health_and_each_event():
    first = multirotor_flight(take_off=True)
    fault = {"rotors": [2], "effectiveness": 0.75, "start": 15, "end": 20}
    second = multirotor_flight([fault], take_off=True, duration=40)
    text = printed(first + [each | {"t": each["t"] + 100} for each in second])
    assert re.search(r"\n1 3\.2 26\.8 ok *\n2 103\.2 136\.8 warning", text)
    assert re.search(r"rotor 2 effectiveness 0\.7\d ± 0\.\d\d 11\d\.\d", text)
    assert re.search(r"\n1 11[5-8]\.\d 12\d\.\d warning rotor 2 weak *\n\n", text)


def test_no_flight_is_said():
    assert "No flight" in printed([{"t": t / 10, "z": 0, "airborne": False} for t in range(30)])


def test_the_first_sentence_has_the_root_its_times_and_what_to_inspect():
    first, second = printed(flight("fading-battery")).splitlines()[:2]
    critical, since = re.fullmatch(
        r"Vehicle default\. Critical at (\S+) s: battery low \(from (\S+) s\); inspect the batt.*",
        first,
    ).groups()
    saturated = re.search(r"^Also found: .*motor \d at its ceiling \((\S+) s\)", second)[1]
    assert float(since) < float(critical) < float(saturated)


def test_what_was_not_watched_is_said_with_why_and_only_of_aircraft():
    samples = [each | {"vibration": 3} for each in multirotor_flight(take_off=True)]
    first, second = printed(samples, link={"enabled": False}).splitlines()[:2]
    assert first == "Vehicle default. Healthy where graded."
    unwatched = dict(re.findall(r"(\w+) \((.*?)\)", second.removeprefix("Not watched: ")))
    assert list(unwatched) == ["battery", "compass", "navigation", "link"]
    assert unwatched["link"] == "switched off" != unwatched["battery"]
    plant = printed(series([0] * 40, v_sp=0), **series_config())
    assert "Healthy throughout" in plant and "watched" not in plant


@pytest.mark.parametrize(("ppr", "uncertainty"), [(0.99, "± 0.20, unproved"), (0.7, "± 0.20")])
def test_a_low_effectiveness_comes_with_its_uncertainty(ppr, uncertainty):
    summaries = Summaries(load_config("multirotor"))
    record = {"vehicle": "a", "t": 1.0, "status": "ok", "eta1": 0.8, "std_eta1": 0.1}
    summaries.add([record | {"ppr_eta1": ppr}])
    lowest = summaries.by_vehicle["a"].lowest_figures
    assert lowest == [("rotor 1 effectiveness", 0.8, 1.0, uncertainty)]


def test_a_rarely_fitted_kind_qualifies_the_verdict_only_if_it_is_asked_for():
    tables = {"duration": 30, "step": 0.05, "telemetry": True, "multirotor": {"take_off": True}}
    samples = list(fly(msgspec.convert(tables, Scenario), 1))
    assert printed(samples).startswith("Vehicle default. Healthy throughout.\n")
    assert printed(samples, esc={"enabled": True}).splitlines()[:2] == [
        "Vehicle default. Healthy where graded.",
        "Not watched: esc (no temperatures or error counts).",
    ]


def test_each_kind_keeps_its_own_status_and_text():
    cause = {"cause": "p bias; q frozen; roll outside", "cause_kinds": "sensor,tracking"}
    cause |= {"cause_statuses": "critical,warning", "cause_part_kinds": "sensor,sensor,tracking"}
    summaries = Summaries(load_config("multirotor"))
    summaries.add([{"vehicle": "a", "t": 1.0, "status": "critical", "ppr": 0.1, **cause}])
    found = summaries.by_vehicle["a"].found
    assert {name: (each.status, each.worst_text) for name, each in found.items()} == {
        "sensor": ("critical", "p bias; q frozen"),
        "tracking": ("warning", "roll outside"),
    }
