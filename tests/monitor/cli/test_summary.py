import re

from rich.console import Console

from monitor.cli.summary import Summary
from monitor.config.load import load_config
from tests.support import monitored, multirotor_flight


def told(samples):
    summary, console = Summary(load_config("multirotor")), Console(record=True, width=100)
    summary.add(monitored(samples, plant="multirotor"))
    summary.show(console)
    return re.sub(" +", " ", console.export_text())


def test_the_story_has_each_flight_the_lowest_health_and_each_event():
    first = multirotor_flight(take_off=True)
    fault = {"rotors": [2], "effectiveness": 0.65, "start": 15, "end": 20}
    second = multirotor_flight([fault], take_off=True, duration=40)
    story = told(first + [each | {"t": each["t"] + 100} for each in second])
    assert re.search(r"\n1 3\.2 26\.8 ok *\n2 103\.2 136\.8 warning", story)
    assert re.search(r"rotor 2 effectiveness 0\.[67]\d 11\d\.\d", story)
    assert re.search(r"\n1 11[5-7]\.\d 12\d\.\d warning rotor 2 weak *\n\n", story)


def test_no_flight_is_said():
    assert "No flight" in told([{"t": t / 10, "z": 0, "airborne": False} for t in range(30)])
