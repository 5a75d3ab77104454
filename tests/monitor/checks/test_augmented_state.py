"""The paper's quadrotor, whose rotors' effectiveness is part of the filter's state."""

import numpy as np
import pytest

from monitor.cli.simulate import load_scenario
from tests.support import PAPERS_FILTER, causes, column, first_alarm, flight, monitored, statuses


def effectiveness_errors(records, scenario, start):
    truth = [load_scenario(scenario).effectiveness_at(t) for t in column(records, "t", start)]
    return np.column_stack([column(records, f"eta{i}", start) for i in range(1, 5)]) - truth


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("scenario", ["masked-fault", "fixed-fault"])
def test_a_loss_is_seen_within_a_second_and_measured(scenario, seed):
    records = monitored(flight(scenario, seed))
    assert 30 < first_alarm(records) <= 31
    assert "ok" not in statuses(records, 31)
    assert np.sqrt(np.mean(effectiveness_errors(records, scenario, 33) ** 2, axis=0)).max() < 0.01
    assert all(cause.startswith("rotors 2 and 3 weak") for cause in causes(records, 33))
    assert len(set(column(records, "weak_rotor", 33))) == 1


def test_no_alarm_in_a_hundred_fault_free_flights():
    for seed in range(100):
        assert statuses(monitored(flight("fault-free", seed)), 1) == {"ok"}, seed


def test_the_stated_deviation_covers_the_error():
    records = monitored(flight("masked-fault"))
    stated = np.column_stack([column(records, f"std_eta{i}", 35) for i in range(1, 5)])
    scores = effectiveness_errors(records, "masked-fault", 35) / stated
    assert 0.3 < scores.std() < 1.2


def test_rotors_drive_the_status_and_leave_the_system_ppr_alone():
    last = monitored(flight("masked-fault"))[-1]
    assert (last["status"], last["cause"]) == ("warning", "rotors 2 and 3 weak")
    assert last["ppr"] > 0.99 and last["ppr_eta1"] > 0.99
    assert last["ppr_eta2"] == pytest.approx((0.85 - 0.7) / (0.95 - 0.7), abs=0.05)
    assert last["ppr_rotors"] == min(last["ppr_eta2"], last["ppr_eta3"])
    assert last["thrust_margin"] == pytest.approx(1 - 0.25 / 0.85, abs=0.01)


def test_wear_is_forecast():
    records = monitored(flight("gradual"))
    failed = next(each["t"] for each in records if each.get("ppr_rotors", 1) < 0.5)
    left = column(records, "rotor_time_to_limit", failed - 11, failed - 9)
    assert np.nanmedian(left) == pytest.approx(10, abs=3)
    assert (
        column(records, "forecast_eta2", 30, 50).mean() < column(records, "ppr_eta2", 30, 50).mean()
    )


@pytest.mark.parametrize("loss", [0.05, 0.4])
def test_lost_samples_and_commands_are_not_put_down_to_the_rotors(loss):
    random = np.random.default_rng(0)
    samples = flight("masked-fault", seconds=45)
    fewer = [each for each in samples if random.random() > loss]
    thinner = [
        {k: v for k, v in each.items() if k == "t" or random.random() > loss} for each in samples
    ]
    for records in (monitored(fewer), monitored(thinner)):
        assert 30 < first_alarm(records) <= 31
        assert np.abs(effectiveness_errors(records, "masked-fault", 38)).max() < 0.03


def test_without_the_commands_or_the_states_nothing_is_said_of_the_rotors():
    samples = flight("masked-fault")
    bare = [{key: each[key] for key in each if "lift" not in key} for each in samples]
    for records in (monitored(bare), monitored(samples, **PAPERS_FILTER)):
        assert records[-1]["status"] == "ok"
        assert not [key for key in records[-1] if "eta" in key]
