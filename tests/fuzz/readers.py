"""Each reader of outside input, as a function of bytes that raises only on a defect."""

import json
import math
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from monitor import InputError, Monitor
from monitor.analysis.model_file import EXAMPLES, ModelFile
from monitor.analysis.run import read_case
from monitor.config.load import load_config
from monitor.replay.runner import Replay
from monitor.service.fleet import Fleet
from tests.support import ROOT, flight

SAMPLES = [{key: round(value, 3) for key, value in each.items()} for each in flight(seconds=1.5)]
QUICK = {"status": {"settle": 0}, "forecast": {"warmup": 2}}
_FOLDER = tempfile.TemporaryDirectory(prefix="profust-fuzz-")


def _saved(data, name):
    path = Path(_FOLDER.name, name)
    path.write_bytes(data)
    return path


def _check(records):
    for record in records:
        for key, value in record.items():
            assert isinstance(value, str) or math.isfinite(value), record
            assert not key.startswith(("ppr", "forecast")) or 0 <= value <= 1, record


@cache
def _first_fleet(plant):
    return Fleet(load_config({"plant": plant} | QUICK))


def message(data):
    for plant in ("quadrotor", "multirotor"):
        fleet = _first_fleet(plant).empty_copy()
        for name in ("plain", "general"):
            fleet.receive(name, [b'{"t": -0.1, "frame": "quad-x"}'], 0)
        records = fleet.receive("plain", [data], 0)
        _check(records)
        # Beside a message that is not plain, the same one is read by the general path.
        others = fleet.receive("general", [b"", data], 0)
        assert records == [each | {"vehicle": "plain"} for each in others]
        assert not any(b"monitor failed" in payload for *_, payload in fleet.outbox.waiting)
        fleet.discard_unsent()
        received, *fates = fleet.counters.counts.values()
        assert received == sum(fates)


def csv(data):
    with suppress(InputError):
        for records in Replay(_saved(data, "flight.csv"), QUICK).run():
            _check(records)


def configuration(data):
    if b":" in data or b"\\" in data or b"reliability" in data:
        return  # it could name code to run, or a file to read
    with suppress(InputError):
        monitor = Monitor.from_config(_saved(data, "config.toml"))
        _check(monitor.update_many([each | {"v": each["z"], "a": each["z"]} for each in SAMPLES]))


def model(data):
    with suppress(InputError):
        file = ModelFile.load(str(_saved(data, "model.toml")))
        for variant in (None, *file.variants[:2]):
            read_case(file, variant, {}, "")


def _table(delimiter, clock):
    rows = [
        ["time", *list(SAMPLES[0])[1:]],
        *([clock(each["t"]), *list(each.values())[1:]] for each in SAMPLES[:6]),
    ]
    return "\n".join(delimiter.join(map(str, row)) for row in rows).encode()


def _uncommented(path):
    return b"\n".join(line for line in path.read_bytes().splitlines() if not line.startswith(b"#"))


_FLYING = {"airborne": 1, "frame": "quad-x", "roll_sp": 0} | {f"motor{k}": 0.5 for k in range(1, 5)}
SEEDS = {
    message: [
        json.dumps(SAMPLES[3]).encode(),
        json.dumps(SAMPLES[:4]).encode(),
        json.dumps([{"t": k / 9, "z": 1} | _FLYING for k in range(4)]).encode(),
        json.dumps([each | _FLYING for each in SAMPLES[:5]]).encode(),
        b'{"t":[0,0.2,0.4],"z":[1,null,1],"z_sp":{"0":1,"2":null},"mode":"RTL","message":[0,"a",0]}',
    ],
    csv: [
        _table(",", str),
        _table(";", lambda t: f"14.03.2026 09:00:0{t}"),
        b"t [ms],z (ft)\n0,1\n9,2",
    ],
    configuration: [
        *map(_uncommented, sorted((ROOT / "models" / "configs").glob("*.toml"))),
        b"plant='level-trend'\nparameters.signals.v={noise=0.1,drift=1}\nvariables.v={good=[-inf,1],limit=[-inf,2]}\n"
        b"[evaluation]\nperiod=0.1\nwindow=0.5\nstates=9\n[forecast]\nhorizon=3\nwarmup=2\nalpha=0.5",
        b"plant='linear'\nvariables.a={good=1,limit=2}\n[parameters]\nstates=['a','b']\nA=[[0,1],[-4,0]]\nQ=[0,1]\nR=[1,1]",
    ],
    model: list(map(_uncommented, EXAMPLES.values())),
}
