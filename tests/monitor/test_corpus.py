"""A quick part of the labelled corpus, by its own scorer. `make figures` scores all of it."""

import copy
import functools

import pytest

from monitor import Monitor
from tests.labelled import flight_of, records_of, rows_of, scorer
from tests.support import column, corpus, first_alarm, replayed, samples_of, statuses

HEALTHY = [
    *("arrow-air-0bba.bin", "erlerobot-0a0c.bin", "fsyr-h-94e8.ulg", "harrylerman-a2c5.tlog"),
    *("mercy2green-62cc.ulg", "srikanthgoli1-line-32c3.bin", "quadx-healthy-sticks.bin"),
    *("skyrats-be51.ulg", "skyrats-a68d.ulg", "junwoo091400-91f3.ulg"),
    *("brunoolivieri-1e5f.tlog", "code-lever-efe1.tlog"),
]
FAILURES = [
    *("erlerobot-6e8b.bin", "luk8426-411c.ulg", "mercy2green-57a7.ulg", "arrow-air-c21e.bin"),
    *("erlerobot-9054.bin", "mercy2green-dcb6.ulg", "quadx-battery.bin", "quadx-compass.bin"),
    *("quadx-gps-glitch.bin", "quadx-gps-loss.bin", "quadx-oscillation.bin", "quadx-vibration.bin"),
    *("quadx-loss030.bin", "quadx-loss100.bin", "quadx-loss050-takeoff.bin", "y6-loss050.bin"),
    *("hexax-loss100-cruise.bin", "octaquad-loss030.bin", "peterbarker-8608.bin"),
]


@functools.cache
def labelled(name):
    [row] = [
        each
        for index in ("real", "more", "sitl")
        for each in rows_of(index)
        if each["file"] == name
    ]
    return row, replayed(row["path"])


def scored(name):
    """The scorer needs some healthy time to divide by, so a healthy flight goes with each."""
    return scorer().score(*zip(labelled(name), labelled("quadx-healthy-sticks.bin"), strict=True))


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_flight_is_quiet_and_seldom_stale(name):
    figures = scored(name)
    assert figures["false alarms an hour"] == 0 and figures["share stale"] < 0.05
    assert "ok" in statuses(labelled(name)[1]) or labelled(name)[0]["allowed"]


@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_is_named_in_time(name):
    figures = scored(name)
    assert (figures["named in time"], figures["false alarms an hour"]) == (1, 0)
    assert figures["records with no cause"] == 0
    assert figures.get("worst error of eta", 0) < 0.1
    assert figures.get("least share held", 1) > 0.98


@pytest.mark.parametrize("name", [each for each in FAILURES if each.startswith("quadx")])
def test_the_root_cause_comes_first(name):
    row, records = labelled(name)
    alarms = [each for each in records if each["status_code"] in (1, 2)]
    told = [each["cause_kinds"].split(",") for each in alarms]
    leads = [kinds[0] == row["expect"] for kinds in told if row["expect"] in kinds]
    assert sum(leads) > 0.9 * len(leads) > 0


@pytest.mark.parametrize("name", ["arrow-air-359a.bin", "luk8426-089e.ulg"])
def test_a_run_on_the_ground_is_not_critical_and_names_no_rotor(name):
    _, records = labelled(name)
    assert "critical" not in statuses(records)
    assert not any("weak_rotor" in each for each in records)


def test_a_rotor_grafted_on_real_wind_is_named_and_measured():
    rows = [each for each in rows_of("grafts") if float(each["eta"]) <= 0.7][::6]
    figures = scorer().score_grafts(rows, (records_of(flight_of(each)) for each in rows))
    assert figures.pop("median error of eta") < 0.04
    assert set(figures.values()) == {1}


def test_a_flat_battery_is_critical_well_before_the_impact():
    _, records = labelled("quadx-battery.bin")
    impact = next(each["t"] for each in records if each["t"] > 90 and each["est_z"] < 0.5)
    assert statuses(records, impact - 15, impact) == {"critical"}
    assert first_alarm(records) < impact - 26
    assert column(records, "battery_time_left", impact - 30, impact).max() < 40


def test_a_log_with_no_attitude_is_judged_on_what_it_has():
    smooth, shaking = (
        replayed(corpus(f"real/air-isz-gr1-{each}.bin.xz")) for each in ("dae3", "6645")
    )
    assert "ok" in statuses(smooth) and "stale" not in statuses(smooth)
    assert not any("ppr_roll" in each for each in smooth)
    levels = [
        sorted(each["vibration_level"] for each in log if "vibration_level" in each)
        for log in (smooth, shaking)
    ]
    assert levels[1][len(levels[1]) // 2] > 2 * levels[0][len(levels[0]) // 2]


@pytest.mark.parametrize(
    "name",
    [
        *("real/luk8426-411c.ulg", "real/arrow-air-c21e.bin", "sitl/quadx-battery.bin"),
        *("sitl/quadx-oscillation.bin", "sitl/quadx-vibration.bin", "sitl/y6-loss050.bin"),
    ],
)
def test_every_check_goes_on_exactly_from_its_saved_state(name, tmp_path):
    path = tmp_path / name.partition("/")[2]
    path.write_bytes(scorer().unpacked(corpus(name)))
    samples, monitor, records = samples_of(path), Monitor.from_config("multirotor"), []
    for start in range(0, len(samples), 37):
        records += monitor.update_many(samples[start : start + 37])
        monitor = copy.deepcopy(monitor)
    assert records == Monitor.from_config("multirotor").update_many(samples)
