"""Any kind reaches the report, the dashboard and the metrics by its declaration alone."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

from monitor import Check, Index
from monitor.checks.signals import failsafe_bit
from tests.monitor.autopilots import hovers
from tests.monitor.web.test_aircraft import MULTIROTOR, point_at, publish
from tests.monitor.web.test_http import fetch, metrics
from tests.support import (
    PATIENCE,
    ROOT,
    flight,
    json_lines,
    program,
    recorded,
    samples_of,
    series,
    wait_until,
)

HOSTILE = "<img src=x onerror=alert(1)>"
IMPORTING_TESTS = {"PYTHONPATH": str(ROOT)}
BATTERY_SIGNALS = ("voltage", "current", "cells")
LEVEL_TREND = """
plant = "level-trend"
parameters.signals.v = { noise = 0.01, drift = 0.01 }
variables.v = { good = 1, limit = 2 }
service.silent_after = 600
"""


class Pump(Check):
    """Its PPR falls from 1 at 0 bar to 0 at 10 bar."""

    signals, inspect = ("pressure",), f"the pump's {HOSTILE} seal"

    def __init__(self, keys):
        self.indices = [Index(key, unit="" if "_" in key else "bar") for key in keys]
        self.pressure = None

    def observe(self, sample):
        self.pressure = sample.get("pressure") or self.pressure

    def assess(self, assessment):
        values = {"ppr": 1 - self.pressure / 10, "forecast": 0.9 - self.pressure / 10}
        for index in self.indices:
            index.value = values.get(index.key.partition("_")[0], self.pressure)
        if self.pressure > 3:
            assessment.warn("pressure high")


def with_pump(name, *keys, base=LEVEL_TREND):
    return f"{base}\n[checks.{name}]\ncheck = '{__name__}:Pump'\nparameters.keys = {list(keys)}"


def rising_pressure():
    """It is 2 bar for the first 10 s, and 4 bar from then to 20 s."""
    samples = series([0.0] * 201, v_sp=0)
    return [each | {"pressure": 2 if each["t"] < 10 else 4} for each in samples]


@pytest.fixture
def open_report(page, profust):
    """Replays a log, opens its report, and gives its records."""

    def run(log, config):
        (profust.folder / "c.toml").write_text(config)
        arguments = ("replay", log, "--config", "c.toml", "--report", "r.html")
        records = json_lines(profust.run(*arguments, env=IMPORTING_TESTS).output())
        page.goto((profust.folder / "r.html").as_uri())
        return records

    return run


@pytest.fixture
def open_dashboard(page, peer, serve):
    """Sends samples to `profust run`, opens their page, and gives the metrics at time `t`."""

    def run(samples, config, t):
        service = serve("--http", 0, "--state", "state", config=config, env=IMPORTING_TESTS)
        publish(peer, samples)
        peer.await_message("a/health", t=t)
        page.goto(f"{service.url}#a")
        text = fetch(service, "/metrics")[1]
        subprocess.run([program("promtool"), "check", "metrics"], input=text, text=True, check=True)
        assert "Traceback" not in service.log()
        return metrics(service)

    return run


def tile(page, kind):
    return page.locator(f".kind[data-kind={kind}]")


def plotted(page, title, share):
    """The time and the first line's value, at that share of a plot's width."""

    def readings():  # a live plot may be drawn anew under the pointer, so it points again
        cells = point_at(page, title, share).locator(".u-series:not(.edge) .u-value")
        numbers = [re.match(r"[\d.]+", text) for text in cells.all_text_contents()[:2]]
        return all(numbers) and [float(each[0]) for each in numbers]

    return wait_until(readings, "the legend")


def legend(page, title):
    return page.locator(".panel", has=page.locator("h2", has_text=title)).locator(".u-legend")


@pytest.mark.parametrize("name", ["pump", "summary", "source", "esc"])
def test_a_users_check(page, profust, open_report, open_dashboard, name):
    samples, config = rising_pressure(), with_pump(name, f"ppr_{name}", f"forecast_{name}", "head")

    def check_page():
        expect(page.locator(".verdict")).to_contain_text(
            re.compile(f"pressure high.*nspect {re.escape(Pump.inspect)}")
        )
        expect(tile(page, name)).to_contain_text(re.compile("warning.*pressure high"))
        expect(tile(page, "tracking")).to_contain_text(re.compile("ok.*PPR 1.00"))
        expect(legend(page, "PPR, and its forecast")).to_contain_text(
            re.compile(f"overall.*{name}")
        )
        assert plotted(page, "head (bar)", 0.7)[1] == 4
        assert page.locator("img").count() == 0

    last = open_report(recorded(profust.folder / "a.jsonl", samples), config)[-1]
    check_page()
    expect(page.locator(".plots h2").first).to_have_text("head (bar)")
    expect(page.locator(".lowest")).to_contain_text(
        re.compile(f"overall PPR 0.60.*{name} PPR 0.60")
    )
    expect(page.locator(".flights-list, .track")).to_have_count(0)

    found = open_dashboard(samples, config, last["t"])
    check_page()
    expect(tile(page, name)).to_contain_text("PPR 0.60 → 0.50 · head 4 bar")
    expect(page.locator(".readouts > div").first).to_have_text("overall PPR0.60")
    assert found["profust_kind_ppr", name, "a"] == found["profust_overall_ppr", "a"] == 0.6
    assert found["profust_kind_forecast", name, "a"] == 0.5
    assert found["profust_kind_output", "head", name, "a"] == 4
    assert found["profust_finding", name, "a"] == 1


@pytest.mark.parametrize("name", ["summary", "source", "esc"])
def test_a_users_check_on_an_aircraft_may_have_any_keys(page, profust, broker, peer, serve, name):
    """`profust dashboard` must take them for numbers too."""
    config = with_pump(name, "constructor", "cause_statuses", "current", base=MULTIROTOR)
    service = serve(config=config, env=IMPORTING_TESTS)
    arguments = ("dashboard", "--broker", broker.url, "--http", 0, "--config", "m.toml")
    watcher = profust.start(*arguments, env=IMPORTING_TESTS)
    [url] = wait_until(
        lambda: "watching" in watcher.log() and re.findall(r"http://\S+", watcher.log()), "it"
    )
    page.goto(f"{url}#a")
    publish(peer, [each | {"pressure": 4} for each in flight("fading-battery", seconds=8)])
    expect(tile(page, name)).to_contain_text(re.compile("warning.*constructor 4 bar"))
    expect(legend(page, "current (bar)")).to_contain_text("4 bar")
    expect(page.get_by_text("Current (A)")).to_have_count(0)
    service.terminate()
    expect(page.locator(".verdict .badge")).to_have_text("stale")
    assert service.wait(PATIENCE) == 0 and "ignored" not in watcher.log()


def test_a_users_check_with_no_ppr_is_ok_only_while_it_has_its_signal(page, peer, serve):
    service = serve("--http", 0, config=with_pump("pump", "mode"), env=IMPORTING_TESTS)
    samples = rising_pressure()
    publish(peer, samples[:50])
    page.goto(f"{service.url}#a")
    expect(tile(page, "pump")).to_have_text("pumpokmode 2 bar")
    publish(peer, [each | {"pressure": None} for each in samples[50:]])
    expect(tile(page, "pump").locator(".badge")).to_have_text("no data")


def test_an_optional_kind_on_another_plant(page, profust, open_report, open_dashboard):
    config = f"{LEVEL_TREND}\nbattery.enabled = true\nvibration.enabled = true"
    samples = [
        {"t": each["t"], "v": 0.0, "v_sp": 0.0} | {key: each.get(key) for key in BATTERY_SIGNALS}
        for each in flight("fading-battery")
    ]

    def check_page():
        expect(page.locator(".verdict")).to_contain_text(
            re.compile("battery low.*nspect the battery.*Not watched: vibration")
        )
        expect(tile(page, "battery")).to_contain_text(re.compile("critical.*battery low"))
        expect(tile(page, "vibration")).to_contain_text("not watchedno vibration level")
        t, volts = plotted(page, "Battery (V)", 0.5)
        sent = [each["voltage"] for each in samples if each["voltage"] and abs(each["t"] - t) < 0.2]
        assert volts == pytest.approx(sent[0], abs=0.15)

    last = open_report(recorded(profust.folder / "a.jsonl", samples), config)[-1]
    check_page()
    assert plotted(page, "Current (A)", 0.5)[1] > 1

    found = open_dashboard(samples, config, last["t"])
    check_page()
    assert found["profust_kind_ppr", "battery", "a"] == last["ppr_battery"] < last["ppr"]
    assert found["profust_overall_ppr", "a"] == last["ppr_battery"]
    assert found["profust_battery_volts", "a"] == last["battery_voltage"]
    assert found["profust_kind_output", "battery_sag", "battery", "a"] == last["battery_sag"]


@pytest.mark.parametrize("write", [hovers.px4_ulog, hovers.arducopter_dataflash, hovers.px4_tlog])
def test_an_esc_that_overheats(page, profust, open_report, open_dashboard, write):
    log = profust.folder / "hover"
    log.write_bytes(write(temperature=lambda t, motor: 40 + 2.8 * t * (motor == 2)))

    def check_page():
        expect(page.locator(".verdict")).to_contain_text(re.compile("ESC 2 hot.*nspect that ESC"))
        expect(tile(page, "esc")).to_contain_text(re.compile("critical.*ESC 2 hot"))
        t, degrees = plotted(page, "Hottest ESC (°C)", 0.5)
        nearest = min(records, key=lambda each: abs(each["t"] - t))
        assert degrees == pytest.approx(nearest["esc_temperature"], abs=0.51)
        expect(page.get_by_text("Recent errors of the worst ESC")).to_have_count(0)

    records = open_report(log, MULTIROTOR)
    last = records[-1]
    check_page()
    expect(page.locator(".plots h2").first).to_have_text("Hottest ESC (°C)")

    samples = [each | {"vehicle": "a"} for each in samples_of(log)]
    found = open_dashboard(samples, MULTIROTOR, last["t"])
    check_page()
    expect(tile(page, "esc")).to_contain_text(f"{last['esc_temperature']:.0f} °C")
    assert found["profust_kind_ppr", "esc", "a"] == pytest.approx(last["ppr_esc"])
    assert found["profust_kind_forecast", "esc", "a"] == pytest.approx(last["forecast_esc"])
    hottest = found["profust_kind_output", "esc_temperature", "esc", "a"]
    assert hottest == last["esc_temperature"] > 110
    assert found["profust_finding", "esc", "a"] == 1


def test_the_errors_of_an_esc_are_plotted_once_there_are_some(page, peer, serve, tmp_path):
    (tmp_path / "hover").write_bytes(hovers.px4_ulog(errors=lambda t, motor: 50 * (t > 15)))
    samples, service = samples_of(tmp_path / "hover"), serve("--http", 0, config=MULTIROTOR)
    publish(peer, [each for each in samples if each["t"] < 10])
    page.goto(f"{service.url}#a")
    expect(tile(page, "esc")).to_have_text(re.compile("escokPPR .* 40 °C"))
    expect(page.get_by_text("Recent errors of the worst ESC")).to_have_count(0)
    publish(peer, [each for each in samples if each["t"] >= 10])
    expect(page.get_by_text("Recent errors of the worst ESC")).to_be_visible()


def test_a_failsafe_has_its_own_advice(page, peer, serve):
    service = serve("--http", 0, config='plant = "multirotor"\nservice.silent_after = 600')
    hover = {"z": 10, "roll": 0, "pitch": 0, "yaw": 0, "airborne": 1}
    fence = {"failsafe": 1, "failsafes": failsafe_bit("fence")}
    publish(peer, [hover | fence | {"t": step / 10} for step in range(100)])
    page.goto(f"{service.url}#a")
    expect(page.locator(".verdict")).to_contain_text(
        re.compile("fence failsafe.*Inspect the route, and the fence's limits")
    )
