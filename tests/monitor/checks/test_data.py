"""Samples that cannot be true, or cannot all be used, show in the status of any plant."""

import math

import numpy as np
import pytest

from monitor import ConfigError
from monitor.config.assemble import assemble
from monitor.config.load import load_config
from monitor.core.saving import restore, save
from tests.support import causes, column, flight, monitored, series, series_config, statuses

NOISE = np.random.default_rng(0).normal(0, 0.01, 3000)
ANGLES = ("roll", "pitch", "yaw", "roll_sp", "pitch_sp", "yaw_sp")


def hover(seconds=20, motors=(0.5,) * 4, **others):
    random, level = np.random.default_rng(1), dict.fromkeys(ANGLES, 0.0) | {"z_sp": 10.0}
    return [
        level
        | {"t": step / 20, "z": 10 + random.normal(0, 0.02), "vz": random.normal(0, 0.02)}
        | {f"motor{number}": command for number, command in enumerate(motors, 1)}
        | others
        for step in range(20 * seconds)
    ]


def flown(samples):
    return monitored(samples, plant="multirotor")


def spiked(every):
    return NOISE + 50 * np.isin(np.arange(3000) % every[-1], every[:-1]) * (np.arange(3000) < 1000)


@pytest.mark.parametrize("every", [(1, 2, 3), (1, 4)], ids=["two in three", "one in four"])
def test_the_gate_cannot_hide_an_intermittent_fault(every):
    records = monitored(series(spiked(every)), **series_config())
    assert causes(records, 10, 100) == {"v sensor erratic"}
    assert statuses(records, 10, 100) == {"warning"}
    assert statuses(records, 120) == {"ok"}


def test_rare_outliers_and_true_steps_are_not_erratic():
    assert statuses(monitored(series(spiked((20, 40))), **series_config()), 1) == {"ok"}
    steps = NOISE + 0.5 * (np.arange(3000) // 30 % 2)
    config = series_config(stream={"confirm": 10})
    assert "erratic" not in str(causes(monitored(series(steps), **config)))


@pytest.mark.parametrize(("other", "status"), [(5.0, "warning"), (0.0, "ok")])
def test_a_second_device_with_the_same_times_is_not_dropped_in_silence(other, status):
    pairs = zip(series(NOISE), series(other + NOISE[::-1]), strict=True)
    records = monitored([each for pair in pairs for each in pair], **series_config())
    assert statuses(records, 3) == {status}


@pytest.mark.parametrize(
    "values",
    [NOISE, NOISE.round(2), np.repeat(NOISE, 5)[:3000]],
    ids=["fine", "rounded", "held"],
)
def test_a_frozen_series_is_named_until_it_moves(values):
    stuck = np.concatenate([values[:1000], np.full(1000, values[999]), values[2000:]])
    records = monitored(series(stuck), **series_config())
    assert statuses(records, 1, 100) == statuses(records, 201) == {"ok"}
    assert set(column(records, "cause", 110, 199)) == {"v sensor frozen"}
    resting = monitored(series(stuck), **series_config(stream={"may_rest": ["v"]}))
    assert statuses(resting, 1) == {"ok"}


def test_a_coarse_sensor_may_flicker_and_rest():
    flicker = np.concatenate([0.01 * (NOISE[:500] > 0), np.zeros(2000)])
    assert statuses(monitored(series(flicker), **series_config()), 1) == {"ok"}


def test_may_rest_takes_only_signals():
    with pytest.raises(ConfigError, match=r"stream\.may_rest\.w: no such signal"):
        load_config(series_config(stream={"may_rest": ["w"]}))


@pytest.mark.parametrize("command", [1500, 50])
def test_motors_as_pulses_or_percent_are_not_graded(command):
    records = flown(hover(motors=[command] * 4))
    assert statuses(records, 1) == {"stale"}
    assert causes(records, 1) == {"motors not from 0 to 1"}
    assert np.isnan(column(records, "eta1")).all()


def test_lifts_as_pulses_are_not_graded():
    samples = [each | {f"lift{n}": 1500 for n in (1, 2, 3, 4)} for each in flight(seconds=5)]
    assert all("lifts not in newtons" in cause for cause in causes(monitored(samples), 1))


def test_angles_in_degrees_are_not_graded():
    records = flown(hover(roll=2.0, yaw=90.0, yaw_sp=90.0))
    assert statuses(records, 1) == {"stale"}
    assert causes(records, 1) == {"roll, pitch, yaw not in radians"}
    assert np.isnan(column(records, "ppr_roll")).all()


def test_one_wild_angle_and_an_unwrapped_heading_are_in_radians():
    samples = [each | {"yaw": each["t"] / 2, "yaw_sp": each["t"] / 2} for each in hover(40)]
    samples[100]["roll"] = 500.0
    assert statuses(flown(samples), 1) == {"ok"}


@pytest.mark.parametrize(("columns", "status"), [({}, "stale"), ({"v": {"unit": "rad"}}, "ok")])
def test_a_declared_unit_vouches_for_many_turns(columns, status):
    config = series_config(angle=True, columns=columns)
    assert statuses(monitored(series(10 * math.tau + NOISE[:50]), **config), 1) == {status}


@pytest.mark.parametrize("interval", [50, 4, 2])
def test_an_aircrafts_time_in_milliseconds_shows(interval):
    records = flown([each | {"t": interval * step} for step, each in enumerate(hover(2))])
    assert "ok" not in statuses(records)
    assert "t is not in seconds" in records[-1]["cause"]


@pytest.mark.parametrize(
    ("motors", "named"),
    [
        ((0.5,) * 4 + (0.0,) * 2, "motor5, motor6"),
        *(((command,) * 4, "motor1, motor2, motor3, motor4") for command in (0.0, -0.2)),
    ],
)
def test_motors_at_0_in_a_hover_show(motors, named):
    records = monitored(hover(motors=motors), plant="multirotor")
    assert "ok" not in statuses(records, 11)
    assert any(f"{named} at 0 in a steady hover" in cause for cause in causes(records))


def test_motors_may_be_at_0_on_the_ground():
    assert statuses(flown(hover(motors=(0.0,) * 4, airborne=False))) == {"idle"}
    just_landed = flown(hover(motors=(0.0, 0.3, 0.1, 0.4), z=0.0, z_sp=0.0))
    assert "at 0" not in str(causes(just_landed))


def test_a_variable_that_is_never_measured_is_named_once(caplog):
    flown([{key: each[key] for key in each if key[0] != "z"} for each in hover()])
    assert caplog.text.count("missing so far, and so not graded: z\n") == 1


@pytest.mark.parametrize(
    ("config", "samples"),
    [
        (series_config(), series(spiked((1, 4))[:600])),
        (series_config(), series([*NOISE[:200], *[0.0] * 400])),
        ({"plant": "multirotor"}, hover(30, motors=(1500,) * 4)),
        ({"plant": "multirotor"}, hover(30, motors=(0.0,) * 4)),
    ],
    ids=["erratic", "frozen", "scale", "idle motors"],
)
def test_each_finding_outlasts_a_checkpoint(config, samples):
    first, second = (assemble(load_config(config), "v") for _ in range(2))
    first.update_many(samples[:400])
    restore(second, save(first))
    resumed = second.update_many(samples[400:])
    assert resumed == first.update_many(samples[400:])
    assert "ok" not in statuses(resumed)
