from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from monitor import InputError
from tests.support import assert_close, column, flight, monitored, replayed, series_config

SAMPLES = flight("fixed-fault", seconds=33)[290:]
KEYS = list(SAMPLES[0])
NOON = datetime(2026, 3, 14, 11, 59, 30, tzinfo=UTC)


def table(header=KEYS, number=repr, time=None, delimiter=",", samples=SAMPLES):
    rows = [
        [
            (time or number)(each["t"]),
            *(number(each[key]) if key in each else "" for key in KEYS[1:]),
        ]
        for each in samples
    ]
    return "".join(delimiter.join(row) + "\n" for row in [header, *rows])


def comma(value):
    return repr(value).replace(".", ",")


@pytest.fixture
def replay(tmp_path):
    def run(content, config=None, name="flight.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return replayed(path, config)

    return run


CLEAN = table()
HEADER, BODY = CLEAN.split("\n", 1)
AS_PEOPLE_SAVE_IT = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": table(delimiter="\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": table(delimiter=";"),
    "decimal commas": table(number=comma, delimiter=";"),
    "quoted decimal commas": table(number=lambda value: f'"{comma(value)}"'),
    "sep line": "sep=|\n" + table(delimiter="|"),
    "aligned with spaces": table(delimiter="   "),
    "case and spaces": table(
        [f" {key.upper().replace('T1', 'T 1')} " for key in KEYS], delimiter=" , "
    ),
    "Time": table(["Time", *KEYS[1:]]),
    "title": "Flüge, März; 2026\nDate,14/03/2026\n,,,\n".encode("cp1252") + CLEAN.encode(),
    "commented header": "# logger 1.2\n# " + CLEAN + "# end\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "header repeated": CLEAN + HEADER + "\n",
    "a column of notes": "".join(f'{line},"a, ""b""\nc"\n' for line in CLEAN.splitlines()),
    "units row": f"{HEADER}\ns,m,m,m,m/s,m/s,m/s,rad,rad,rad\n{BODY}",
    "typographic minus": table(number=lambda value: f"{value:.17e}".replace("-", "−", value < 0)),
    "bracketed negatives": table(number=lambda value: f"({-value})" if value < 0 else f"{value}"),
    "milliseconds": table(["time [ms]", *KEYS[1:]], time=lambda t: f'"{round(t * 1000):,}"'),
    "zeros after a power cut": CLEAN + "\0" * 100,
}


@pytest.mark.parametrize("kind", AS_PEOPLE_SAVE_IT)
def test_same_records_as_the_samples_themselves(replay, caplog, kind):
    assert replay(AS_PEOPLE_SAVE_IT[kind]) == monitored(SAMPLES)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    "write",
    [
        lambda at: at.isoformat(),
        lambda at: at.astimezone(timezone(timedelta(hours=-5))).isoformat(),
        lambda at: f"{at:%Y-%m-%d %H:%M:%S.%f}",
        lambda at: f"{at:%Y%m%dT%H:%M:%S.%f}Z",
        lambda at: f"{at:%d.%m.%Y %H:%M:%S,%f}",
        lambda at: f"{at:%d/%m/%y %H:%M:%S.%f}",
        lambda at: f"{at:%m/%d/%Y %I:%M:%S.%f %p}",
        lambda at: f"{at:%d-%b-%Y %H:%M:%S.%f}",
        lambda at: f"{at.timestamp()}",
    ],
)
def test_date_times_as_the_clock(replay, write):
    text = table(
        ["Timestamp", *KEYS[1:]], time=lambda t: write(NOON + timedelta(0, t)), delimiter=";"
    )
    records = replay(text)
    assert records[0]["t"] == NOON.timestamp() + 29
    back = [record | {"t": round(record["t"] - NOON.timestamp(), 3)} for record in records]
    assert_close(back, monitored(SAMPLES), 1e-9)


@pytest.mark.parametrize(
    ("text", "csv", "times"),
    [
        ("time,v\n23:59:59.5,0\n00:00:00.5,0\n", {}, [86399.5, 86400.5]),
        ("time,v\n59:59.5,0\n00:00.5,0\n", {}, [3599.5, 3600.5]),
        ("Date,Time,v\n1970-01-02,00:01,0\n1970-01-03,00:01,0\n", {}, [86460, 172860]),
        ("date,v\n02/01/1970,0\n13/01/1970,0\n", {}, [86400, 12 * 86400]),
        ("date,v\n02/01/1970,0\n", {"time_format": "%m/%d/%Y"}, [31 * 86400]),
        ("t;v\n1.234;0\n", {"decimal": ","}, [1234]),
        ("t;v\n1.234;0\n2.000,5;0\n", {}, [1234, 2000.5]),
        ("t;v\n1 234,5;0\n", {}, [1234.5]),
    ],
)
def test_clocks_and_marks(replay, text, csv, times):
    assert list(column(replay(text, series_config(csv=csv)), "t")) == times


def test_empty_and_unknown_cells_are_missing_values(replay):
    thinned = [
        {key: each[key] for key in KEYS if key != "roll" or step % 3}
        for step, each in enumerate(SAMPLES)
    ]
    text = table(samples=thinned)
    assert replay(text) == replay(text.replace(",,", ",#N/A,")) == monitored(thinned)


def test_names_units_and_scales_from_the_configuration(replay):
    theirs = [
        each
        | {"t": each["t"] * 1e6, "roll": np.degrees(each["roll"]), "z": (100 - each["z"]) / 0.3048}
        for each in SAMPLES
    ]
    names = {"t": "TimeUS", "roll": "ATT.Roll", "z": "Down (ft)"}
    columns = {
        "t": {"name": "TimeUS", "unit": "us"},
        "roll": {"name": "att.roll", "unit": "deg"},
        "z": {"name": "Down", "unit": "ft", "scale": -1, "offset": 100 / 0.3048},
    }
    text = table([names.get(key, key) for key in KEYS], number=str, samples=theirs)
    assert_close(replay(text, {"columns": columns}), monitored(SAMPLES), 1e-9)
    assert replay(CLEAN, {"columns": columns}) == monitored(SAMPLES)


def test_a_headings_unit_converts_only_what_is_defined_in_si(replay):
    assert replay("t,roll (°),z [cm]\n0,90,50\n")[0]["est_roll"] == pytest.approx(np.pi / 2, 1e-3)
    assert replay("t,v (hPa)\n0,1013\n", series_config())[0]["est_v"] == pytest.approx(1013)


def test_a_signal_called_T_is_not_the_time(replay):
    config = {"plant": "level-trend", "parameters": {"signals": {"T": {"noise": 0.1}}}}
    record = replay("Time,T\n5,300\n", config | {"variables": {"T": {"good": 1, "limit": 2}}})[0]
    assert (record["t"], record["est_T"]) == (5, pytest.approx(300))


def test_bad_cells_and_rows_are_named_and_cost_nothing_else(replay, caplog):
    text = "t,v,w\n0,1,0\n1,ERR,0\n2,1,0,7\nsoon,1,0\n3,1,0\n4,1"
    assert list(column(replay(text, series_config()), "t")) == [0, 1, 3]
    for complaint in ("3: 'ERR' in column 'v'", "4: it has 4 cells", "5: 'soon'", "7: cut off"):
        assert f"flight.csv: line {complaint}" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t;z\n1,234;5\n", "line 2: '1,234' could have decimals or thousands.*csv.decimal"),
        ("t;z\n0,1;5\n0,2;5.5\n", "line 3: '5.5' has a decimal point"),
        ("t,z\n0,1,9,5\n", "line 2: .*decimal commas need quotes"),
        ("time,z\n01/02/2026 10:00,5\n", "line 2: .* day or the month first.*csv.time_format"),
        ("timestamp,z\n120000,5\n", "could be in any unit; set columns.t"),
        ("t,z,z\n0,1,2\n", "line 1: columns 2 and 3 could both be 'z'"),
        ("t,z (furlong)\n0,1\n", "'furlong' of column .* is unknown"),
        ("clock,z\n0,1\n", "no column is the time .*'clock', 'z'"),
        ("t,height\n0,1\n", "no column is one of the plant's signals"),
        ("t,x\n0,1\n", "no sample tells of roll"),
        ("0,1\n1,1\n", "no header row"),
        ('t,z,note\n0,1,"open\n1,1,b\n2,1,c\n', "line 2: a quote is opened and never closed"),
        ("t,z\n3,1\n2,1\n1,1\n", "sort it by time"),
        ("t,z\n", "no rows of data"),
        ("", "the file is empty"),
        (b"\xd0\xcf\x11\xe0", "save it as CSV"),
        (bytes(range(256)), "neither text nor a ULog"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(replay, content, message):
    with pytest.raises(InputError, match=f"flight.csv: .*{message}"):
        replay(content)
