import json
import math

import pytest

from monitor import InputError, Monitor
from monitor.replay.runner import Replay
from tests.support import assert_close, flight, monitored, replayed

SAMPLES = flight(seconds=5)


def lines(items):
    return "".join(json.dumps(item) + "\n" for item in items)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.jsonl"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encodings_batches_blank_lines_and_nan(path, encoding):
    samples = [SAMPLES[0] | {"z": math.nan, "note": "é"}, *SAMPLES[1:]]
    path.write_text(lines([*samples[:10], samples[10:]]).replace("\n", "\r\n\r\n"), encoding)
    assert replayed(path) == monitored(samples)


def test_bad_lines_are_named_and_the_rest_replayed(path, caplog):
    bad = ["{oops", "3", '{"z": 1}', '{"t": 1, "vehicle": "=1+1"}', "[" * 100_000]
    path.write_text(lines(SAMPLES[:5]) + "\n".join(bad) + "\n" + lines(SAMPLES[5:]) + '{"t": 9')
    assert replayed(path) == monitored(SAMPLES)
    for number in (6, 7, 8, 9, 10, 57):
        assert f"flight.jsonl: line {number}: " in caplog.text
    assert "cut off" in caplog.text


def test_a_flood_of_faults_is_summed_up(path, caplog):
    path.write_text(lines(SAMPLES) + "x\n" * 500)
    replayed(path)
    assert "490 more faults" in caplog.text
    assert caplog.text.count("WARNING") == 11


def test_each_vehicle_has_its_own_monitor(path):
    flights = {"a": SAMPLES, "b": flight(seed=1, seconds=5)}
    path.write_text(
        lines(flights[name][step] | {"vehicle": name} for step in range(51) for name in flights)
    )
    records = replayed(path)
    for name, samples in flights.items():
        own = [record for record in records if record["vehicle"] == name]
        assert own == Monitor.from_config(vehicle=name).update_many(samples)


def test_keys_are_mapped_except_in_a_recording(path):
    config = {"columns": {"t": {"name": "ms", "unit": "ms"}, "roll": {"unit": "deg"}}}
    theirs = [
        each | {"ms": each["t"] * 1e3, "t": 0, "roll": math.degrees(each["roll"])}
        for each in SAMPLES
    ]
    path.write_text(lines(theirs))
    assert_close(replayed(path, config), monitored(SAMPLES), 1e-9)
    path.write_text(lines(each | {"recording": 1} for each in SAMPLES))
    assert replayed(path, config) == monitored(SAMPLES)


def test_records_come_before_the_file_is_read_through(path):
    path.write_text(lines({"t": step / 10, "z": 10} for step in range(20_000)))
    replay = Replay(path)
    batches = replay.run()
    assert next(batches)
    assert 0 < replay.progress < 0.1
    batches.close()


def test_a_json_document_is_told_from_json_lines(path):
    path.write_text(json.dumps(SAMPLES, indent=1))
    with pytest.raises(InputError, match="each sample on a line of its own"):
        replayed(path)
