import re

import pytest
from playwright.sync_api import expect

from monitor.web.history import RecentHistory, WholeHistory
from tests.support import flight, real_flight, recorded

HOSTILE = "<img src=x onerror=alert(1)>"


def shown_span(page):
    """The times under the first plot's two ends."""
    plot, times = page.locator(".plots .u-over").first, []
    for x in (2, plot.bounding_box()["width"] - 2):
        plot.hover(position={"x": x, "y": 30})
        times.append(float(page.locator(".u-value").first.inner_text().split()[0]))
    return times


def test_the_verdict_comes_first_and_the_plots_zoom(page, profust):
    profust.run("replay", real_flight("px4-hil-three-faults"), "--report", "report.html")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((profust.folder / "report.html").as_uri())
    assert len(requests) == 1
    expect(page.locator("main")).to_have_text(
        re.compile(r"^criticalCritical at 10[78]\.\d s: rotor 1 weak")
    )
    expect(page.get_by_role("img", name="weak")).to_have_count(2)
    assert shown_span(page) == pytest.approx([34, 270], abs=2)

    box = page.locator(".plots .u-over").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 30)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 3 / 4, box["y"] + 30, steps=4)
    page.mouse.up()
    assert shown_span(page) == pytest.approx([152, 211], abs=2)
    page.get_by_label("Show all").click()
    assert shown_span(page) == pytest.approx([34, 270], abs=2)
    page.locator("[data-from]").first.click()
    assert shown_span(page) == pytest.approx([100.4, 113.8], abs=1)


def test_an_hour_long_log_keeps_every_record_and_zooms_to_a_brief_event(page, profust):
    hover = flight()[:800]
    samples = [
        hover[step % 800] | {"t": step / 10, "z_sp": 11 if 30000 <= step < 30020 else 10}
        for step in range(36000)
    ]
    for sample in samples:
        del sample["x"], sample["y"], sample["vx"], sample["vy"]
    profust.run(
        "replay",
        recorded(profust.folder / "hour.jsonl", samples),
        "--report",
        "hour.html",
        "--out",
        "hour.csv",
    )
    assert (profust.folder / "hour.html").stat().st_size < 5e6
    page.goto((profust.folder / "hour.html").as_uri())
    expect(page.locator(".verdict")).to_contain_text(
        re.compile("Critical at 3001.0 s.*18000 records")
    )
    page.get_by_role("button", name="3001.0 to").click()
    start, end = shown_span(page)
    assert 2990 < start < 3000 < end < 3015


def test_names_stay_text_and_bad_vehicles_are_refused(page, profust):
    name = f"</script>{HOSTILE}"
    config = {
        "plant": '"level-trend"',
        f'parameters.signals."{name}".noise': 0.01,
        f'variables."{name}"': "{ good = 1, limit = 2 }",
    }
    (profust.folder / "c.toml").write_text(
        "\n".join(f"{key} = {value}" for key, value in config.items())
    )
    samples = [
        {"t": step / 10, name: 5, "vehicle": vehicle}
        for vehicle in ("a", HOSTILE, "=1+1")
        for step in range(40)
    ]
    log = recorded(profust.folder / f"{HOSTILE}.jsonl", samples)
    profust.run("replay", log, "--config", "c.toml", "--report", "r.html", "--out", "r.csv")
    page.goto((profust.folder / "r.html").as_uri())
    expect(page.locator("h1")).to_contain_text(f"{name} outside its band")
    expect(page.locator(".note").first).to_contain_text("is not a valid vehicle id")
    expect(page.locator(".plots h2").last).to_have_text(name)
    assert page.locator("img").count() == 0
    assert "=1+1" not in (profust.folder / "r.csv").read_text()


@pytest.mark.parametrize(
    ("scenario", "seconds", "on_warning", "on_critical"),
    [
        ("fault-free", 5, 0, 0),
        ("gradual", 30, 3, 0),
        ("fixed-fault", 35, 3, 3),
        ("fault-free", 0.5, 3, 3),
    ],
)
def test_fail_on_gates_a_run_and_still_writes_its_files(
    profust, scenario, seconds, on_warning, on_critical
):
    log = recorded(profust.folder / "run.jsonl", flight(scenario, seconds=seconds))
    for level, status in (("warning", on_warning), ("critical", on_critical)):
        done = profust.run(
            "replay", log, "--fail-on", level, "--report", f"{level}.html", status=status
        )
        assert ("fails --fail-on" in done.log()) == bool(status)
        assert (profust.folder / f"{level}.html").exists()


def test_thinning_keeps_the_worst_and_a_clock_reset_runs_on():
    history = WholeHistory(["status_code", "ppr"], rows=100)
    for step in range(1000):
        ppr = 0.5 if step == 13 else 1
        history.add({"t": step % 600, "status_code": 2 * (step == 777), "ppr": ppr}, ppr)
    columns = history.columns()
    assert len(columns["t"]) <= 100 and columns["t"] == sorted(columns["t"])
    assert columns["ppr"][columns["t"].index(13)] == 0.5
    assert columns["t"][columns["status_code"].index(2)] - history.shifts[0][1] == 177


def test_recent_history_gives_only_what_is_new_and_still_kept():
    history = RecentHistory(["ppr"], rows=5)
    for t in range(8):
        history.add({"t": t, "ppr": t / 10})
    assert history.since(6)["columns"] == {"t": [6, 7], "ppr": [0.6, 0.7]}
    assert history.since(0)["columns"]["t"] == history.since(99)["columns"]["t"] == [3, 4, 5, 6, 7]
    history.add({"t": 0})
    assert history.since(6)["columns"] == {"t": [0]}
