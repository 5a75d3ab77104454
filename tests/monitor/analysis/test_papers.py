"""The examples give the values that were recomputed, independently, from the papers' formulas."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from models.reliability.ellipsoids import Ellipsoid
from models.reliability.invariant_ellipsoid import largest_in_intersection
from tests.monitor.analysis.support import edited, example, solved


def test_flight_control():
    own = example("flight-control")["redundancy"]
    group = own["groups"]["interface"]
    assert group["approximation"] == approx(3.2e-6)
    assert group["without_recovery"] == approx(3.199956e-6, abs=5e-13)
    assert group["theorem_1"]["threshold"] == approx(1.503e-4, abs=5e-8)
    assert group["theorem_1"]["bound"] == approx(6.0e-8, abs=5e-10)
    assert group["theorem_2"]["threshold"] == approx(3e-7, abs=5e-10)
    assert own["first_order"] == approx(4 * (4e-4 * 0.008 + 2 * 1e-6 * 0.01))
    table_4 = [4e-4 * effect + 8e-8 for effect in (0.25, 0.22, 0.030, 0.032)]
    assert [each["failure_probability"] for each in own["compare"]["levels"]] == approx(
        table_4, rel=2e-3
    )
    assert own["compare"]["best"] == 3


def test_the_coverage_that_flight_control_needs_meets_its_target():
    needed = example("flight-control")["redundancy"]["target"]["coverage"]
    text = edited("flight-control", "4 = 0.992", f"4 = {needed}")
    assert solved(text.replace("compare =", "#").replace("target =", "#"))[
        "failure_probability"
    ] == approx(1e-7)


def test_rl_circuit():
    result, resistance = example("rl-circuit"), 1.2
    first, second = 5 * resistance / 10, 7 * resistance / 10  # eq. 37
    assert result["coverage"]["first_faults"] == approx({"R1 open": first, "R2 open": second})
    assert result["coverage"]["beta"] == approx(resistance / 0.01)
    up = [[-3e-5, first * 1e-5, second * 2e-5], [0, -2e-5, 0], [0, 0, -1e-5]]
    assert result["reliability"] == approx(expm(np.array(up) * 1e4)[0].sum())
    assert result["states"]["no fault"][-1] == approx(math.exp(-0.3))
    transient, steady = result["coverage"]["transient"], (10 / resistance) ** 2
    eq_29 = steady + (4 - steady) * np.exp(-resistance / 0.01 * np.array(transient["seconds"]))
    assert transient["half_widths"]["i"] == approx(np.sqrt(eq_29))


@pytest.mark.parametrize(
    ("variant", "beta", "determinant", "coverages"),
    [
        (None, 1452.17, approx(1.384e5, abs=50), (0.941, 0.825, 0, 0, 0)),
        ("least-volume", 1179.07, approx(1.18e5, abs=500), (0.979, 0.936, 1.000, 0, 0)),
    ],
)
def test_dc_bus(variant, beta, determinant, coverages):
    own = example("dc-bus", variant)["coverage"]
    assert (own["beta"], own["determinant"]) == (approx(beta, abs=0.005), determinant)
    assert list(own["first_faults"].values()) == approx(np.repeat(coverages, 2), abs=5e-4)


def test_dc_bus_has_table_2_and_misses_a_limit_without_a_far_sensor():
    own = example("dc-bus")["coverage"]
    shape = np.array(own["ellipsoids"][0]["before"]["shape"])
    printed = [3510, 1690, -9.94, -12.0, 3510, -11.9, -9.98, 0.187, 0.116, 0.188]
    assert shape[np.triu_indices(4)] == approx(printed, rel=0.006)
    # 0.6 % in πᵀΓπ, which is a square.
    assert own["sequences"][4]["reason"].endswith("by 0.32 %")


def test_the_papers_own_tables_2_and_4_give_other_coverages_than_it_prints():
    def ellipsoid(*entries):
        upper = np.zeros((4, 4))
        upper[np.triu_indices(4)] = entries
        return Ellipsoid(np.zeros(4), upper + np.triu(upper, 1).T)

    before = ellipsoid(3510, 1690, -9.94, -12, 3510, -11.9, -9.98, 0.187, 0.116, 0.188)
    table_4 = (
        ellipsoid(3560, 1140, -10.3, -8.09, 3570, -8.08, -10.3, 0.208, 0.07, 0.209),
        ellipsoid(2590, 1390, -3.4, -12.4, 3630, -6.23, -15.6, 0.197, 0.111, 0.209),
        ellipsoid(3520, 1770, -11.1, -11.6, 3660, -14.3, -10.9, 0.207, 0.131, 0.193),
    )
    shares = [
        math.exp(largest_in_intersection(before, each).log_volume - before.log_volume)
        for each in table_4
    ]
    assert shares == approx([0.941, 0.649, 0.941], abs=5e-4)


def test_dc_bus_with_the_printed_coverages_gives_table_8():
    result = example("dc-bus", "printed")
    assert result["reliability"] == approx(0.999511, abs=5e-7)
    assert result["coverage"]["truncation_bound"] == approx(2.67e-9, abs=5e-12)
    ending = {name: values[-1] for name, values in result["states"].items()}
    ours = [
        ending["no fault"],
        *(2 * ending[f"after {each}"] for each in ("R3", "C1", "far v1", "R3 > R4")),
    ]
    assert [*ours, ending["failed at fault 1"]] == approx(
        [0.99482, 4.31e-3, 3.39e-4, 4.35e-5, 4.71e-6, 4.88e-4], rel=3e-3
    )


def test_f14():
    result = example("f14")
    cases = [result, *result["variants"]]
    assert [each["semi_markov"]["mttf_theorem_1"] for each in cases] == approx(
        [47.516, 81.213, 79.179], abs=5e-4
    )
    assert [each["mttf"] for each in cases] == approx([195.407, 283.914, 325.245], abs=5e-4)
    own = result["semi_markov"]
    assert np.array(own["pi"]) == approx(0.005 + 0.9851 * np.eye(3), abs=5e-5)
    assert np.array(own["w"]) == approx(np.eye(3))
    v = [[0.9333, 0.0333, 0.0333], [0.0161, 0.9677, 0.0161], [0.1, 0.1, 0.8]]
    assert np.array(own["v"]) == approx(np.array(v), abs=5e-5)
    asked = solved(edited("f14", "[semi_markov]", '[semi_markov]\nsolution = "theorem-1"'))
    assert asked["curve"]["reliability"] == own["theorem_1"]["reliability"]


def test_maintenance():
    result = example("maintenance")
    own, (quick, slow, unshifted) = result["cycles"], result["variants"]
    assert own["dependent"]["periods"] == {}  # so beyond 130, as in every reading
    assert own["dependent"]["availability"] > own["given"]["availability"] > 0.9
    assert own["gradient"]["shortfall"] < 1e-9
    assert not quick["maintenance"]["pays"]
    assert not quick["maintenance"]["theorem_4"]
    assert slow["cycles"]["dependent"]["periods"] == {"faulty": 67}
    assert (unshifted["reliability"], "mttf" in unshifted) == (pytest.approx(1, abs=1e-13), False)


def test_maintenance_as_we_read_it_agrees_with_an_event_simulation():
    random, runs = np.random.default_rng(0), 40_000

    def one_run(period):
        now, faulty, seen = 0, False, False
        while True:
            wait = max(random.poisson(60), 1) if faulty == seen else random.binomial(8, 0.5) + 1
            fault = math.inf if faulty else random.geometric(0.017)
            limit = 5 if faulty != seen else period if faulty else math.inf
            if (stay := min(wait, fault)) > limit:
                return now + limit + 1, 100 if faulty != seen else 19
            now, faulty, seen = now + stay, faulty or stay == fault, seen ^ (stay == wait)

    result = example("maintenance", "slow-fdi")
    for period, expected in (
        (67, result["cycles"]["dependent"]),
        (math.inf, result["maintenance"]),
    ):
        up, down = np.mean([one_run(period) for _ in range(runs)], axis=0)
        assert expected["availability"] == approx(up / (up + down), abs=0.004)
    assert result["mttf"] == approx(up, rel=0.02)
    assert result["cycles"]["gradient"]["periods"] == {"faulty": 67}


def test_the_reach_set_covers_second_faults_that_the_ellipsoid_cannot():
    own = example("dc-bus")["coverage"]
    rows = {tuple(each["faults"]): each for each in own["sequences"]}
    for faults in (("R3", "R4"), ("C1", "C2"), ("R3", "far v1"), ("C1", "far v1")):
        assert (rows[faults]["coverage"], rows[faults]["reach_coverage"]) == (0, 1)
    assert rows["i1",]["reach_coverage"] == 0
    asked = solved(edited("dc-bus", "depth = 2", 'depth = 2\nbound = "reach"'))
    assert asked["failure_probability"] == approx(own["failure_probability_by"]["reach"])
    # What is left is the four sensors that no bound can cover.
    assert asked["failure_probability"] == approx(4e-9 * 23_000, rel=1e-3)
