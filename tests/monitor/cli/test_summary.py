import re

from rich.console import Console

from monitor.cli.summary import Summary
from monitor.config.load import load_config
from tests.support import flight, monitored, multirotor_flight, series, series_config


def told(samples, **config):
    config = {"plant": "multirotor"} | config
    summary, console = Summary(load_config(config)), Console(record=True, width=200)
    summary.add(monitored(samples, **config))
    summary.show(console)
    return re.sub(" +", " ", console.export_text())


def test_the_story_has_each_flight_the_lowest_health_and_each_event():
    first = multirotor_flight(take_off=True)
    fault = {"rotors": [2], "effectiveness": 0.75, "start": 15, "end": 20}
    second = multirotor_flight([fault], take_off=True, duration=40)
    story = told(first + [each | {"t": each["t"] + 100} for each in second])
    assert re.search(r"\n1 3\.2 26\.8 ok *\n2 103\.2 136\.8 warning", story)
    assert re.search(r"rotor 2 effectiveness 0\.7\d ± 0\.\d\d 11\d\.\d", story)
    assert re.search(r"\n1 11[5-8]\.\d 12\d\.\d warning rotor 2 weak *\n\n", story)


def test_no_flight_is_said():
    assert "No flight" in told([{"t": t / 10, "z": 0, "airborne": False} for t in range(30)])


def test_the_first_sentence_has_the_root_its_times_and_what_to_inspect():
    first, second = told(flight("fading-battery")).splitlines()[:2]
    critical, since = re.fullmatch(
        r"Vehicle default\. Critical at (\S+) s: battery low \(from (\S+) s\); inspect the batt.*",
        first,
    ).groups()
    saturated = re.search(r"^Also found: .*motor \d at its ceiling \((\S+) s\)", second)[1]
    assert float(since) < float(critical) < float(saturated)


def test_what_was_not_watched_is_said_with_why_and_only_of_aircraft():
    samples = [each | {"vibration": 3} for each in multirotor_flight(duration=15)]
    first, second = told(samples, link={"enabled": False}).splitlines()[:2]
    assert first == "Vehicle default. Healthy where graded."
    unwatched = dict(re.findall(r"(\w+) \((.*?)\)", second.removeprefix("Not watched: ")))
    assert list(unwatched) == ["battery", "compass", "navigation", "link"]
    assert unwatched["link"] == "switched off" != unwatched["battery"]
    plant = told(series([0] * 40, v_sp=0), **series_config())
    assert "Healthy throughout" in plant and "watched" not in plant
