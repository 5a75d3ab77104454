"""Tables in which each series has a block of rows, as Grafana exports them."""

import math
import tomllib
import tracemalloc
from datetime import UTC, datetime

import pytest

from monitor.calibration.calibrate import calibrate
from monitor.files import external_sort
from tests.support import monitored, replayed, series_config

CONFIG = series_config() | {"parameters": {"signals": {name: {"noise": 0.2} for name in "vw"}}}
START = datetime(2026, 5, 22, 23, 55, tzinfo=UTC).timestamp()
# They differ in length, and only the first begins before midnight.
SERIES = {
    name: [(START + 5 * step, round(size * math.sin(step * step), 2)) for step in steps]
    for name, size, steps in (("v", 0.2, range(150)), ("w", 0.3, range(70, 170)))
}


def written(time_format):
    return lambda t: datetime.fromtimestamp(t, UTC).strftime(time_format)


ISO = written("%Y-%m-%dT%H:%M:%S+00:00")


def table(tmp_path, header="Series;Time;Value", row="{};{};{}", time=ISO, series=SERIES):
    rows = (row.format(name, time(t), value) for name in series for t, value in series[name])
    (path := tmp_path / "export.csv").write_text("\n".join([header, *rows, ""]))
    return path


def expected(shift=0.0, **others):
    samples = {}
    for name, readings in SERIES.items():
        for t, value in readings:
            samples.setdefault(t, {"t": t + shift})[name] = value
    return [each | others for each in monitored(list(samples.values()), **CONFIG)]


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"header": "sep=;\nSeries;Time;Value"},
        {"header": '"Series";"Time";"Value"', "row": '"{}";"{}";{}'},
        {"header": "sep=,\nSeries,Time,Value", "row": "{},{},{}"},
        {"header": "time\tvalue\tseries name", "row": "{1}\t{2}\t{0}"},
        {"time": written("%d.%m.%Y %H:%M:%S")},
        {"time": lambda t: round(t * 1000)},
        {"series": {name: readings[::-1] for name, readings in SERIES.items()}},
        {"series": SERIES | {"w": [(START, "null"), *SERIES["w"]], "other": [(START, 7)]}},
    ],
)
def test_each_series_is_a_signal(tmp_path, variant):
    assert replayed(table(tmp_path, **variant), CONFIG) == expected()


def test_each_series_passes_midnight_by_itself(tmp_path):
    series = {"other": [(START, 1), (START + 600, 1)]} | SERIES
    records = replayed(table(tmp_path, time=written("%H:%M:%S"), series=series), CONFIG)
    assert records == expected(shift=START % 86400 - START)


def test_each_device_may_have_its_own_blocks(tmp_path):
    series = {f"{host};{name}": SERIES[name] for host in "ab" for name in SERIES}
    records = replayed(table(tmp_path, "Host;Series;Time;Value", series=series), CONFIG)
    for host in "ab":
        assert [each for each in records if each["vehicle"] == host] == expected(vehicle=host)


def test_calibrate_names_a_signal_after_each_series(tmp_path):
    series = {'"Pump; flow (l/min)"': SERIES["v"], '"load{host=""a""}"': SERIES["w"]}
    path = table(tmp_path, series=series)
    config = tomllib.loads(calibrate([path]))
    assert list(config["variables"]) == ["pump_flow", "load_host_a"]
    assert {"ppr_pump_flow", "ppr_load_host_a"} <= replayed(path, config)[100].keys()


def test_a_row_that_is_spelt_otherwise_stays_in_its_series(tmp_path):
    path = table(tmp_path)
    config = tomllib.loads(calibrate([path]))
    lines = path.read_text().splitlines()
    lines[50] = lines[50].upper()
    path.write_text("\n".join(lines))
    assert tomllib.loads(calibrate([path])) == config
    assert replayed(path, CONFIG) == expected()


def test_long_series_are_sorted_through_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(external_sort, "_RUN", 125)  # two whole runs
    assert replayed(table(tmp_path), CONFIG) == expected()


def test_sorting_is_stable_and_holds_few_of_the_rows(monkeypatch):
    monkeypatch.setattr(external_sort, "_RUN", 2000)
    count, last = 0, (-1, -1)
    tracemalloc.start()
    try:
        rows = ((number % 9000, number) for number in range(45_000))
        for row in external_sort.sorted_externally(rows, lambda row: row[0]):
            assert row > last
            count, last = count + 1, row
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 45_000 and peak < 1.5e6  # all of them take 5 MB
