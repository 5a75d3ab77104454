"""Other people's flights, all under the same defaults."""

import numpy as np
import pytest

from tests.support import HIL_AIRFRAME, column, first_alarm, real_flight, replayed, statuses


def test_three_faults_that_the_autopilot_hides():
    records = replayed(real_flight("px4-hil-three-faults"))
    assert column(records, "weak_rotor", 107.8, 108.1)[0] == 1
    assert np.mean(column(records, "weak_rotor", 140, 180) == 3) >= 0.9
    assert column(records, "ppr", 140, 180).mean() > 0.99
    for start, end in ((60, 100), (195, 250)):
        assert np.mean(column(records, "status", start, end) == "ok") >= 0.95


def test_airframe_data_give_the_true_effectiveness():
    records = replayed(real_flight("px4-hil-three-faults"), {"airframe": HIL_AIRFRAME})
    assert np.abs(column(records, "eta1", 108, 115) - 0.4).max() < 0.08
    assert np.abs(column(records, "eta3", 140, 180) - 0.5).max() < 0.08


def test_a_tumble_is_seen_before_the_tilt_rule_would_fire():
    assert 54.617 < first_alarm(replayed(real_flight("px4-hil-rotor1-tumble.ulg"))) < 55.23


def test_an_upset_is_critical_in_spite_of_a_false_landing():
    records = replayed(real_flight("px4-1.15-upset.ulg"))
    assert "critical" in statuses(records, 114.1, 115.5)
    assert "critical" not in statuses(records, end=114.1)


def test_a_crash_that_ends_upside_down_is_critical():
    assert replayed(real_flight("arducopter-3.3-impact.bin"))[-1]["status"] == "critical"


@pytest.mark.parametrize(
    "name",
    [
        "px4-1.12-mission.ulg",
        "px4-1.16-hover.ulg",
        "px4-sitl-epoch-time.ulg",
        "arducopter-3.6-two-flights.bin",
    ],
)
def test_a_healthy_flight_is_quiet_with_its_rotors_graded(name):
    airborne = [each for each in replayed(real_flight(name)) if each["status"] != "idle"]
    assert "critical" not in statuses(airborne)
    assert np.mean(column(airborne, "status") != "ok") <= 0.02
    # Rotors are graded once the vehicle is clear of the ground and its model has been learnt.
    assert np.isfinite(column(airborne, "eta1", airborne[0]["t"] + 8)).mean() > 0.5
