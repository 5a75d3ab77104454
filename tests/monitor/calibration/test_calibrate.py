import tomllib

import numpy as np
import pytest

from monitor import InputError, Monitor
from monitor.calibration.calibrate import calibrate
from tests.support import (
    first_alarm,
    flight,
    multirotor_flight,
    real_flight,
    recorded,
    replayed,
    statuses,
)


def pump(path, seed, wear=0.0, rows=1500):
    """A pressure that wanders about 4 bar and a steady temperature, read once a second."""
    random, pressure, lines = np.random.default_rng(seed), 0.0, ["Time;Pressure (bar);Temp °C;Run"]
    for t in range(rows):
        pressure += -0.02 * pressure + random.normal(0, 0.005)
        temperature = 60 + wear * max(t - 500, 0) + random.normal(0, 0.2)
        lines.append(f"{t};{4 + pressure + random.normal(0, 0.03):.4f};{temperature:.3f};{t + 7}")
    path.write_text("\n".join(lines).replace(".", ","), "utf-8-sig")
    return path


def test_any_csv_gives_its_noise_and_bands_that_suit_other_days(tmp_path, caplog):
    text = calibrate([pump(tmp_path / "monday.csv", 0)])
    config = tomllib.loads(text)
    signals = config["parameters"]["signals"]
    assert list(signals) == ["pressure", "temp_c"] and "only ever counts up" in caplog.text
    assert signals["pressure"]["noise"] == pytest.approx(0.03, rel=0.15)
    assert signals["temp_c"]["noise"] == pytest.approx(0.2, rel=0.1)
    assert text.count("# ") >= 5
    for seed in (1, 2, 3):
        assert statuses(replayed(pump(tmp_path / "later.csv", seed), config), 5) == {"ok"}
    worn = replayed(pump(tmp_path / "worn.csv", 4, wear=0.005), config)
    assert 500 < first_alarm(worn) < 800
    assert worn[-1]["cause"] == "temp_c at odds with the model; temp_c outside its band"


def test_a_lopsided_vehicles_baseline_keeps_it_quiet_and_shows_its_faults(tmp_path, caplog):
    vehicle = {"load_offset": (0.12, -0.12), "yaw_trim": 0.2, "turns": 0.2}
    healthy = recorded(tmp_path / "a.jsonl", multirotor_flight(**vehicle))
    monitor = tomllib.loads(calibrate([healthy]))
    assert np.ptp(monitor["rotors"]["baseline"]) > 0.5
    assert "looks weak throughout" in caplog.text
    later = Monitor.from_config(monitor).update_many(multirotor_flight(seed=2, **vehicle))
    assert statuses(later, 1) == {"ok"}
    weak = multirotor_flight([{"rotors": [2], "effectiveness": 0.6}], seed=3, **vehicle)
    assert Monitor.from_config(monitor).update_many(weak)[-1]["weak_rotor"] == 2


def test_the_quadrotors_noise_is_recovered(tmp_path):
    config = tomllib.loads(calibrate([recorded(tmp_path / "a.jsonl", flight())]))
    assert config["parameters"]["measurement_variance"] == pytest.approx(5e-5, rel=0.25)
    assert statuses(Monitor.from_config(config).update_many(flight(seed=1)), 1) == {"ok"}
    assert 30 < first_alarm(Monitor.from_config(config).update_many(flight("masked-fault"))) < 31


@pytest.mark.parametrize("name", ["px4-1.12-mission.ulg", "arducopter-3.6-two-flights.bin"])
def test_a_real_log_is_quiet_under_its_own_calibration(name):
    config = tomllib.loads(calibrate([real_flight(name)]))
    assert len(config["rotors"]["baseline"]) == 4
    assert statuses(replayed(real_flight(name), config)) == {"idle", "ok"}


@pytest.mark.parametrize(
    ("name", "why"),
    [("px4-hil-three-faults", "do not look healthy"), ("px4-1.6-never-flies.ulg", "too little")],
)
def test_what_is_no_healthy_flight_is_refused(name, why):
    with pytest.raises(InputError, match=why):
        calibrate([real_flight(name)])


def test_the_command_writes_a_file_that_replay_takes_and_loses_nothing(profust, tmp_path):
    pump(tmp_path / "pump.csv", 0, rows=300)
    profust.run("calibrate", "pump.csv", "--out", "pump.toml")
    assert '"status":"ok"' in profust.run("replay", "pump.csv", "--config", "pump.toml").output()
    written = (tmp_path / "pump.toml").read_text("utf-8")
    (tmp_path / "words.csv").write_text("t,note\n1,a\n2,b\n")
    assert (
        "words.csv" in profust.run("calibrate", "words.csv", "--out", "pump.toml", status=2).log()
    )
    profust.run("calibrate", "pump.csv", "--out", "pump.csv", status=2)
    assert (tmp_path / "pump.toml").read_text("utf-8") == written
