"""Streams as they really arrive, on both engines."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Monitor, SampleError
from tests.support import assert_close, column, flight, monitored, series, series_config, statuses


def watch(samples, **config):
    monitor = Monitor.from_config(config)
    return monitor.update_many(samples), monitor.counts


def test_one_record_per_period_at_any_rate_and_jitter(engine):
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.05, 400))
    config = series_config(engine, evaluation={})
    records = monitored([{"t": t, "v": 0} for t in times], **config)
    lateness = column(records, "t") - times[0] - 0.2 * np.arange(len(records))
    assert len(records) == int((times[-1] - times[0]) / 0.2) + 1
    assert lateness.min() > -1e-6 and lateness.max() < 0.05


def test_unix_time_gives_the_same_health():
    samples = flight("fixed-fault", seconds=35)
    shifted = monitored([sample | {"t": sample["t"] + 1.7e9} for sample in samples])
    back = [record | {"t": round(record["t"] - 1.7e9, 3)} for record in shifted]
    assert_close(back, monitored(samples), 1e-9)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, None, 1e300, 10**400])
@pytest.mark.parametrize("key", ["roll", "lift2"])
def test_a_non_finite_value_is_a_missing_one(engine, key, bad):
    spoilt, thinned = flight(seconds=4), flight(seconds=4)
    for step in (0, 20):
        spoilt[step][key] = bad
        del thinned[step][key]
    records = monitored(spoilt, engine=engine)
    assert records == monitored(thinned, engine=engine)
    assert statuses(records, 1) == {"ok"}


def test_duplicate_and_late_samples_are_counted_and_skipped(engine):
    clean = flight(seconds=8)
    rough = [*clean[:40], clean[39], clean[36] | {"z": 0}, clean[2], *clean[40:]]
    records, counts = watch(rough, engine=engine)
    assert records == monitored(clean, engine=engine)
    assert counts == {"processed": 81, "duplicate": 1, "late": 2, "gated": 0, "restarts": 0}


def test_samples_may_share_a_time_if_their_signals_differ(engine):
    whole, halves = flight(seconds=4), []
    for sample in whole:
        first = {key: value for key, value in sample.items() if not key.startswith("lift")}
        halves += [first, sample | {"z": 0.0}]
    records, counts = watch(halves, engine=engine)
    # The record is made with the first half, so this margin alone has not seen the new lifts.
    unseen = {"thrust_margin": None}
    assert [each | unseen for each in records] == [
        each | unseen for each in monitored(whole, engine=engine)
    ]
    assert counts["duplicate"] == 0


def test_a_clock_restart_is_seen_among_samples_that_share_their_times():
    def halved(samples):
        return [half for each in samples for half in ({"t": each["t"], "z": each["z"]}, each)]

    _, counts = watch(halved(flight(seconds=9)) + halved(flight(seconds=3)))
    assert counts["restarts"] == 1


def test_a_long_gap_restarts_the_filter(engine):
    samples = flight(seconds=20)
    records, counts = watch(samples[:50] + samples[150:], engine=engine)
    after, fresh = records[25:], monitored(samples[150:], engine=engine)
    assert counts["restarts"] == 1
    assert (after[0]["status"], after[0]["cause"]) == (
        "idle",
        "starting again after a gap in the data",
    )
    assert after[5:] == fresh[5:]


def test_a_short_gap_is_bridged(engine):
    samples = flight(seconds=10)
    records, counts = watch(samples[:50] + samples[58:], engine=engine)
    assert counts["restarts"] == 0
    assert statuses(records, 1) == {"ok"}


def test_each_clock_restart_forgets_the_flight_before(engine):
    failing, healthy = flight("fixed-fault", seconds=33), flight(seconds=5)
    records, counts = watch(healthy + failing + healthy, engine=engine)
    assert counts["restarts"] == 2
    assert records[-26]["status"] == "critical"
    assert records[-25]["cause"] == "starting again after a clock reset"
    assert records[-20:] == monitored(healthy[2:], engine=engine)[-20:]


def test_one_time_far_in_the_future_is_recovered_from(engine):
    samples = flight(seconds=10)
    samples[30]["t"] = 1e9
    assert statuses(monitored(samples, engine=engine), 5, 10) == {"ok"}


def test_a_slow_series_needs_no_timing_settings(engine):
    samples = [{"t": 600.0 * step, "v": 0.1} for step in range(20)]
    assert statuses(monitored(samples, **series_config(engine, drift=1e-6)), 1200) == {"ok"}


@pytest.mark.parametrize("key", ["z", "roll", "yaw", "p", "vz", "lift1"])
@pytest.mark.parametrize("wild", [2.0, -1e6])
def test_a_lone_wild_value_raises_no_alarm(engine, key, wild):
    samples = flight(seconds=8)
    samples[40][key] += wild
    records, counts = watch(samples, engine=engine)
    assert column(records, "ppr").min() > 0.99
    assert statuses(records, 1) == {"ok"}
    assert counts["gated"] == (0 if key == "lift1" else 1)


def test_a_wild_first_value_is_shaken_off_while_starting(engine):
    samples = flight(seconds=4)
    samples[0]["z"] = 1e6
    assert statuses(monitored(samples, engine=engine), 1) == {"ok"}


@pytest.mark.parametrize("size", [0.3, -5.0, 1e6])
def test_a_true_step_is_followed_by_its_third_sample_without_overshoot(engine, size):
    values = np.random.default_rng(0).normal(0, 0.01, 100) + size * (np.arange(100) >= 50)
    estimates = column(monitored(series(values), **series_config(engine)), "est_v")
    np.testing.assert_allclose(estimates[10:52], 0, atol=0.03)
    np.testing.assert_allclose(estimates[52:], size, atol=0.03)


def test_understated_noise_does_not_lock_the_gate(engine):
    values = np.random.default_rng(0).normal(0, 0.3, 500)
    assert watch(series(values), **series_config(engine))[1]["gated"] < 15


def test_angles_wrap_in_the_residual_the_state_and_the_offset(engine):
    samples = flight(seconds=20)
    about_turned = []
    for sample in samples:
        turned = {key: -sample[key] for key in ("x", "y", "vx", "vy")}
        yaw = math.remainder(sample["yaw"] + math.pi, math.tau)
        about_turned.append(sample | turned | {"yaw": yaw, "yaw_sp": -math.pi})
    records, counts = watch(about_turned, engine=engine)
    yaws = column(records, "est_yaw")
    assert yaws.min() < -3 and yaws.max() > 3 and np.abs(yaws).max() <= math.pi
    assert counts["gated"] == 0
    assert column(records, "ppr").min() > 0.99
    assert np.nanmin(column(records, "forecast")) > 0.9


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ({"z": 1}, "no 't'"),
        ({"t": None}, "'t' must be a time"),
        ({"t": math.nan}, "'t' must be a time"),
        ({"t": True}, "'t' must be a time"),
        ({"t": 1.7e15}, "'t' must be a time in seconds"),
        ({"t": "0.5"}, "'t' must be a number"),
        ({"t": 9, "roll": "level"}, "'roll' must be a number, not 'level'"),
        ({"t": 9, "z": [1]}, "'z' must be a number"),
        ([1, 2], "must be an object"),
    ],
)
def test_a_malformed_sample_is_refused_and_changes_nothing(sample, message):
    monitor, samples = Monitor.from_config(), flight(seconds=2)
    with pytest.raises(SampleError, match=message):
        monitor.update(sample)
    with pytest.raises(SampleError, match="index 3"):
        monitor.update_many([*samples[:3], sample])
    assert monitor.update_many(samples) == monitored(samples)


anything = st.floats() | st.floats(-20, 20) | st.none()
signals = st.dictionaries(
    st.sampled_from(["z", "vz", "roll", "pitch", "yaw", "q", "r", "lift1", "z_sp", "yaw_sp"]),
    anything,
)


@pytest.mark.parametrize("engine_name", ["compiled", "filterpy"])
@given(steps=st.lists(st.tuples(st.floats(-3, 3) | st.just(0.1), signals), max_size=40))
def test_no_stream_spoils_a_record_or_the_monitor(engine_name, steps):
    monitor, t = Monitor.from_config({"engine": engine_name}), 0.0
    for dt, values in steps:
        t += dt
        for key, value in (monitor.update({"t": t} | values) or {}).items():
            assert isinstance(value, str) or math.isfinite(value)
            assert not key.startswith(("ppr", "forecast")) or 0 <= value <= 1
    calm = [sample | {"t": sample["t"] + 1e3, "z_sp": 10, "yaw_sp": 0} for sample in flight()[:15]]
    assert monitor.update_many(calm)[-1]["status"] == "ok"
    assert sum(monitor.counts[key] for key in ("processed", "duplicate", "late")) == len(steps) + 15
