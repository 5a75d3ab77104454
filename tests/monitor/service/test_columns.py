"""A message of columns must give the records of the same samples sent as rows."""

import asyncio
import json
import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft7Validator

from monitor.config.load import load_config
from monitor.io.json_text import encode
from monitor.io.sample_columns import as_columns
from monitor.service import forwarder
from monitor.service.broker import Broker
from monitor.service.fleet import Fleet
from monitor.service.messages import count_samples, read_message
from monitor.service.recorder import Recorder
from monitor.web.commands import Commands
from monitor.web.overview import Overview
from monitor.web.subscriber import Subscriber
from tests.brokers import Mosquitto, Peer
from tests.monitor.service.test_asyncapi import DOCUMENT
from tests.support import (
    PATIENCE,
    flight,
    json_lines,
    monitored,
    multirotor_flight,
    real_flight,
    recorded,
    replayed,
    samples_of,
    series_config,
    wait_until,
)

SAMPLES = flight(seconds=4)
SCHEMA = Draft7Validator(
    {"$ref": "#/components/schemas/samples", "components": DOCUMENT["components"]}
)


def dense(samples, gap=None):
    keys = dict.fromkeys(key for each in samples for key in each)
    return {key: [each.get(key, gap) for each in samples] for key in keys}


def received(*messages, config="quadrotor", recorder=None):
    """The records and the counts of a new fleet that is given these messages at once."""
    fleet = Fleet(load_config(config), recorder)
    payloads = [each if isinstance(each, bytes) else json.dumps(each).encode() for each in messages]
    return fleet.receive("default", payloads, now=0), fleet.counters.counts


def sparse_flight():
    """As the bridge gives it: motors apart from attitude, texts, and withdrawn setpoints."""
    samples = []
    for step, each in enumerate(multirotor_flight(duration=12)):
        motors = {key: each.pop(key) for key in list(each) if key.startswith("motor")}
        texts = {"message": "again"} if step % 40 in (3, 4) else {}
        mode = {"mode": "RTL" if step > 100 else "LOITER"} if step % 20 == 1 else {}
        withdrawn = {"roll_sp": math.nan} if 120 < step < 150 else {}
        samples += [each | texts | withdrawn, {"t": each["t"]} | motors | mode]
    return samples


def test_rows_and_columns_may_alternate():
    messages = (SAMPLES[:7], dense(SAMPLES[7:20]), {"t": []}, SAMPLES[20], dense(SAMPLES[21:]))
    assert received(*messages) == received(SAMPLES)
    assert received(SAMPLES)[0] == monitored(SAMPLES)


@pytest.mark.parametrize("gap", [None, math.nan])
def test_a_gap_holds_a_setpoint_and_a_sparse_null_withdraws_it(gap):
    config = series_config(band={"good": 1.0, "limit": 2.0, "setpoint": "streamed"})
    columns = {"t": [step / 10 for step in range(40)], "v": [5.0, gap] * 20}
    held, _ = received(columns | {"v_sp": [5.0, *[gap] * 39]}, config=config)
    assert all("ppr_v" in each for each in held[1:])
    withdrawn, _ = received(columns | {"v_sp": {"0": 5.0, "20": gap}}, config=config)
    assert withdrawn[:20] == held[:20]
    assert not any("ppr_v" in each for each in withdrawn[22:])


def test_a_single_text_goes_with_the_first_sample():
    samples = [{"t": step / 10, "roll": 0} for step in range(10)]
    texts = {"mode": "RTL", "message": "hello", "frame": "hexa-x"}
    records, _ = received(dense(samples) | texts, config="multirotor")
    assert records == monitored([samples[0] | texts, *samples[1:]], plant="multirotor")
    assert [each["message"] for each in records if "message" in each] == ["hello"]


NUMBERS = st.floats(-1, 1) | st.sampled_from([None, True, 3, 10**400, 1e300, math.inf, math.nan])
CELLS = NUMBERS | NUMBERS | NUMBERS | st.sampled_from(["1.5", "RTL", [1], {}])
KEYS = ("roll", "roll_sp", "z", "motor1", "airborne", "voltage", "mode", "message", "unread")


@given(
    st.lists(st.dictionaries(st.sampled_from(KEYS), CELLS, max_size=3), min_size=1, max_size=12),
    st.sampled_from([{}, {}, {}, {"t": True}, {"t": None}, {"t": "1"}, {"t": 1e12}, {"t": 0}]),
)
def test_any_samples_survive_as_columns_and_a_bad_cell_costs_what_it_does_in_rows(rows, last):
    rows = [{"t": step / 5} | each for step, each in enumerate(rows)]
    rows[-1] |= last
    config = {"plant": "multirotor", "status": {"settle": 0}}
    columns = json.dumps(as_columns(rows)).encode()
    assert received(columns, config=config) == received(rows, config=config)


def test_a_bad_cell_is_named_and_costs_one_sample(caplog):
    columns = dense(SAMPLES)
    columns["roll"][5] = "0.1"
    records, counts = received(columns)
    assert records == monitored(SAMPLES[:5] + SAMPLES[6:])
    assert (counts["rejected"], counts["processed"]) == (1, 40)
    assert "'roll' must be a number, not '0.1'" in caplog.text


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"roll": [0, 0]}, "column 'roll' has length 2, and 't' has 41"),
        ({"mode": ["RTL"]}, "column 'mode' has length 1, and 't' has 41"),
        ({"z_sp": 10}, "'z_sp' must be a column, as 't' is, not 10"),
        ({"roll": "level"}, "'roll' must be a column, as 't' is, not 'level'"),
        ({"roll": {"41": 0}}, "column 'roll' has the index '41', and 't' has length 41"),
        ({"roll": {"-1": 0}}, "column 'roll' has the index '-1'"),
    ],
)
def test_a_column_of_the_wrong_shape_is_named_live_and_in_a_file(tmp_path, caplog, change, why):
    later = [each | {"t": each["t"] + 9} for each in SAMPLES]
    records, counts = received(dense(later) | change, SAMPLES)
    assert records == monitored(SAMPLES)
    assert (counts["received"], counts["rejected"]) == (82, 41)
    assert f"rejected from default: {why}" in caplog.text
    assert replayed(recorded(tmp_path / "a.jsonl", [dense(later) | change, SAMPLES])) == records
    assert f"line 1: {why}" in caplog.text


def test_other_keys_are_ignored_in_columns_and_a_row_may_have_a_list(tmp_path):
    others = {"position": [1, 2, 3], "tags": {"t": [1]}, "serial": 7, "mode": None}
    for messages in ([dense(SAMPLES) | others], [each | others for each in SAMPLES]):
        assert received(*messages) == received(SAMPLES)
        assert replayed(recorded(tmp_path / "a.jsonl", messages)) == monitored(SAMPLES)


def test_the_limits_hold(caplog):
    def nested(levels):
        return dense(SAMPLES) | {"other": json.loads("[" * (levels - 1) + "]" * (levels - 1))}

    assert received(nested(16))[1]["processed"] == 41
    assert received(nested(17))[1]["rejected"] == 41
    assert received({"t": list(range(10_000))})[1]["processed"] == 10_000
    assert received({"t": list(range(10_001))})[1]["rejected"] == 10_001
    assert received(dense(SAMPLES) | {"other": "x" * (1 << 20)})[1]["rejected"] == 41
    for why in ("nested over 16 deep", "over 10000 samples", "over 1 MiB"):
        assert why in caplog.text


@pytest.mark.parametrize("indent", [None, 1])
def test_samples_are_counted_without_decoding(indent):
    for message in (SAMPLES, dense(SAMPLES), dict(reversed(dense(SAMPLES).items()))):
        assert count_samples(json.dumps(message, indent=indent).encode()) == 41


def test_a_recording_has_a_line_for_each_good_sample(tmp_path):
    columns = dense(SAMPLES) | {"note": {"2": "kept"}, "x" * 999: [0] * 41}
    columns["z"][5] = "bad"
    recorder = Recorder(path := tmp_path / "a.jsonl", SAMPLES[0])
    records, _ = received(columns, recorder=recorder)
    recorder.close()
    good = [*SAMPLES[:2], SAMPLES[2] | {"note": "kept"}, *SAMPLES[3:5], *SAMPLES[6:]]
    stamp = {"vehicle": "default", "recording": 1}
    assert json_lines(path.read_text()) == [each | stamp for each in good]
    assert replayed(path) == records


def test_the_dashboard_has_the_same_motor_commands():
    config, plotted = load_config("multirotor"), []
    for message in (sparse_flight(), as_columns(sparse_flight())):
        commands = Commands(config)
        commands.take(read_message(encode(message), config.sample_keys))
        plotted.append(commands.since(0))
    assert plotted[0] == plotted[1]
    assert len(plotted[0]["columns"]["motor1"]) > 50


async def test_a_subscribing_dashboard_reads_columns(broker, peer):
    config = load_config("multirotor")
    overview = Overview(config)
    overview.take("a", "status", {"status": "ok", "status_code": 0})
    running = asyncio.create_task(Subscriber(Broker.from_url(broker.url), config, overview).run())
    async with asyncio.timeout(PATIENCE):
        while not (commands := overview.vehicle("a")["commands"]):  # which opens its page
            peer.publish("a/samples", {"t": [0, 1, 2], "motor1": [0.5, None, 0.7]})
            await asyncio.sleep(0.1)
    running.cancel()
    with suppress(asyncio.CancelledError):
        await running
    assert commands["columns"] == {"t": [0, 2], "motor1": [0.5, 0.7]}


def test_a_files_columns_are_mapped_and_may_name_their_vehicle(tmp_path):
    columns = dense(SAMPLES, math.nan) | {"vehicle": "uav"}
    columns["time_ms"] = [round(1000 * t) for t in columns.pop("t")]
    records = replayed(recorded(tmp_path / "a.jsonl", [columns]))
    assert records == [each | {"vehicle": "uav"} for each in monitored(SAMPLES)]


def test_a_real_flight_is_no_longer_as_columns_and_gives_the_same_records():
    samples = samples_of(real_flight("arducopter-five-flights.tlog"))
    batches = [samples[start : start + 500] for start in range(0, len(samples), 500)]
    rows, columns = list(map(encode, batches)), [encode(as_columns(each)) for each in batches]
    assert received(*columns, config="multirotor") == received(*rows, config="multirotor")
    assert sum(map(len, columns)) < sum(map(len, rows))


async def forward(broker, samples, wait=0.0, **options):
    """The messages of a bridge that reaches its broker `wait` seconds after it has the samples."""
    bridge = forwarder.Forwarder(Broker.from_url(broker.url), "profust", **options)
    with Peer(broker, levels=["+/samples"]) as peer:
        for sample in samples:
            bridge.put("default", sample)
        await asyncio.sleep(wait)
        running = asyncio.create_task(bridge.run())
        async with asyncio.timeout(PATIENCE):
            while bridge.published < len(samples):
                await asyncio.sleep(0.01)
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running
        peer.publish("end/samples", b"[]")
        wait_until(lambda: peer.messages("end/samples"), "all that was sent")
        return peer.heard("default/samples")


async def test_a_backlog_goes_as_columns_to_the_service_and_its_recording(
    profust, broker, peer, serve
):
    service = serve("--config", "multirotor", "--record", "recorded.jsonl")
    samples = sparse_flight()
    [message] = await forward(broker, samples, wait=2.1)
    assert len(message["t"]) == len(samples)
    SCHEMA.validate(message)
    expected = monitored(samples, plant="multirotor")
    assert any("ppr_roll" not in each for each in expected if 7 < each["t"] < 7.5)
    assert peer.await_count("default/health", len(expected)) == expected
    peer.await_message("_monitors/m/counts", received=len(samples), processed=len(samples))
    service.terminate()
    assert service.wait(PATIENCE) == 0
    assert replayed(profust.folder / "recorded.jsonl") == expected


@pytest.mark.parametrize(
    ("age", "count", "rows_only"), [(2 * PATIENCE, 400, False), (0, 49, False), (0, 400, True)]
)
async def test_the_bridge_otherwise_sends_rows(monkeypatch, age, count, rows_only):
    monkeypatch.setattr(forwarder, "_BACKLOG_AGE", age)
    samples = [{"t": step, "roll": 0} for step in range(count)]
    with Mosquitto() as broker:
        assert await forward(broker, samples, rows_only=rows_only) == [samples]


def test_the_schema_tells_columns_from_rows():
    assert SCHEMA.is_valid(dense(SAMPLES) | {"z_sp": {"3": None}, "frame": "quad-x"})
    for bad in ({"z_sp": 10}, {"roll": ["x"]}, {"roll": {"first": 1}}, {"t": 0}):
        assert not SCHEMA.is_valid(dense(SAMPLES) | bad)
