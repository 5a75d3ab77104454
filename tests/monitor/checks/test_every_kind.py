"""What the checks of every registered kind must do, in every vehicle class, and a user's too.

Each kind is tried on a flight in which it finds something. A new kind needs no entry here if a ramp
across the valid range of its signals brings that about.
"""

import functools
import json
import math
import random

import msgspec
import numpy as np
import pytest

from monitor import Check, Debounce, Index, LowPass, Monitor
from monitor.config.load import load_config
from monitor.config.vehicle_classes import KINDS, VEHICLE_CLASSES
from monitor.core.causes import findings_of
from sim.flight import fly
from sim.scenario import Scenario
from tests.monitor.service.test_checkpoint import resumed, saved_after
from tests.support import column, monitored, series_config

ONSET, DURATION = 12.0, 26.0
LIFTED = {"sensor_faults": [{"kind": "bias", "signals": ["z"], "bias": 9.0, "start": ONSET}]}
FAULTS = {
    "tracking": LIFTED,
    "model": LIFTED,
    "rotor": {"rotor_faults": [{"rotors": [2], "effectiveness": 0.6, "start": ONSET}]},
    "thrust": {"aircraft_faults": [{"kind": "battery", "start": 0.0, "size": 1.0}]},
    "battery": {"aircraft_faults": [{"kind": "battery", "start": 0.0, "size": 60.0}]},
    "navigation": {"aircraft_faults": [{"kind": "gps-glitch", "start": ONSET}]},
    "sensor": {"sensor_faults": [{"kind": "freeze", "signals": ["z"], "start": ONSET}]},
    "data": {"sensor_faults": [{"kind": "dropout", "signals": ["z"], "start": ONSET}]},
    **{
        name: {"aircraft_faults": [{"kind": name, "start": ONSET}]}
        for name in ("vibration", "compass", "oscillation", "link")
    },
}
# What the simulator cannot fly is laid on its samples, from the onset.
OVERLAYS = {
    "phase": {"airborne": 0},
    "fall": {"roll": 3.0},
    "thrust": {"motor1": 1.0, "lift1": 100.0},
}
SETTINGS = {"life": {"warning_within": 20.0}}
RAMPS = {"life": {"z": (10.0, 16.0)}}


class Heat(Check):
    signals, saved, inspect = ("heat",), ("smoothed", "is_hot"), "the fan"

    def __init__(self):
        self.smoothed, self.is_hot = LowPass(1.0), Debounce(1.0, 2.0)
        self.indices = [Index("ppr_heat")]

    def observe(self, sample):
        if (heat := sample.get("heat")) is not None:
            self.smoothed.update(heat, sample.dt)

    def assess(self, assessment):
        self.indices[0].value = min(max(1 - self.smoothed.value, 0), 1)
        if self.is_hot.update(self.smoothed.value > 0.5, assessment.t):
            assessment.warn("hot")


def _configs():
    for plant, vehicle_class in VEHICLE_CLASSES.items():
        for kind in vehicle_class.kinds:
            yield f"{plant}-{kind.name}", {"plant": plant}
    for kind in KINDS.values():
        if kind.is_optional:
            signals = {name: {"noise": 0.05, "drift": 1.0} for name in ("z", "vz")}
            band = {"variables": {"z": {"setpoint": 10.0, "good": 5.0, "limit": 9.0}}}
            settings = {"parameters": {"signals": signals}, kind.table_name: {"enabled": True}}
            settings[kind.table_name] |= SETTINGS.get(kind.name, {})
            yield f"any-{kind.name}", series_config() | band | settings
    yield "multirotor-heat", {"plant": "multirotor", "checks": {"heat": {"check": Heat}}}


CONFIGS = dict(_configs())


@functools.cache
def _flight(case):
    plant, name = case.split("-")
    tables = {"duration": DURATION, "telemetry": True} | FAULTS.get(name, {})
    if plant != "quadrotor":
        tables |= {"multirotor": {}, "step": 0.05}
    ramps = {"heat": (0.0, 1.0)}
    if name in KINDS and name not in FAULTS and name not in OVERLAYS:
        ramps = {key: spec.valid for spec in KINDS[name].signals for key in spec.names[:4]}
    ramps |= RAMPS.get(name, {})
    samples = list(fly(msgspec.convert(tables, Scenario), 1))
    for sample in samples:
        for key, (low, high) in ramps.items():
            sample[key] = float(
                np.interp(sample["t"], (ONSET, DURATION), (max(low, 0), min(high, 1e3)))
            )
        if sample["t"] >= ONSET:
            sample |= OVERLAYS.get(name, {})
    return samples


class Case:
    def __init__(self, name):
        self.settings, self.samples = CONFIGS[name], [dict(each) for each in _flight(name)]
        self.config = load_config(self.settings)
        self.kind = next(each for each in self.config.kinds if each.name == name.split("-")[1])
        given = {key for sample in self.samples for key in sample}
        self.signals = [key for key in self.config.sample_keys[1:] if key in given]

    def records(self, samples=None):
        return monitored(self.samples if samples is None else samples, **self.settings)

    def is_found(self, record):
        return self.kind.name in record.get("cause_kinds", "").split(",")

    def assert_well_formed(self, records):
        assert records
        for record in records:
            assert record.keys() <= set(self.config.record_keys)
            json.dumps(record, allow_nan=False)
            pprs = [record[key] for key in self.config.ppr_keys if key in record]
            assert all(0 <= each <= 1 for each in pprs)
            assert record.get("ppr_overall") == min(pprs, default=None)
            assert (record["status"] == "ok") != bool(record.get("cause"))
            if findings := findings_of(record):
                assert findings.keys() <= {each.name for each in self.config.kinds}
                assert record["status"] in {status for status, _ in findings.values()}


@pytest.fixture(params=CONFIGS)
def case(request):
    return Case(request.param)


def test_it_finds_its_fault_and_publishes_only_what_it_declares(case):
    records = case.records()
    case.assert_well_formed(records)
    assert not any(case.is_found(each) for each in records if 2 < each["t"] < 3)
    assert any(case.is_found(each) for each in records if each["t"] > 3)
    assert case.kind.index_key is None or any(case.kind.index_key in each for each in records)


def test_its_declaration_names_only_keys_that_exist(case):
    kind, config = case.kind, case.config
    assert set(kind.keys) <= set(config.record_keys)
    known = {"", *config.record_keys, *config.sample_keys}
    assert {
        key for plot in kind.plots for line in plot.lines for key in (line.key, line.std)
    } <= known
    assert {key for figure in kind.figures for key in (figure.source, figure.requires)} <= known
    assert all(hasattr(config.settings_of(kind), plot.levels) for plot in kind.plots if plot.levels)
    assert kind.inspect or kind.name == "phase"


def test_missing_values_are_the_same_however_they_are_written(case):
    def spoilt(missing):
        chance = random.Random(1)
        # A null setpoint withdraws it, which is not the same as saying nothing.
        keys = [key for key in case.signals if not key.endswith("_sp")]
        for sample in case.samples:
            lost = [key for key in keys if key in sample and chance.random() < 0.1]
            kept = {key: value for key, value in sample.items() if key not in lost}
            yield kept | (dict.fromkeys(lost, *missing) if missing else {})

    expected = case.records(spoilt(()))
    case.assert_well_formed(expected)
    assert any(case.is_found(each) for each in expected if each["t"] > 3)
    for missing in (None, math.nan, math.inf):
        assert case.records(spoilt((missing,))) == expected


def test_wild_values_leave_its_records_well_formed(case):
    chance, wild = random.Random(2), (0.0, -1.0, 1e-300, 1e9, -1e9, 1e29, -1e29, 1e300)
    keys = case.config.sample_keys[1:]
    for sample in case.samples[::3]:
        sample |= {key: chance.choice(wild) for key in chance.sample(keys, 3)}
    case.assert_well_formed(case.records())


def test_it_is_never_ok_once_every_signal_is_missing(case):
    blank = dict.fromkeys(case.config.sample_keys[2:])
    records = case.records(each | (blank if each["t"] > 6 else {}) for each in case.samples)
    case.assert_well_formed(records)
    assert "ok" not in column(records, "status", 10)


@pytest.mark.parametrize("shift", [30.0, -1000.0], ids=["gap", "clock reset"])
def test_it_starts_again_after_a_break(case, shift):
    records = case.records(
        each | {"t": each["t"] + shift * (each["t"] > 4)} for each in case.samples
    )
    case.assert_well_formed(records)
    later = [each for each in records if not 0 <= each["t"] <= 4]
    assert later[0]["cause"].startswith("starting again")
    assert any(case.is_found(each) for each in later[15:])


def test_it_goes_on_exactly_from_a_checkpoint(case, caplog):
    records, samples = case.records(), case.samples
    found_at = next(each["t"] for each in records if each["t"] > 3 and case.is_found(each))
    found = next(i for i, each in enumerate(samples) if each["t"] >= found_at)
    for cut in (1, found // 2, found - 3, found + 2):
        later = resumed(saved_after(samples[:cut], **case.settings), samples[cut:], **case.settings)
        assert later == [each for each in records if each["t"] >= samples[cut]["t"]]
    assert "checkpoint" not in caplog.text


def test_batching_changes_nothing(case):
    records, samples = case.records(), case.samples
    one_by_one, in_columns = (Monitor.from_config(case.settings) for _ in range(2))
    assert list(filter(None, map(one_by_one.update, samples))) == records
    parts = [
        in_columns.update_arrays({key: column(part, key) for key in ("t", *case.signals)})
        for part in (samples[:7], samples[7:100], samples[100:])
    ]
    for key in ("t", "status_code", "ppr_overall", *case.kind.keys):
        np.testing.assert_array_equal(
            np.hstack([each[key] for each in parts]), column(records, key)
        )
