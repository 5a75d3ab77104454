"""The tiles, the timeline, the ground track and the motor commands, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from monitor.config.load import load_config
from monitor.web.commands import Commands
from monitor.web.report import Report
from monitor.web.timeline import Timeline
from tests.support import flight, recorded, wait_until

HOSTILE = "</script><img src=x onerror=alert(1)>"
MULTIROTOR = "plant = 'multirotor'\nservice.silent_after = 600"


def fading_battery():
    """It sends no vibration, flies north at 2 m/s, and at 20 s changes mode and speaks."""
    samples = flight("fading-battery")
    for sample in samples:
        sample |= {"vibration": None, "clipped": None, "x": 2 * sample["t"], "x_sp": None, "y": 0}
        sample["mode"] = "LOITER" if sample["t"] < 20 else "RTL"
    next(each for each in samples if each["t"] >= 20)["message"] = HOSTILE
    return samples


def publish(peer, samples):
    for start in range(0, len(samples), 500):
        peer.publish("a/samples", samples[start : start + 500])


def point_at(page, title, share):
    panel = page.locator(".panel", has=page.locator("h2", has_text=title))
    plot = panel.locator(".u-over")
    plot.hover(position={"x": share * plot.bounding_box()["width"], "y": 20})
    return panel


def check_the_fading_battery(page, samples):
    expect(page.locator(".verdict")).to_contain_text(
        re.compile("battery low.*nspect the battery.*Not watched: vibration", re.DOTALL)
    )
    tiles = {
        "battery": "root cause.*critical.*battery low",
        "thrust": "at its ceiling",
        "compass": "ok.*PPR",
        "vibration": "not watched.*no vibration level",
    }
    for kind, text in tiles.items():
        expect(page.locator(f".kind[data-kind={kind}]")).to_contain_text(re.compile(text))
    events = page.locator(".scroll").first
    expect(events).to_contain_text(re.compile(r"20\.\d s\s*mode\s*RTL"))
    expect(events).to_contain_text(HOSTILE)
    assert page.locator("img").count() == 0

    expect(point_at(page, "Timeline", 0.2).locator(".caption")).to_have_text(
        re.compile("s +LOITER")
    )
    caption = point_at(page, "Timeline", 0.85).locator(".caption")
    expect(caption).to_contain_text("RTL · battery low")
    ok, warning, critical, pointer = (
        wait_until(page.locator(f".track .{name}").bounding_box, "its place")["y"]
        for name in ("ok", "warning", "critical", "pointer")
    )
    assert ok > warning > critical and ok > pointer > critical  # north is up

    # What the plot reads is what was sent at about that time.
    def readings():  # a live plot may be drawn anew under the pointer, so it points again
        texts = point_at(page, "Motor commands", 0.5).locator(".u-value").all_text_contents()
        return len(texts) == 5 and all(re.search(r"\d", text) for text in texts) and texts

    t, *motors = (float(text.split()[0]) for text in wait_until(readings, "the motors' legend"))
    near = [
        [each[f"motor{i}"] for i in (1, 2, 3, 4)] for each in samples if abs(each["t"] - t) < 0.06
    ]
    assert pytest.approx(motors, abs=0.0051) in near

    page.set_viewport_size({"width": 360, "height": 700})
    wait_until(lambda: page.evaluate("document.documentElement.scrollWidth") <= 360, "it to fit")


def test_the_report_of_a_fading_battery(page, profust):
    samples = fading_battery()
    log = recorded(profust.folder / "a.jsonl", samples)
    profust.run("replay", log, "--report", "a.html", "--out", "with.jsonl")
    profust.run("replay", log, "--out", "without.jsonl")
    assert len({path.read_text() for path in profust.folder.glob("with*.jsonl")}) == 1
    page.goto((profust.folder / "a.html").as_uri())
    expect(page.locator(".plots h2").first).to_have_text("Battery (V)")
    check_the_fading_battery(page, samples)


def test_the_dashboard_of_a_fading_battery(page, peer, serve):
    service, samples = serve("--http", 0, config=MULTIROTOR), fading_battery()
    publish(peer, samples)
    page.goto(service.url)
    expect(page.locator(".rows .row.critical .headline:visible")).to_have_text(re.compile(r"\d s"))
    page.locator(".rows .row").click()
    expect(page.locator(".verdict")).to_contain_text(f"RTL · t = {int(samples[-1]['t'] - 0.2)}")
    check_the_fading_battery(page, samples)
    service.kill()
    expect(page.locator(".kind .badge")).to_have_text(["no data"] * 9)


def test_a_subscriber_reads_the_motor_commands_of_the_vehicle_on_show(
    page, profust, broker, peer, serve
):
    serve(config=MULTIROTOR)
    watcher = profust.start("dashboard", "--broker", broker.url, "--http", 0, "--config", "m.toml")
    [url] = wait_until(
        lambda: "watching" in watcher.log() and re.findall(r"http://\S+", watcher.log()), "it"
    )
    samples = iter(fading_battery())
    page.goto(f"{url}#a")

    def is_plotted():
        peer.publish("a/samples", [next(samples), next(samples)])
        page.wait_for_timeout(50)
        return page.get_by_text("Motor commands", exact=True).count()

    wait_until(is_plotted, "the commands")
    expect(page.locator(".verdict")).to_contain_text("LOITER")
    assert "ignored" not in watcher.log()


def test_the_rotors_at_their_worst_agree_with_the_lowest_and_show_the_uncertainty(page, tmp_path):
    def record(t, eta):
        rotors = {"eta": 1.0, "std_eta": 0.05, "ppr_eta": 0.99}
        figures = {f"{key}{i}": value for key, value in rotors.items() for i in (1, 2, 3, 4)}
        head = {"vehicle": "a", "t": t, "status": "ok", "status_code": 0, "ppr_rotors": 0.99}
        return head | figures | {"eta3": eta}

    report = Report(load_config("multirotor"), "a")
    report.add(record(float(t), eta) for t, eta in enumerate([1, 0.9, 0.82, 1]))
    (tmp_path / "a.html").write_bytes(report.html())
    page.goto((tmp_path / "a.html").as_uri())
    expect(page.get_by_text("Rotors at their worst, 2.0 s")).to_be_visible()
    expect(page.get_by_role("img", name="rotor 3: 0.82, unproved, ± 0.10")).to_be_visible()
    expect(page.locator(".lowest")).to_contain_text("± 0.10, unproved0.82at 2.0 s")


def test_a_full_timeline_keeps_the_mode_that_still_holds():
    timeline = Timeline(3, keeps_latest=True)
    for t in range(9):
        timeline.take({"t": t, "mode": "AUTO", "message": str(t)}, t, {})
    assert [mark.text for mark in timeline.marks] == ["AUTO", "7", "8"]


def test_commands_are_thinned_and_outlast_bad_samples_and_a_new_clock():
    commands = Commands(load_config("multirotor"))
    commands.take([{"t": n / 100, "motor1": n} if n % 2 else {"t": n / 100} for n in range(60)])
    for bad in (
        [1],
        [None],
        [{}],
        [{"t": "x"}],
        [{"t": 10**400, "motor1": 1}],
        [{"t": 0, "motor1": 1}],
    ):
        commands.take(bad)
    commands.take([{"t": 9, "motor1": 5, "motor2": "x", "motor3": 1e300}])
    assert commands.since(0)["columns"] == {"t": [0.01, 0.21, 0.41, 9], "motor1": [1, 21, 41, 5]}
    commands.take([{"t": 0.5, "motor1": 7}])
    assert commands.since(0)["columns"] == {"t": [0.5], "motor1": [7]}
