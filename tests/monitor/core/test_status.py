import itertools
import math

import numpy as np
import pytest

from monitor.core.findings import CAUSE_KEYS
from tests.support import column, flight, monitored, series, series_config, statuses

GOOD, POOR, FAILED = 0.0, 1.35, 3.0


def story(*stretches, **tables):
    """When each status begins, for a series that holds each (value, seconds) in turn."""
    values = [value for value, seconds in stretches for _ in range(round(10 * seconds))]
    config = series_config(noise=1e-4, drift=10, stream={"gate": math.inf}, **tables)
    records = monitored(series(values), **config)
    runs = itertools.groupby(records, lambda record: record["status"])
    return [(next(run)["t"], status) for status, run in runs]


def test_critical_needs_a_violation_that_outlasts_the_deadline():
    brief = story((GOOD, 3), (FAILED, 0.8), (GOOD, 3))
    lasting = story((GOOD, 3), (FAILED, 2), (GOOD, 3))
    assert brief == [(0, "idle"), (1, "ok"), (3, "warning"), (4.9, "ok")]
    assert lasting == [(0, "idle"), (1, "ok"), (3, "warning"), (4, "critical"), (6.1, "ok")]


def test_critical_eases_to_warning():
    assert story((FAILED, 3), (POOR, 3))[-2:] == [(2, "critical"), (4.1, "warning")]


def test_hysteresis_holds_a_warning_at_the_threshold():
    hovering = [(1.22, 2), (1.18, 2)] * 3
    assert [status for _, status in story((GOOD, 2), *hovering)] == ["idle", "ok", "warning"]
    assert len(story((GOOD, 2), *hovering, status={"hysteresis": 0})) > 6


def test_records_are_flat_and_name_a_cause_unless_ok():
    codes = {"ok": 0, "warning": 1, "critical": 2, "idle": 4}
    records = monitored(flight("fixed-fault"))
    assert statuses(records) == set(codes)
    for record in records:
        assert record["status_code"] == codes[record["status"]]
        assert ("cause" in record) == ("cause_kinds" in record) == (record["status"] != "ok")
        for key, value in record.items():
            kinds = dict.fromkeys(("vehicle", "status", *CAUSE_KEYS), str)
            assert type(value) is (kinds | {"status_code": int, "weak_rotor": int}).get(key, float)
    assert records[-1]["cause"] == "rotors 2 and 3 weak; roll outside its band"


def without(samples, keys, start=0.0, end=math.inf):
    return [
        {
            key: value
            for key, value in each.items()
            if key not in keys or not start <= each["t"] < end
        }
        for each in samples
    ]


def test_samples_with_no_signals_are_never_ok(engine):
    records = monitored([{"t": step / 10} for step in range(40)], engine=engine)
    assert statuses(records, 1) == {"stale"}
    assert records[-1].keys() == {"vehicle", "t", "status", "status_code", *CAUSE_KEYS[:3]}


def test_a_lost_sensor_is_stale_until_it_returns(engine):
    records = monitored(without(flight(seconds=15), {"z"}, 5, 10), engine=engine)
    assert statuses(records, 6.1, 9.9) == {"stale"}
    assert statuses(records, 1, 5.8) == statuses(records, 10) == {"ok"}
    assert records[40]["cause"] == "z sensor dropout"
    assert "ppr_z" not in records[40]


def test_a_lost_sensor_does_not_hide_a_failure():
    record = monitored(without(flight("fixed-fault"), {"yaw"}))[-1]
    assert (record["status"], record["cause"]) == (
        "critical",
        "rotors 2 and 3 weak; roll outside its band; no data for yaw",
    )


def test_a_state_that_no_sensor_reads_is_as_fresh_as_what_reveals_it():
    signals = {name: {"noise": 0.01} for name in "vw"}
    variables = {"v_rate": {"good": 1, "limit": 2}}
    config = series_config(parameters={"signals": signals}, variables=variables)
    records = monitored(without(series([0] * 60, w=0), {"v"}, 3), **config)
    assert statuses(records, 1, 3) == {"ok"}
    assert statuses(records, 4.1) == {"stale"}


def test_a_vague_estimate_is_not_blamed_on_the_plant():
    record = monitored(series([0] * 30), **series_config(noise=5, drift=5))[-1]
    assert record["cause"] == "v too uncertain for its band"


def test_on_the_ground_nothing_is_graded(engine):
    samples = [sample | {"airborne": sample["t"] < 35} for sample in flight("fixed-fault")[290:400]]
    records = monitored(samples, engine=engine)
    assert statuses(records, 34, 34.9) == {"critical"}
    assert statuses(records, 35) == {"idle"}
    assert "est_z" in records[-1] and "ppr" not in records[-1]


LEVEL = {"airborne": 1, "z": 5.0} | dict.fromkeys(["roll", "pitch", "yaw"], 0.0)
ATTITUDE_SETPOINTS = {"roll_sp": 0.0, "pitch_sp": 0.0, "yaw_sp": 0.0}


def hover(seconds, extra):
    return [{"t": step / 10} | LEVEL | extra(step / 10) for step in range(10 * seconds)]


@pytest.mark.parametrize("afterwards", [{}, {"z_sp": None}, {"z_sp": math.nan}])
def test_a_variable_without_a_setpoint_is_left_out(engine, afterwards):
    samples = hover(8, lambda t: ATTITUDE_SETPOINTS | ({"z_sp": 5} if t < 4 else afterwards))
    records = monitored(samples, plant="multirotor", engine=engine)
    assert statuses(records, 1) == {"ok"}
    assert not np.isnan(column(records, "ppr_z", 0, 3.9)).any()
    assert np.isnan(column(records, "ppr_z", 4 if afterwards else 5)).all()
    assert records[-1]["ppr_weighted"] == pytest.approx(1)


def test_no_setpoint_at_all_is_not_ok():
    record = monitored(hover(3, lambda t: {}), plant="multirotor")[-1]
    assert (record["status"], record["cause"]) == ("stale", "no setpoint to grade by")


def test_a_streamed_setpoint_overrides_a_fixed_one_until_withdrawn(engine):
    samples = flight(seconds=12)
    samples[30]["z_sp"], samples[80]["z_sp"] = 11.0, None
    records = monitored(samples, engine=engine)
    assert statuses(records, 4, 8) == {"critical"}
    assert statuses(records, 10) == {"ok"}


@pytest.mark.parametrize(("climb", "expected"), [(2.0, "ok"), (0.6, "ok"), (0.0, "critical")])
def test_a_setpoint_step_must_be_followed_but_not_at_once(engine, climb, expected):
    def climbing(t):
        height = min(5 + climb * max(t - 2, 0), 25)
        return ATTITUDE_SETPOINTS | {"z": height, "z_sp": 5 if t < 2 else 25}

    records = monitored(hover(15, climbing), plant="multirotor", engine=engine)
    assert statuses(records, 1, 5) == {"ok"}
    assert statuses(records, 10) == {expected}
