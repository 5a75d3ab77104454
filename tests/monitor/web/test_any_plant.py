"""A machine that is no aircraft, on the terminal, in its report and in the demo."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from monitor.calibration.draft import Draft
from monitor.io.durations import duration_text
from tests.support import json_lines, recorded, wait_until

AIRCRAFT_WORDS = re.compile(r"flight|rotor|aircraft|airborne|autopilot|take-off|the ground", re.I)
FRICTION_PLOT = "Value of the parameter friction, ± 2σ"


def replay(profust, page, log, config):
    """Opens its report, and gives its records and what the terminal says."""
    flags = ("replay", log, "--config", config)
    records = json_lines(profust.run(*flags, "--report", "r.html").output())
    page.goto((profust.folder / "r.html").as_uri())
    return records, " ".join(re.sub(r"\x1b\[[\d;]*m", "", profust.on_terminal(*flags)).split())


def simulated(profust, scenario):
    (profust.folder / "s.toml").write_text(f'plant = "dc-motor"\n{scenario}')
    profust.run("sim", "--scenario", "s.toml", "--out", "m.csv", "--config-out", "m.toml")
    return "m.csv", "m.toml"


def test_a_wearing_motor_s_fault_size_and_remaining_life_are_told(profust, page):
    fault = '[[faults]]\ntarget = "parameter:friction"\nsize = 0.002\nstart = 5\nramp = 75'
    records, said = replay(profust, page, *simulated(profust, f"duration = 45\n{fault}"))
    for text in (said, page.inner_text("body")):
        size = re.search(r"Fault: parameter:friction, of size (\S+) ± \S+ at 45.0 s", text)[1]
        assert float(size) == pytest.approx(0.001 + 0.001 * 40 / 75, rel=0.05)
        assert f"Remaining life: {duration_text(records[-1]['remaining_life'])} at 45.0 s" in text
        assert not AIRCRAFT_WORDS.search(text)
    titles = page.locator(".plots h2").all_text_contents()
    assert FRICTION_PLOT in titles[:2] and sum(" of the " in each for each in titles) <= 3
    assert {"Innovations", "Remaining life"} <= {re.split("[:,]", each)[0] for each in titles}
    expect(page.locator(".candidates tr")).to_have_count(1 + 7)
    expect(page.locator(".candidates .named")).to_contain_text("friction")


def test_a_fault_that_has_gone_is_told_with_the_size_that_it_had(profust, page):
    fault = '[[faults]]\ntarget = "sensor:speed"\nsize = 5\nstart = 10\nend = 25'
    _, said = replay(profust, page, *simulated(profust, f"duration = 40\n{fault}"))
    size, end = re.search(
        r"sensor:speed, of size (\S+) .*?\(from 10\.\d to (\S+) s\)", said
    ).groups()
    assert float(size) == pytest.approx(5, rel=0.1) and 25 <= float(end) < 35
    expect(page.locator(".candidates .named")).to_contain_text("speed")


def test_the_healthy_example_shows_no_fault(profust, page):
    profust.run("sim", "--scenario", "motor-healthy", "--out", "m.csv", "--config-out", "m.toml")
    _, said = replay(profust, page, "m.csv", "m.toml")
    assert "Healthy throughout" in said and "Fault:" not in said
    expect(page.locator(".candidates")).to_have_count(0)
    assert not AIRCRAFT_WORDS.search(said + page.inner_text("body"))


def test_the_example_overwrites_no_other_configuration_and_a_bad_scenario_is_refused(profust):
    (profust.folder / "m.toml").write_text("mine")
    flags = ("sim", "--out", "m.csv", "--scenario")
    assert "another" in profust.run(*flags, "motor-wear", "--config-out", "m.toml", status=2).log()
    assert (profust.folder / "m.toml").read_text() == "mine"
    (profust.folder / "s.toml").write_text(
        'plant = "dc-motor"\nfaults = [{target = "x", size = 1}]'
    )
    assert "faults[1].target must be one of" in profust.run(*flags, "s.toml", status=2).log()


def test_of_many_signals_the_innovations_most_at_odds_are_drawn(profust, page):
    names, hostile = [f"s{i}" for i in range(11)], "<img src=x onerror=alert(1)>"
    names.append(hostile)
    plant = {"states": names, "A": (-np.eye(12)).tolist(), "Q": [1e-6] * 12, "R": [1.0] * 12}
    settings = {
        "plant": "linear",
        "parameters": plant,
        "variables": {"s0": {"good": 5, "limit": 9}},
    }
    (profust.folder / "c.toml").write_text(Draft(settings).text(""))
    values = np.random.default_rng(0).normal(size=(600, 12))
    values[300:, [7, 11]] += [3.0, 4.0]
    samples = [
        {"t": k / 10} | dict(zip(names, row.tolist(), strict=True)) for k, row in enumerate(values)
    ]
    replay(profust, page, recorded(profust.folder / "a.jsonl", samples), "c.toml")
    plot = page.locator(".plots .panel", has_text="Innovations")
    expect(plot.locator("h2")).to_contain_text("the 4 of 12 most at odds")
    assert plot.locator(".u-label").all_text_contents()[1:3] == [hostile, "s7"]


def test_the_demo_s_motor_has_a_page_of_its_own_beside_the_aircraft(profust, page):
    demo = profust.start("demo", "--duration", "inf")
    page.goto(wait_until(lambda: re.findall(r"http://\S+/", demo.output()), "the address")[0])
    expect(page.get_by_role("link", name="healthy")).to_be_visible()
    page.get_by_role("link", name="dc-motor").click()
    # The demo runs in real time, and its motor wears for some 20 s before there is a forecast.
    expect(page.locator(".readouts")).to_contain_text("remaining life", timeout=90_000)
    expect(page.locator(".candidates .named")).to_contain_text("friction")
    expect(page.get_by_text(FRICTION_PLOT)).to_be_visible()
    assert not AIRCRAFT_WORDS.search(page.inner_text("body"))
    page.get_by_role("link", name="fleet").click()
    expect(page.locator(".heading .headline:visible")).to_contain_text(["remaining life"])
