"""Reading in blocks gives what reading line by line does: samples, line numbers and messages."""

import json
import random

import pytest

from monitor import InputError
from monitor.config.load import load_config
from monitor.files import csv_table, jsonl
from monitor.files.csv_blocks import BlockReader
from monitor.files.formats import open_samples
from monitor.io.lines import MAX_LINE_LENGTH
from monitor.io.source import Block, Problems
from tests.support import replayed

PLAIN = load_config("quadrotor")
MAPPED = load_config({"columns": {"roll": {"unit": "deg"}, "z": {"scale": 0.001, "offset": 2}}})
ODD_CELLS = [
    *("", " ", "nan", "-inf", "1e999", "-0", "+.5", "5.", " 7 ", "\xa07", "1_0", "0x10", "1d3"),
    *("１２", "1,5", "1.5", "1.234,5", "true", "n/a", "(3)", "t", " t ", "#", "b", "'a", "1e15"),
    *('"4"', '"two\nlines"', '"a\n\n\n\n\nb"', '"', "\0", "3\x1a", "3\x0c", "3\u2028", ";", "\t"),
]
ODD_LINES = [
    *("", " ", "3", "null", "[", "{", "[]", "{}", '{"t": 1}{"t": 2}', '{"t":\n1}', '{"z": NaN}'),
    *('[{"t": 1}, 2]', '{"t": "2026-03-14T12:00:00Z"}', '{"t": 1, "roll": 9, "recording": 1}'),
    *('{"t": 1, "z": 1e999}', '{"t": 1, "note": "\u2028"}', '{"t": 1, "z": "high"}', "\0"),
]


class Notes(Problems):
    def __init__(self, heard):
        self.heard = heard

    def report(self, line, text):
        self.heard.append((line, text))


def everything_read(path, config):
    """Samples, faults and any refusal, in order. They are text, so that NaN equals NaN."""
    heard = []
    try:
        with open_samples(path, path.suffix[1:], config, Notes(heard)) as source:
            for line, sample in source.samples:
                heard.append((line, json.dumps(sample, sort_keys=True)))
    except InputError as error:
        heard.append(str(error))
    return heard


def spoilt_table(chance):
    delimiter, decimal = chance.choice([",.", ";.", ";,", "\t.", "\t,", "|."])
    header = ["t", *chance.sample(["z", "roll [deg]", "airborne", "vehicle", "note"], 4), "pitch"]
    rows = [header]
    for step in range(40):
        numbers = {name: repr(chance.uniform(-9, 9)) for name in header} | {"t": repr(step / 10)}
        cells = numbers | {"vehicle": "a", "note": "fine"}
        rows.append([cells[name].replace(".", decimal) for name in header])
    for row in chance.sample(rows[1:], chance.randrange(5)):
        row[chance.randrange(len(row))] = chance.choice(["", chance.choice(ODD_CELLS)])
    for _ in range(chance.randrange(3)):
        odd = [[], header, ["# a remark"], rows[1][:3], [*rows[1], ""], [*rows[1], "1"]]
        rows.insert(chance.randrange(1, len(rows)), chance.choice(odd))
    return "".join(delimiter.join(row) + "\n" for row in rows)


def spoilt_lines(chance):
    lines = [json.dumps({"t": step / 10, "z": chance.random(), "roll": 1}) for step in range(40)]
    for _ in range(chance.randrange(4)):
        lines.insert(chance.randrange(len(lines)), chance.choice(ODD_LINES))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("name", "spoilt", "reader", "fast_path"),
    [
        ("flight.csv", spoilt_table, csv_table, (BlockReader, "read")),
        ("flight.jsonl", spoilt_lines, jsonl, (jsonl, "_decode_strictly")),
    ],
    ids=["csv", "jsonl"],
)
def test_the_fast_and_the_careful_path_agree(tmp_path, name, spoilt, reader, fast_path):
    path = tmp_path / name
    for seed in range(300):
        chance = random.Random(seed)
        text, config = spoilt(chance), chance.choice([PLAIN, MAPPED])
        path.write_text(text[: chance.choice([None, None, -1, -25])], "utf-8")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(*fast_path, lambda *_: None)
            careful = everything_read(path, config)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(reader, "_BLOCK_SIZE", chance.choice([1, 100, 400, 10_000]))
            assert everything_read(path, config) == careful, seed


@pytest.mark.parametrize(
    "text",
    ["t,z,vehicle\n0,1.5,test\n1,2,test\n", "t;z\n0;1,5\n1;2\n", "t,z,roll\n0,,1\n1,2,\n"],
    ids=["a vehicle", "decimal commas", "empty cells"],
)
def test_clean_rows_come_as_one_block(tmp_path, text):
    (path := tmp_path / "flight.csv").write_text(text)
    with open_samples(path, "csv", PLAIN, Problems(path.name)) as source:
        [(line, block)] = source.parts
    assert line == 2 and isinstance(block, Block) and len(block.table) == 2


def test_a_bad_time_in_a_block_is_named_and_loses_no_other_row(tmp_path, caplog):
    rows = ["t,z\n", *(f"{step / 10},10\n" for step in range(50))]
    (clean := tmp_path / "clean.csv").write_text("".join(rows))
    (spoilt := tmp_path / "spoilt.csv").write_text("".join([*rows[:20], "1e15,10\n", *rows[20:]]))
    assert replayed(spoilt) == replayed(clean)
    assert "line 21: 't' must be a time in seconds" in caplog.text


def test_a_block_of_a_bad_vehicle_is_refused_by_line(tmp_path, caplog):
    (path := tmp_path / "flight.csv").write_text("t,z,vehicle\n0,1,=a\n1,1,=a\n")
    with pytest.raises(InputError, match="line 2: '=a' is not a valid vehicle id"):
        replayed(path)
    assert "line 3: '=a'" in caplog.text


@pytest.mark.parametrize(
    ("name", "head", "line"),
    [("a.csv", "t,z,note\n", "0,1.5,{}\n"), ("a.jsonl", "\n", '{{"t": 0, "note": "{}"}}\n')],
)
def test_an_endless_line_is_named(tmp_path, name, head, line):
    (path := tmp_path / name).write_text(
        head + line.format("") * 30_000 + line.format("x" * MAX_LINE_LENGTH)
    )
    assert everything_read(path, PLAIN)[-1] == "line 30002 is over 4 MB long"
