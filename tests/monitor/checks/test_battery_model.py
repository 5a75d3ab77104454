"""The battery's time left and its resistance, against packs whose truth is known."""

import itertools
import math

import numpy as np
import pytest

from monitor.checks.battery.model import BatteryModel
from monitor.checks.flight_summary import FlightSummary
from monitor.config.assemble import assemble
from monitor.config.load import load_config
from monitor.core.saving import restore, save
from sim.battery import CELLS, Battery
from sim.demo import DemoFleet
from tests.support import column, corpus, flight, monitored, replayed, statuses

FLAT = 2.9 * CELLS  # V under load
TRUE_CAPACITY = 5.0  # Ah


def discharged(fade=1.0, step=0.5, sway=0.1):
    """A pack that stands for 3 s, and then hovers until it has collapsed."""
    pack, random, samples = Battery(), np.random.default_rng(0), []
    while pack.voltage > 0.9 * FLAT:
        t = len(samples) * step
        pack.discharge((t > 3) * (1 + sway * math.sin(t)), fade, step)
        voltage = pack.voltage * (1 + 0.003 * random.normal())
        samples.append({"t": t, "voltage": voltage, "current": pack.current, "airborne": t > 3})
    return samples


def estimates(samples, capacity=math.nan):
    """The true seconds left at each sample, the estimates, and their standard deviations."""
    model, rows = BatteryModel(), []
    for each in samples:
        model.update(each["t"], each["voltage"], each["current"], each["airborne"])
        rows.append((each["t"], *model.time_left(CELLS, capacity * 3600)))
    t, seconds, stds = np.transpose(rows)
    return next(each["t"] for each in samples if each["voltage"] < FLAT) - t, seconds, stds


def summary_of(samples):
    pipeline = assemble(load_config("multirotor"), "a")
    pipeline.update_many([{"z": 10, "z_sp": 10} | each for each in samples])
    pipeline.find(FlightSummary).close()
    (summary,) = pipeline.find(FlightSummary).take()
    return summary


@pytest.mark.parametrize("stated", [math.nan, 1.0, 2.5, TRUE_CAPACITY])
def test_the_truth_is_within_the_uncertainty_and_the_end_is_not_hopeful(stated):
    truth, seconds, stds = estimates(discharged(), stated)
    known = np.isfinite(seconds) & (truth > 0)
    assert known.mean() > 0.75
    assert np.mean(np.abs(seconds - truth)[known] < 2 * stds[known]) > 0.85
    assert np.all(seconds[truth < 30] < np.maximum(truth[truth < 30], 0) + 5)


def test_a_true_capacity_gives_the_time_from_the_start():
    truth, seconds, _ = estimates(discharged(), TRUE_CAPACITY)
    early = (truth > 0.3 * truth[0]) & (truth < truth[0] - 15)
    assert seconds[early] == pytest.approx(truth[early], rel=0.25)


def test_the_voltage_disproves_a_capacity_that_is_used_up_or_far_too_large():
    truth, seconds, _ = estimates(discharged(), TRUE_CAPACITY / 2)
    assert np.nanmin(seconds[(truth > 200) & (truth < truth[0] / 2)]) > 100
    truth, seconds, _ = estimates(discharged(fade=10), TRUE_CAPACITY)
    assert np.all(seconds[truth < 0.5 * truth[0]] < truth[0])


def test_nothing_is_said_before_the_voltage_has_told_anything():
    truth, seconds, stds = estimates(discharged())
    assert np.isnan([seconds[truth > truth[0] - 60], stds[truth > truth[0] - 60]]).all()


def test_the_demos_pack_is_not_hopeful_as_it_collapses_or_once_it_is_swapped():
    samples = list(itertools.islice(DemoFleet().flights()["fading-battery"], 1300))
    records = monitored(samples, battery={"cells": CELLS})
    pairs = itertools.pairwise(samples)
    ends = [now["t"] for before, now in pairs if before["voltage"] >= FLAT > now["voltage"]]
    assert ends[-1] > 120
    for end in ends:
        assert column(records, "battery_time_left", end - 40, end - 10).max() < 60
        assert column(records, "battery_time_left", end - 5, end + 2).max() < 10
        assert column(records, "battery_resting_voltage", end - 5, end + 2).max() < 15
    assert not np.any(column(records, "battery_time_left")[column(records, "status") == "ok"] < 5)


def test_a_half_used_pack_that_is_swapped_in_a_short_break_starts_afresh():
    pack = [each | {"airborne": True} for each in discharged(fade=5) if each["airborne"]]
    used = pack[: 3 * len(pack) // 4]
    fresh = [each | {"t": each["t"] + used[-1]["t"]} for each in pack]
    _, swapped, _ = estimates(used + fresh)
    np.testing.assert_allclose(swapped[len(used) + 200 :], estimates(pack)[1][200:], rtol=0.05)


def test_the_time_follows_the_truth_in_ardupilots_simulator():
    records = replayed(corpus("sitl/quadx-battery.bin.xz"))
    t, seconds = (column(records, key, 52, 105) for key in ("t", "battery_time_left"))
    assert statuses(records, 105, 106) == {"critical"}  # its voltage is gone at 105 s
    assert seconds == pytest.approx(105 - t, abs=10) and np.all((seconds < 107 - t)[t > 90])


@pytest.mark.parametrize("current", [0.0, 1e-300, 1e9, 1e90])
def test_absurd_readings_raise_nothing(current):
    model = BatteryModel()
    for step in range(100):
        model.update(step / 5, 16.0 + step % 2, current * (1 + step % 3), True)
        assert not model.time_left(CELLS, 18000.0)[0] < 0


def test_a_summary_has_the_resistance_of_the_flight_and_not_of_its_collapse():
    def pulsed(t):
        current = 20 + 10 * math.sin(t)
        return {"t": t, "voltage": 16 - 0.03 * current, "current": current}

    healthy = [pulsed(step / 10) for step in range(600)]
    # Motors that have lost their supply draw less as the voltage falls, as if R were negative.
    shares = np.linspace(1, 0.35, 30)
    dying = [
        {"t": 60 + step / 10, "voltage": 15.4 * share, "current": 20 * share}
        for step, share in enumerate(shares.tolist())
    ]
    assert summary_of(healthy + dying)["battery_resistance"] == pytest.approx(0.03, rel=0.05)
    assert summary_of(flight("fading-battery"))["battery_resistance"] > 0.02


@pytest.mark.parametrize("sway", [0, 10])
def test_a_summary_has_no_resistance_if_the_current_or_the_voltage_never_moves(sway):
    summary = summary_of(
        {"t": step / 10, "voltage": 16.0, "current": 20 + sway * math.sin(step / 10)}
        for step in range(300)
    )
    assert "battery_resistance" not in summary
    assert summary["charge_used"] == pytest.approx(20 * 30 / 3600, rel=0.1)


@pytest.mark.parametrize(("last", "kept"), [(0.04, 0.04), (0.0, math.nan)])
def test_the_last_resistance_in_an_old_checkpoint_stands_unless_it_is_0(last, kept):
    check = assemble(load_config("multirotor"), "a").find(FlightSummary)
    assert restore(check, {"resistance": last}) == []
    assert check.figures["battery_resistance"].result() == pytest.approx(kept, nan_ok=True)


def test_a_restored_model_goes_on_as_the_saved_one():
    first, second = BatteryModel(), BatteryModel()
    for number, each in enumerate(discharged(fade=10)):
        if number == 101:
            assert restore(second, save(first)) == []
        for model in (first, second)[: 1 + (number >= 101)]:
            model.update(each["t"], each["voltage"], each["current"], each["airborne"])
        seconds = first.time_left(CELLS, math.nan)
        assert number < 101 or seconds == second.time_left(CELLS, math.nan)


def test_a_current_that_begins_after_the_take_off_gives_the_true_resistance():
    def spooling(t):
        current = min(max(5 * (t - 5), 0), 15)
        return {"t": t, "voltage": 16 - 0.06 * current, "current": current}

    summary = summary_of(spooling(step / 10) for step in range(300))
    assert summary["battery_resistance"] == pytest.approx(0.06, rel=0.1)
