import math

import numpy as np
import pytest

from monitor.autopilots.px4 import merge
from monitor.autopilots.px4.topics import Series, Text
from monitor.autopilots.repeater import Repeater, due_rows
from tests.monitor.autopilots.logs import as_json


def series(key, *messages):
    times, values = np.array(messages).T
    return Series(times * 1e6, (key,), values[:, np.newaxis])


@pytest.mark.parametrize("block_rows", [2, 100])
def test_series_merge_into_a_sample_for_each_time(monkeypatch, block_rows):
    monkeypatch.setattr(merge, "_BLOCK_ROWS", block_rows)
    signals = [
        series("z", (0, 9), (1, 1), (1.5, 2), (1.5, 3), (2.5, math.nan), (99, 9)),
        series("motor1", (2.5, 0.5)),
    ]
    airborne = series("airborne", (1.25, 1), (1.75, 1))
    slow = [series("voltage", (1.3, 16), (1.4, 15), (2.75, 14))]
    texts = [
        Text(2.5e6, "frame", "quad-x"),
        Text(1.1e6, "message", "a"),
        Text(1.2e6, "message", "b"),
    ]
    source = merge.merge(signals, slow, airborne, (1e6, 3e6), texts)
    assert [as_json(sample) for _, sample in source.samples] == [
        {"t": 1, "z": 1, "airborne": 0},
        {"t": 1.25, "airborne": 1, "message": "a; b"},
        {"t": 1.5, "z": 3, "voltage": 15},
        {"t": 2.5, "z": None, "motor1": 0.5, "airborne": 1, "frame": "quad-x"},
    ]
    assert source.progress() == 1


def test_a_table_repeats_a_value_when_a_stream_would():
    chance, repeater = np.random.default_rng(0), Repeater()
    times = np.cumsum(chance.choice([1, 1, 1, 2, 15], 2000)) / 10
    flying = np.cumsum(chance.random(2000) < 0.02) % 2
    samples = [
        repeater.add({"t": t}, each, None, {}) for t, each in zip(times, flying, strict=True)
    ]
    assert due_rows(times, flying) == [row for row, each in enumerate(samples) if len(each) > 1]
