"""Every format gives what is readable of a damaged log, with a warning and no other output."""

import random

import pytest

from monitor import InputError
from tests.monitor.autopilots.logs import dataflash, samples_of, values
from tests.support import json_lines, real_flight, replayed

LOGS = ["px4-1.9-aggressive.ulg", "arducopter-3.6-two-flights.bin", "arducopter-five-flights.tlog"]


@pytest.fixture(params=[*LOGS, "text.log"])
def log(request, tmp_path):
    """A copy that a test may spoil."""
    path = tmp_path / request.param
    if request.param in LOGS:
        path.write_bytes(real_flight(request.param).read_bytes()[:600_000])
    else:
        records = [("ATT", step * 10**5, 0, step / 100, 0, 0, 0, 0, 3) for step in range(5000)]
        path.write_bytes(dataflash(records, text=True))
    return path


def test_a_power_off_loses_only_what_comes_after_it_and_is_no_damage(log, caplog):
    whole = values(samples_of(log), "roll")
    was_damaged = "damaged" in caplog.text
    caplog.clear()
    data = log.read_bytes()
    log.write_bytes(data[: len(data) * 3 // 4 + 1])
    part = values(samples_of(log), "roll")
    assert len(part) > len(whole) / 2 and part == whole[: len(part)]
    assert len(caplog.messages) == was_damaged


@pytest.mark.parametrize("filling", [bytes(3000), random.Random(1).randbytes(3000), b"\xff" * 7])
def test_a_bad_block_loses_little_more_than_itself(log, filling, caplog, capfd):
    whole, data = samples_of(log), log.read_bytes()
    caplog.clear()
    log.write_bytes(data[: len(data) // 2] + filling + data[len(data) // 2 + 3000 :])
    rest = samples_of(log)
    assert len(rest) > 0.97 * len(whole) and rest[-1]["t"] == whole[-1]["t"]
    assert "damaged" in caplog.text
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("seed", range(4))
def test_scattered_damage_gives_records_or_a_clear_refusal(log, seed):
    data, chance = bytearray(log.read_bytes()), random.Random(seed)
    for _ in range(200):
        data[chance.randrange(100, len(data))] = chance.randrange(256)
    log.write_bytes(data)
    try:
        assert len(replayed(log)) > 100
    except InputError as error:
        assert "no vehicle_attitude" in str(error)


def test_the_command_prints_only_records(profust, tmp_path):
    (tmp_path / "cut.bin").write_bytes(real_flight(LOGS[1]).read_bytes()[:500_001])
    process = profust.run("replay", "cut.bin")
    assert {record["status"] for record in json_lines(process.output())} == {"idle", "ok"}
    assert "warning: cut.bin" not in process.log()
