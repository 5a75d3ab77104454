"""The quadrotor's chain: its parts against the simulator, and the bundled result."""

import json

import numpy as np
import pytest

from monitor.analysis.methods.rotor_coverage import RotorCoverageSolver
from monitor.config.reliability import BUNDLED_RESULTS
from sim.campaign import AlarmStatistics, Campaign
from sim.faults import RotorFault
from sim.flight import fly
from sim.linearise import CONTROLLED_STATES, linearise
from sim.scenario import Scenario
from tests.monitor.analysis.support import example, shares, single_points

HOVER = np.array([10.0] + [0.0] * 7)


def controlled_states(samples):
    return np.array([[sample[name] for name in CONTROLLED_STATES] for sample in samples]) - HOVER


def assert_alike(ours, bundled, place="result"):
    """Solvers stop at other last digits on other machines, and may move an alarm by a record."""
    if isinstance(ours, dict):
        assert ours.keys() == bundled.keys(), place
        for key in ours:
            assert_alike(ours[key], bundled[key], f"{place}.{key}")
    elif isinstance(ours, list) and ours and isinstance(ours[0], dict):
        for number, pair in enumerate(zip(ours, bundled, strict=True)):
            assert_alike(*pair, f"{place}[{number}]")
    elif np.size(ours) and np.asarray(ours).dtype.kind == "f":
        share = 0.04 if place.endswith(("_seconds", "violated", "rate_95")) else 0.005
        assert np.shape(ours) == np.shape(bundled), place
        assert np.abs(np.subtract(ours, bundled)).max() <= share * np.abs(bundled).max() + 1e-9, (
            place
        )
    else:
        assert ours == bundled, place


def test_the_bundled_result_is_what_analyze_computes():
    """`make reliability` writes it anew."""
    ours = example("quadrotor")
    bundled = json.loads(BUNDLED_RESULTS["quadrotor"].read_text("utf-8"))
    assert_alike(ours, bundled)
    risks = [
        [1 - mode["mission_reliability"] for mode in each["modes"]] for each in (ours, bundled)
    ]
    assert risks[0] == pytest.approx(risks[1], rel=0.02)
    assert risks[0] == sorted(risks[0])


@pytest.mark.parametrize("integral_rate", [0.0, 0.5])
def test_the_linear_loop_has_the_simulators_equilibrium_and_spread(integral_rate):
    fault = RotorFault(rotors=[2], effectiveness=0.85)
    scenario = Scenario(duration=330, integral_rate=integral_rate, rotor_faults=[fault])
    loop = linearise(scenario, scenario.effectiveness_at(1))
    readings = controlled_states(fly(scenario))[300:]
    assert readings.mean(axis=0) == pytest.approx(loop.equilibrium[:8], abs=0.002)
    assert (abs(loop.equilibrium[6]) > 0.2) == (integral_rate == 0)
    system = RotorCoverageSolver(scenario, {"z": 1}, 1.0).system(1, 0.85)
    variances = np.diag(system.balance(system.drive))[:8] + scenario.vehicle.measurement_variance
    assert readings.std(axis=0) == pytest.approx(np.sqrt(variances), rel=0.1)


@pytest.mark.parametrize(("yaw", "covered"), [(1.5, True), (0.43, False)])
def test_a_loss_is_covered_only_if_real_flights_stay_within_the_limits(yaw, covered):
    loss = RotorCoverageSolver(Scenario(), {"roll": 0.6, "yaw": yaw}, 4.0).cover("test", 1.0, 0.8)
    faults = (RotorFault(rotors=[rotor], effectiveness=0.8, start=3) for rotor in range(1, 5))
    peaks = [
        np.abs(controlled_states(fly(Scenario(duration=10, rotor_faults=[each]))))[:, 6].max()
        for each in faults
    ]
    assert (max(peaks) < yaw, loss.coverage) == (covered, pytest.approx(float(covered)))


def test_alarm_statistics_count_the_time_in_each_state_and_the_changes():
    statistics = AlarmStatistics()
    statistics.add([(t, t in (0, 3, 4, 9)) for t in range(12)], 0.5, 10)
    assert (statistics.seconds, statistics.changes) == ([6, 3.5], [2, 3])


def test_the_campaign_measures_the_monitor_that_it_is_given():
    def watch(samples):
        """Blames rotor 1 while the yaw is off, and so lags the fault."""
        return [
            {"t": each["t"]} | ({"weak_rotor": 1} if abs(each["yaw"]) > 0.2 else {})
            for each in samples
        ]

    campaign = Campaign(Scenario(), watch, seed=0)
    for level, flight in ((0.8, 0), (0.8, 1), (0.99, 0)):
        campaign.fly_faulty(level, flight)
    [delay] = campaign.delays[0.8]  # the second flight's fault is in rotor 2
    assert 0.2 <= delay <= 0.5
    assert campaign.faulty[0.8].exit_rate(False) == pytest.approx(1 / (delay + 10), rel=0.02)
    assert (campaign.delays[0.99], campaign.faulty[0.99].exit_rate(False)) == ([], 0)


@pytest.mark.parametrize(("effectiveness", "coverage"), [(0.7, 1), (0.6, 0.5)])
def test_the_reach_set_covers_losses_that_real_flights_survive(effectiveness, coverage):
    limits = {"z": 2.0, "roll": 0.6, "pitch": 0.6, "yaw": 1.5}
    loss = RotorCoverageSolver(Scenario(), limits, 4.0, "reach").cover("test", 1.0, effectiveness)
    assert loss.by_bound == pytest.approx({"ellipsoid": 0, "reach": coverage}, abs=1e-4)
    faults = (RotorFault(rotors=[n], effectiveness=effectiveness, start=3) for n in range(1, 5))
    flights = (
        controlled_states(fly(Scenario(duration=15, rotor_faults=[each]))) for each in faults
    )
    survived = [(np.abs(each)[:, ::2] < list(limits.values())).all() for each in flights]
    assert np.mean(survived) >= coverage


def test_the_causes_of_the_vehicles_loss():
    result = example("quadrotor")
    assert shares(result)["sudden 30 % loss"] == pytest.approx(2 / 3, abs=0.02)
    assert single_points(result)["sudden 40 % loss"] == 1
    assert single_points(result)["sudden 10 % loss"] < 0.01
