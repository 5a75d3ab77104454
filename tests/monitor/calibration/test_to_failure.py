"""`calibrate --to-failure`, and the monitor that it configures."""

import json
import lzma
import shutil

import numpy as np
import pytest

from monitor import Monitor
from monitor.calibration.calibrate import calibrate
from monitor.config.load import load_config
from monitor.errors import ConfigError, InputError
from tests import wear
from tests.monitor.service.test_checkpoint import resumed, saved_after
from tests.support import ROOT, Processes, column, flight, recorded, replayed
from tests.wear import HOUR, KEYS

ALARMS = ("warning", "critical")
OWN_MODEL = f"""plant = "linear"
[parameters]
states = ["s0", "s1", "s2", "s3"]
A = {np.zeros((4, 4)).tolist()}
Q = [1e-6, 1e-6, 1e-6, 1e-6]
R = [1, 1, 1, 1]
"""


def calibrated(folder, units):
    out = folder / "machine.toml"
    out.write_text(calibrate([wear.write_units(folder / "units.csv", units)], None, out, True))
    return out


def units(count, seed=0, **kind):
    random = np.random.default_rng(seed)
    return [wear.unit(random, **kind) for _ in range(count)]


def records_of(config, readings):
    return Monitor.from_config(config).update_many(wear.samples(readings))


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    path = wear.write_units(folder / "units.csv", units(8))
    done = Processes(folder).run("calibrate", path, "--to-failure", "--out", "machine.toml")
    assert "On units that were held out, its RMS error is" in done.log()
    return folder / "machine.toml"


@pytest.mark.parametrize(
    ("count", "kind"),
    [
        (3, {"signals": 1}),
        (5, {"missing": 0.2}),
        (12, {"signals": 6, "modes": 2, "conditions": 3}),
    ],
    ids=["three units and one signal", "missing readings", "two modes and three conditions"],
)
def test_it_predicts_other_units(tmp_path, count, kind):
    config = calibrated(tmp_path, units(count, **kind))
    assert len(load_config(config).settings.life.learnt.index.centres) == kind.get("conditions", 1)
    last = [records_of(config, each[:-30])[-1] for each in units(12, 1, **kind)]
    low, median, high = (column(last, key) / HOUR for key in KEYS)
    assert np.median(abs(median - 30)) < 10  # by age alone it is about 35
    assert np.mean((low <= 30) & (high >= 30)) >= 0.75
    assert np.median(high - low) < 40


def test_a_unit_is_ok_when_new_and_not_near_its_end(config):
    for readings in units(4, 1):
        records = records_of(config, readings)
        assert {each["status"] for each in records[1:40]} == {"ok"}
        assert all("life" in each["cause_kinds"] for each in records[-10:])
        assert records[-1]["status"] == "critical"


@pytest.mark.parametrize("start", [None, OWN_MODEL], ids=["no model", "its own model"])
def test_ordinary_wear_does_not_alarm_before_the_life_does(tmp_path, start):
    (given := tmp_path / "start.toml").write_text(start or "")
    path, config = wear.write_units(tmp_path / "units.csv", units(8)), tmp_path / "machine.toml"
    config.write_text(calibrate([path], start and str(given), config, True))
    for readings in units(4, 1):
        alarms = [each for each in records_of(config, readings) if each["status"] in ALARMS]
        assert "life" in alarms[0]["cause_kinds"]
        assert len(alarms) < 0.25 * len(readings)
        assert sum(each["status"] == "critical" for each in alarms) < 0.1 * len(readings)
    readings[40:, 0] += 30  # which is no ordinary wear
    assert "tracking" in records_of(config, readings[:50])[-1]["cause_kinds"]


def test_a_unit_that_is_first_seen_worn_has_little_life(config):
    record = records_of(config, units(1, 1)[0][-30:-15])[-1]
    assert record["remaining_life_low"] < 15 * HOUR < record["remaining_life_high"] < 60 * HOUR


def test_a_repair_starts_a_new_life(config):
    old, new = units(2, 1)
    records = records_of(config, np.vstack([old, new[:-30]]))
    assert records[len(old) + 10]["remaining_life"] > 100 * HOUR
    assert records[-1]["remaining_life"] == pytest.approx(30 * HOUR, rel=0.3)


def test_a_dead_sensor_and_wild_readings_do_not_lengthen_the_life(config):
    readings = units(1, 1)[0][:-30]
    readings[60:, 0], readings[::7, 1] = np.nan, -9999
    assert records_of(config, readings)[-1]["remaining_life"] == pytest.approx(30 * HOUR, rel=0.3)


def test_a_checkpoint_is_kept_unless_the_index_has_changed(config, tmp_path):
    def settings_of(path):
        return dict(load_config(path).source)

    samples, settings = wear.samples(units(1, 1)[0]), settings_of(config)
    records, saved = records_of(config, units(1, 1)[0]), saved_after(samples[:90], **settings)
    assert resumed(saved, samples[90:], **settings) == records[90:]
    other = settings | {"life": settings_of(calibrated(tmp_path, units(3, 2)))["life"]}
    fresh = Monitor.from_config(other).update_many(samples[90:])
    assert resumed(saved, samples[90:], **other)[-40]["remaining_life"] == pytest.approx(
        fresh[-40]["remaining_life"]
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: units(2), "at least 3 units, and the recordings hold 2"),
        (lambda: [*units(2), units(1)[0][:8]], "at least 3 units with 20 readings each"),
        (lambda: list(np.random.default_rng(0).normal(0, 1, (6, 150, 8))), "no signal moves"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        calibrated(tmp_path, make())
    assert not list(tmp_path.glob("*.json"))


def test_flights_are_refused(tmp_path):
    with pytest.raises(InputError, match="not for an aircraft"):
        calibrate([recorded(tmp_path / "flight.jsonl", flight(seconds=5))], to_failure=True)


@pytest.mark.parametrize(
    ("part", "key", "spoil", "message"),
    [
        ("index", "weights", lambda old: [old[0][1:]], "weights must hold 1 by 4 numbers"),
        ("index", "bounds", lambda old: old[1:], "bounds must hold 4 numbers"),
        ("index", "signals", lambda old: ["t", *old[1:]], "signals.t: no such signal"),
        ("prior", "covariance", lambda old: (-np.array(old)).tolist(), "positive definite"),
        ("prior", "period", lambda old: 0, "period"),
    ],
)
def test_a_damaged_file_is_refused(config, tmp_path, part, key, spoil, message):
    shutil.copytree(config.parent, tmp_path, dirs_exist_ok=True)
    content = json.loads((path := tmp_path / "machine.life.json").read_text())
    content[part][key] = spoil(content[part][key])
    path.write_text(json.dumps(content))
    with pytest.raises(ConfigError, match=f"life.learnt.*{message}"):
        load_config(tmp_path / config.name)


def test_turbofans(tmp_path):
    if not (path := ROOT.parent / "shared" / "plants" / "engines.csv.xz").exists():
        pytest.skip("C-MAPSS is not in ../shared/plants")
    heading, *lines = lzma.decompress(path.read_bytes()).decode().splitlines()
    for name, numbers in (("learn", range(1, 16)), ("try", range(16, 26))):
        chosen = [line for line in lines if int(line.split(",")[0][6:]) in numbers]
        (tmp_path / f"{name}.csv").write_text("\n".join([heading, *chosen]))
    config = tmp_path / "engine.toml"
    config.write_text(calibrate([tmp_path / "learn.csv"], None, config, True))
    records = replayed(tmp_path / "try.csv", str(config))
    ends = {each["vehicle"]: each["t"] for each in records}
    late = [each for each in records if ends[each["vehicle"]] - each["t"] == 30 * HOUR]
    assert len(late) == 10
    assert np.sqrt(np.mean((column(late, "remaining_life") / HOUR - 30) ** 2)) < 8


def test_a_lost_file_is_needed_only_if_it_is_not_learnt_anew(config, tmp_path):
    start, paths = shutil.copy(config, tmp_path), [config.with_name("units.csv")]
    with pytest.raises(ConfigError, match=r"life\.learnt.*cannot be read"):
        calibrate(paths, start)
    again = tmp_path / "again.toml"
    again.write_text(calibrate(paths, start, again, True))
    assert load_config(again).settings.life.learnt
