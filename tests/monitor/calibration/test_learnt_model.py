"""The model that `calibrate` learns from several series, and the kind `model` on it."""

import json
import math
import tomllib

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm, t

from monitor import ConfigError, Monitor
from monitor.calibration.calibrate import calibrate
from monitor.calibration.sampling_error import effective_sample_size, student_quantile
from monitor.config.load import load_config, load_stored_config
from sim.closed_loop import PlantFault
from tests.machines import as_table, coupled_series, learnt_from, misfits, run_tank
from tests.monitor.service.test_checkpoint import resumed, saved_after
from tests.support import column, monitored, statuses


def shifted(samples, name, size, start):
    return [
        each | {name: each[name] + size} if each["t"] >= start and name in each else each
        for each in samples
    ]


def stepped_lag(count, seed, gain=2.0):
    """A first-order lag, whose command is stepped about every 60 s."""
    chance = np.random.default_rng(seed)
    steps = np.cumsum(chance.random(count) < 1 / 60)
    command = chance.uniform(0, 10, steps[-1] + 1)[steps]
    speed = lfilter([0, 0.2 * gain], [1, -0.8], command - command[0]) + gain * command[0]
    speed += chance.normal(0, 0.05, count)
    return [{"t": k, "command": command[k], "speed": speed[k]} for k in range(count)]


@pytest.fixture(scope="module")
def coupled(tmp_path_factory):
    return learnt_from(tmp_path_factory.mktemp("coupled"), coupled_series(8, 800, 1))


def test_the_effective_sample_size_is_that_of_a_first_order_process():
    values = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=50_000))
    assert effective_sample_size(values) == pytest.approx(50_000 * 0.2 / 1.8, rel=0.15)


@pytest.mark.parametrize("dof", [5, 20, 500])
def test_students_quantile_is_near_scipys(dof):
    assert student_quantile(4, dof) == pytest.approx(t.isf(norm.sf(4), dof), rel=0.1)


def test_it_finds_the_coefficients_of_a_known_process(tmp_path):
    chance, A = np.random.default_rng(0), np.array([[0.7, 20.0], [-0.001, 0.5]])
    rows = chance.normal(size=(3000, 2)) * [1, 0.01]
    for k in range(1, len(rows)):
        rows[k] += A @ rows[k - 1]
    samples = [{"t": k, "a": 50 + a, "b": b} for k, (a, b) in enumerate(rows)]
    settings = learnt_from(tmp_path, samples)
    assert settings["model"]["learnt"]["order"] == 1
    assert np.array(settings["model"]["learnt"]["coefficients"]) == pytest.approx(A, rel=0.2)
    records = monitored(samples, **settings)
    innovations = [column(records, f"innovation_{name}", 5) for name in "ab"]
    assert np.cov(innovations) == pytest.approx(np.eye(2), abs=0.05)


def test_a_signal_that_leaves_the_others_is_named_inside_its_band(coupled):
    records = monitored(shifted(coupled_series(8, 600, 2), "s3", 0.5, 400), **coupled)
    assert statuses(records, 2, 399) == {"ok"}
    assert {each["cause"][:2] for each in records[420:]} == {"s3"}
    assert {each["cause_kinds"] for each in records[420:]} == {"model"}
    assert set(coupled["variables"]) == {f"s{i}" for i in range(8)}


def test_an_outlier_or_missed_readings_raise_no_alarm(coupled):
    samples = [each for each in coupled_series(8, 600, 3) if each["t"] % 17]
    samples[300]["s1"] += 500
    for sample in samples[::23]:
        del sample["s2"]
    records = monitored(samples, **coupled)
    assert not misfits(records)
    assert np.isfinite(column(records, "ppr_model", 10)).all()


def test_an_outlier_in_the_healthy_recording_does_not_blind_it(tmp_path):
    healthy = coupled_series(8, 800, 1)
    healthy[300]["s3"] = 9999.0
    faulty = shifted(coupled_series(8, 200, 2), "s3", 0.5, 100)
    assert 100 <= misfits(monitored(faulty, **learnt_from(tmp_path, healthy)))[0]["t"] < 115


def test_signals_in_separate_messages_give_the_same_findings(coupled):
    samples = shifted(coupled_series(8, 300, 2), "s3", 0.5, 200)
    apart = [
        {"t": each["t"] + i / 20, f"s{i}": each[f"s{i}"]} for each in samples for i in range(8)
    ]
    first = [misfits(monitored(each, **coupled))[0]["t"] for each in (samples, apart)]
    assert first[1] == pytest.approx(first[0], abs=1.1)


def test_readings_too_far_apart_are_not_tested_and_that_is_logged(coupled, caplog):
    records = monitored(coupled_series(8, 900, 2)[::3], **coupled)
    assert not any("ppr_model" in each for each in records)
    assert "the kind `model` is mostly not watched" in caplog.text
    config = load_config(coupled)
    assert "model" in [kind.name for kind in config.shown_kinds if config.is_expected(kind)]


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_command_may_be_stepped_anew_and_a_lost_gain_is_found(tmp_path, is_declared):
    start = tmp_path / "start.toml"
    start.write_text('plant = "level-trend"\n[model]\ninputs = ["command"]')
    settings = learnt_from(tmp_path, stepped_lag(1000, 1), str(start) if is_declared else None)
    assert len(settings["model"]["learnt"]["inputs"]) == is_declared
    for seed in (2, 3, 4):
        assert not misfits(monitored(stepped_lag(1000, seed), **settings))
    assert len(misfits(monitored(stepped_lag(1000, 2, gain=1.8), **settings))) > 700


def test_a_setpoint_is_an_input(tmp_path):
    settings = learnt_from(tmp_path, run_tank(1500, seed=1))
    assert [each["name"] for each in settings["model"]["learnt"]["inputs"]] == ["level_sp"]
    records = monitored(run_tank(400, [PlantFault("parameter:outlet", 0.12, 300)]), **settings)
    assert 300 < misfits(records)[0]["t"] < 320


def test_a_signal_that_drifts_may_go_on_drifting(tmp_path, caplog):
    def warming(first):
        noise = np.random.default_rng(first).normal(0, 0.01, 500)
        samples = coupled_series(3, 500, first)
        return [each | {"room": (first + k) / 500 + noise[k]} for k, each in enumerate(samples)]

    settings = learnt_from(tmp_path, warming(1))
    assert "room drifts throughout the recordings" in caplog.text
    assert statuses(monitored(warming(500), **settings), 2) == {"ok"}
    assert "ok" not in statuses(monitored(warming(5000), **settings), 5)


def test_an_angle_may_go_round(tmp_path):
    def turning(seed):
        chance = np.random.default_rng(seed)
        rate = 0.05 + lfilter([0.02], [1, -0.8], chance.normal(size=600))
        heading = np.cumsum(rate) + chance.normal(0, 0.003, 600)
        return [
            {"t": k, "heading": math.remainder(heading[k], math.tau), "rate": rate[k]}
            for k in range(600)
        ]

    settings = learnt_from(tmp_path, turning(1))
    assert not misfits(monitored(turning(2), **settings))
    assert misfits(monitored(shifted(turning(2), "rate", 0.03, 300), **settings))


def test_a_copied_column_does_no_harm(tmp_path):
    def copied(seed):
        return [each | {"copy": 1000 * each["s0"]} for each in coupled_series(3, 400, seed)]

    assert not misfits(monitored(copied(2), **learnt_from(tmp_path, copied(1))))


def test_a_short_recording_or_one_signal_gives_only_bands(tmp_path, caplog):
    assert "model" not in learnt_from(tmp_path, coupled_series(1, 400, 1))
    assert "no model is learnt" not in caplog.text
    assert "model" not in learnt_from(tmp_path, coupled_series(4, 60, 1))
    assert "no model is learnt" in caplog.text


def test_it_goes_on_exactly_from_a_checkpoint(coupled):
    samples = shifted(coupled_series(8, 120, 2), "s3", 0.5, 60)
    records = monitored(samples, **coupled)
    for cut in (1, 50, 62, 100):
        later = resumed(saved_after(samples[:cut], **coupled), samples[cut:], **coupled)
        assert later == records[cut:]


@pytest.fixture
def written(tmp_path):
    out = tmp_path / "pump.toml"
    healthy = as_table(tmp_path / "healthy.csv", coupled_series(8, 400, 1))
    out.write_text(calibrate([healthy], None, out))
    return out


def test_the_matrices_are_in_a_file_beside_the_configuration(written):
    text = written.read_text()
    assert tomllib.loads(text)["model"]["learnt"] == "pump.model.json"
    assert max(map(len, text.splitlines())) <= 100
    assert "of a signal's variance" in " ".join(text.replace("#", "").split())
    samples = coupled_series(8, 50, 2)
    records = Monitor.from_config(written).update_many(samples)
    assert records[-1]["ppr_model"] == 1
    # A black box keeps the settings, and must be replayed without that file.
    stored = json.loads(json.dumps(load_config(written).source))
    assert Monitor(load_stored_config(stored)).update_many(samples) == records
    with pytest.raises(ConfigError, match="may not open"):
        load_stored_config(tomllib.loads(text))


@pytest.mark.parametrize("is_file_lost", [False, True])
def test_it_can_be_calibrated_again_from_its_own_result(written, is_file_lost):
    if is_file_lost:
        written.with_name("pump.model.json").unlink()
    fewer = as_table(written.with_name("new.csv"), coupled_series(5, 400, 2))
    again = tomllib.loads(calibrate([fewer], str(written)))
    assert len(again["model"]["learnt"]["outputs"]) == 5


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: text.replace('"format":1', '"format":2'), "needs a newer profust"),
        (lambda text: text.replace('"order":1', '"order":2'), "coefficients must be 8 by 16"),
        (lambda text: text.replace('"s0"', '"z9"'), "z9"),
        (lambda text: None, "cannot be read"),
    ],
)
def test_a_spoilt_file_is_refused_with_the_reason(written, spoil, message):
    file = written.with_name("pump.model.json")
    text = spoil(file.read_text())
    file.unlink() if text is None else file.write_text(text)
    with pytest.raises(ConfigError, match=rf"model\.learnt.*{message}"):
        load_config(written)


@pytest.mark.parametrize("size", [2.0, 1000.0])
def test_an_outlier_does_not_spoil_the_steps_that_regress_on_it(tmp_path, size):
    settings = learnt_from(tmp_path, stepped_lag(20_000, 1))
    assert settings["model"]["learnt"]["order"] >= 4
    samples = stepped_lag(400, 2)
    samples[300]["speed"] += size
    records = monitored(samples, **settings)
    assert np.abs(column(records, "innovation_speed", 301, 305)).max() < 4
    assert not misfits(records)


def test_a_checkpoint_of_another_model_is_not_taken_for_this_ones(tmp_path, coupled):
    samples = shifted(coupled_series(8, 120, 2), "s7", 0.5, 60)
    saved = saved_after(samples[:100], **coupled)
    start = tmp_path / "start.toml"
    start.write_text('plant = "level-trend"\nmodel.inputs = ["s6", "s7"]')
    other = learnt_from(tmp_path, coupled_series(8, 800, 1), str(start))
    assert "ppr_model" not in resumed(saved, samples[100:], **other)[0]
