"""Which columns become signals, and under which names."""

import gzip
import json
import tomllib

import numpy as np
import pytest

from monitor import InputError, Monitor
from monitor.calibration.calibrate import calibrate
from tests.support import first_alarm, replayed, statuses

pytestmark = pytest.mark.filterwarnings("error")

A, B = np.random.default_rng(0).normal(0, 1, (2, 900)).round(3).tolist()


def written(path, header, line, count=200):
    path.write_text(header + "".join(f"{line(t, A[t], B[t])}\n" for t in range(count)), "utf-8")
    return path


def calibrated(*paths, start=None):
    return tomllib.loads(calibrate(paths, start))


@pytest.mark.parametrize(
    ("header", "line", "names"),
    [
        ("t,Current (L1),Current (L2)\n", "{},{},{}", ["current_l1", "current_l2"]),
        ("t,Flow (in),Flow (out)\n", "{},{},{}", ["flow_in", "flow_out"]),
        ("t,gyro[0],Flow Rate [gal/h]\n", "{},{},{}", ["gyro_0", "flow_rate"]),
        ("t,flow,flow_rate\n", "{},{},{}", ["flow", "flow_rate_"]),
        ("t,Temp,temp\n", "{},{},{}", ["temp", "temp_"]),
        ("__time,/pump/flow/data,/b\n", "{},{},{}", ["pump_flow_data", "b"]),
        ("time,sensor,value\n", "{0},Oil Temp,{1}\n{0},flow,{2}", ["oil_temp", "flow"]),
        ("time,a,b\n", "{},{} °C,{} bar", ["a", "b"]),
        ("", '{{"time": {}, "motorCurrent": "{}", "a": {{"b": {}}}}}', ["motorCurrent", "a.b"]),
    ],
)
def test_each_column_becomes_a_signal_of_its_own(tmp_path, header, line, names):
    path = written(tmp_path / "a.txt", header, lambda t, a, b: line.format(t, a, 100 + b))
    config = calibrated(path)
    assert list(config["variables"]) == names
    records = replayed(path, config)
    assert statuses(records, 2) == {"ok"}
    assert [records[-1][f"est_{name}"] for name in names] == pytest.approx([0, 100], abs=1)


def test_a_column_may_start_late_and_words_are_named(tmp_path, caplog):
    def line(t, a, b):
        return f"{t},{a},{b if t > 700 else 'n/a'},on"

    config = calibrated(written(tmp_path / "a.csv", "t,a,b,valve\n", line, 900))
    assert list(config["variables"]) == ["a", "b"]
    assert "left out, as not numbers: 'valve'" in caplog.text


def test_a_column_may_be_in_a_later_file_only(tmp_path):
    first = written(tmp_path / "a.csv", "t,a\n", lambda t, a, b: f"{t},{a}")
    second = written(tmp_path / "b.csv", "t,a,Oil °C\n", "{},{},{}".format)
    second.write_bytes(gzip.compress(second.read_bytes()))
    assert list(calibrated(first, second)["variables"]) == ["a", "oil_c"]


def test_keys_stay_as_sent_so_that_the_same_payloads_work_live(tmp_path):
    line = '{{"t": {}, "Temperature": {}, "motorCurrent": {}}}'.format
    path = written(tmp_path / "a.jsonl", "", line)
    payloads = map(json.loads, path.read_text().splitlines())
    assert statuses(Monitor.from_config(calibrated(path)).update_many(payloads), 2) == {"ok"}


@pytest.mark.parametrize("heading", ["heading (deg)", "heading", "vane [°]"])
def test_degrees_about_north_are_an_angle(tmp_path, heading):
    def turning(by):
        def line(t, a, _):
            return f"{t},{(3 * a + by * (t > 100)) % 360}"

        return written(tmp_path / "a.csv", f"t,{heading}\n", line)

    config = calibrated(turning(0))
    assert statuses(replayed(turning(0), config), 2) == {"ok"}
    assert 100 < first_alarm(replayed(turning(90), config)) < 106


@pytest.mark.parametrize(
    "value",
    [
        lambda t, a: a + 40 * (t % 4 == 0 and t > 800),
        lambda t, a: a + 40 * (t % 12 == 0 and t > 500) + 40 * (t % 12 == 1 and t > 800),
        lambda t, a: 0 if t > 600 else a,
        lambda t, a: a + 30 * (500 < t < 505),
    ],
    ids=["spikes", "bursts", "rests", "one excursion"],
)
def test_it_is_quiet_on_its_own_data(tmp_path, value):
    path = written(tmp_path / "a.csv", "t,a\n", lambda t, a, _: f"{t},{value(t, a)}", 900)
    assert statuses(replayed(path, calibrated(path)), 2) == {"ok"}


def test_a_clock_that_begins_again_loses_no_readings(tmp_path):
    path = written(tmp_path / "a.csv", "t,a\n", lambda t, a, _: f"{t % 300},{a}", 900)
    assert "for 898 readings" in (text := calibrate([path]))
    assert tomllib.loads(text)["parameters"]["signals"]["a"]["noise"] == pytest.approx(1, rel=0.1)


def test_naming_the_signals_is_enough_to_choose_them(tmp_path):
    path = written(tmp_path / "a.csv", "t,Oil °C,b\n", "{},{},{}".format)
    (start := tmp_path / "pick.toml").write_text(
        'plant = "level-trend"\n[parameters.signals]\noil_c = {}'
    )
    assert list(calibrated(path, start=str(start))["variables"]) == ["oil_c"]


def test_the_times_unit_alone_is_enough_to_start_from(tmp_path):
    path = written(tmp_path / "a.csv", "time,a\n", lambda t, a, _: f"{20000 * t},{a}")
    with pytest.raises(InputError, match=r"set columns\.t"):
        calibrated(path)
    (start := tmp_path / "us.toml").write_text('columns.t = { name = "time", unit = "us" }')
    assert replayed(path, calibrated(path, start=str(start)))[-1]["t"] == pytest.approx(3.8)


@pytest.mark.parametrize("scale", [1e-200, 1e90, 1e200])
def test_absurd_numbers_are_left_out_with_no_warning_from_numpy(tmp_path, caplog, scale):
    path = written(tmp_path / "a.csv", "t,a,b\n", lambda t, a, b: f"{t},{a},{b * scale}")
    assert list(calibrated(path)["variables"]) == ["a"]
    assert "b is left out" in caplog.text


def test_readings_under_an_ids_name_are_kept_and_those_under_a_clocks_are_named(tmp_path, caplog):
    path = written(tmp_path / "a.csv", "t,sensor,epoch\n", "{},{},{}".format)
    assert list(calibrated(path)["variables"]) == ["sensor"] and "'epoch'" in caplog.text


def test_an_array_of_readings_is_calibrated(tmp_path):
    path = written(tmp_path / "a.jsonl", "", lambda t, a, b: json.dumps({"t": t, "v": [a, b]}))
    assert list(calibrated(path)["variables"]) == ["v.0", "v.1"]


def test_only_an_aircrafts_motors_must_count_from_1(tmp_path):
    path = written(tmp_path / "a.csv", "t,motor0,motor1\n", "{},{},{}".format)
    assert list(calibrated(path)["variables"]) == ["motor0", "motor1"]
