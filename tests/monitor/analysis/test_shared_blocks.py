"""Blocks that are shared, wear out or have a common cause, against closed forms and simulation."""

import itertools
import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from monitor import ConfigError
from tests.monitor.analysis.support import from_the_field, shares, single_points, solved


def model(blocks, time=1, extra=""):
    """The first block is the system."""

    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
        return json.dumps(value)

    system = {"system": next(iter(blocks)), "blocks": blocks}
    return solved(f"mission_time = {time}\nredundancy = {toml(system)}\n{extra}")


def lost(rate):
    return -math.expm1(-rate)


def test_a_battery_under_two_lanes_is_one_battery():
    result = solved(from_the_field("shared-block.toml").read_text())
    q = lost(1e-4)
    assert result["failure_probability"] == approx(q + (1 - q) * q**2, rel=1e-9)
    assert single_points(result) == {"battery": 1}
    assert shares(result)["battery"] == approx(0.9999, abs=1e-5)
    assert "battery is named under lane_a and lane_b" in result["notes"][0]


def test_a_bridge_network():
    paths = {"p1": "ad", "p2": "be", "p3": "ace", "p4": "bcd"}
    blocks = {"bridge": {"parallel": list(paths)}}
    blocks |= {name: {"series": list(units)} for name, units in paths.items()}
    result = model(blocks | {name: {"rate": 1e-5} for name in "abcde"})
    q = lost(1e-5)
    assert result["failure_probability"] == approx(2 * q**2 + 2 * q**3 - 5 * q**4, rel=1e-9, abs=0)
    assert result["mttf"] == approx(49 / 60 / 1e-5)
    assert result["single_points"] == []


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_agree_with_a_list_of_every_state(seed):
    random = np.random.default_rng(seed)
    rates = {f"u{n}": random.uniform(0.05, 0.5) for n in range(6)}
    blocks = {name: {"rate": rate} for name, rate in rates.items()}
    for n in range(5):
        members = random.choice(list(blocks), random.integers(2, 4), replace=False).tolist()
        blocks[f"g{n}"] = {"of": members, "k": int(random.integers(1, len(members) + 1))}
    loose = sorted(blocks.keys() - {m for each in blocks.values() for m in each.get("of", [])})
    blocks = {"top": {"of": loose, "k": len(loose) - (seed % 2 and len(loose) > 1)}} | blocks

    def works(name, up):
        own = blocks[name]
        return up[name] if name in up else sum(works(m, up) for m in own["of"]) >= own["k"]

    expected = 0.0
    for states in itertools.product((False, True), repeat=len(rates)):
        up = dict(zip(rates, states, strict=True))
        chances = (1 - lost(rate) if up[name] else lost(rate) for name, rate in rates.items())
        expected += works("top", up) * math.prod(chances)
    assert model(blocks)["reliability"] == approx(expected, rel=1e-9)


LANES = {
    "box": {"parallel": ["a", "b"]},
    "a": {"series": ["battery", "cpu_a"]},
    "b": {"series": ["battery", "cpu_b"]},
    **{name: {"rate": 0.1} for name in ("battery", "cpu_a", "cpu_b")},
}


def test_each_copy_of_a_block_has_its_own_shared_unit():
    one = model(LANES)["failure_probability"]
    assert model({"top": {"of": "box", "n": 3}} | LANES)["failure_probability"] == approx(one**3)


def test_copies_stay_copies():
    blocks = {"top": {"parallel": ["a", "b", "b"]}, "unit": {"rate": 0.1}}
    result = model(blocks | {"a": {"of": "unit", "n": 2}, "b": {"of": "unit"}})
    assert (result["failure_probability"], result["notes"]) == (approx(lost(0.1) ** 4), [])


def test_many_copies_may_share_a_unit_from_outside():
    blocks = {"top": {"series": ["lanes", "bus"]}, "lanes": {"of": "lane", "n": 100, "k": 99}}
    blocks |= {"lane": {"series": ["bus", "cpu"]}, "bus": {"rate": 0.01}, "cpu": {"rate": 0.001}}
    cpus = math.exp(-0.1) + 100 * math.exp(-0.099) * lost(0.001)
    assert model(blocks)["reliability"] == approx(math.exp(-0.01) * cpus)


def test_sharing_coverage_and_wear_together_agree_with_a_simulation():
    blocks = {
        "top": {"parallel": ["a", "b", "c"], "coverage": [0.9, 0.7]},
        "a": {"series": ["bus", "x"]},
        "b": {"series": ["bus", "y"]},
        "c": {"life": {"shape": 3, "scale": 2}, "age": 1},
        **{name: {"rate": 0.4} for name in ("bus", "x", "y")},
    }
    random, runs = np.random.default_rng(0), 400_000
    bus, x, y = random.exponential(2.5, (3, runs))
    c = 2 * (1 / 8 + random.exponential(1, runs)) ** (1 / 3) - 1
    losses = np.sort([np.minimum(bus, x), np.minimum(bus, y), c], axis=0)
    handled = random.random((2, runs)) < [[0.9], [0.7]]
    lives = np.where(handled[0], np.where(handled[1], losses[2], losses[1]), losses[0])
    result = model(blocks)
    assert result["failure_probability"] == approx(np.mean(lives < 1), abs=0.003)
    assert result["mttf"] == approx(lives.mean(), rel=0.005)
    by_bus = sum(share for name, share in shares(result).items() if name.startswith("bus"))
    assert by_bus == approx(np.mean((lives == bus)[lives < 1]), abs=0.005)
    assert single_points(result) == approx({"bus": 1 - 0.9 * 0.7, "x": 0.1, "y": 0.1, "c": 0.1})


@pytest.mark.parametrize(("age", "expected"), [(0, 5.6e-9), (493, 4.3e-4)])
def test_a_weibull_life_from_an_age(age, expected):
    result = model({"motor": {"life": {"shape": 2.5, "scale": 1000}, "age": age}}, time=0.5)
    assert result["failure_probability"] == approx(expected, rel=0.01)
    left = integrate.quad(lambda t: math.exp((age / 1e3) ** 2.5 - (t / 1e3) ** 2.5), age, 1e4)[0]
    assert result["mttf"] == approx(left, rel=1e-6)


def test_units_of_different_ages_keep_the_digits_of_a_tiny_probability():
    ages = [10, 20, 40]
    result = model({"pumps": {"life": {"shape": 2, "scale": 1000}, "age": ages, "n": 3}})
    expected = math.prod(lost((2 * age + 1) / 1e6) for age in ages)
    assert result["failure_probability"] == approx(expected, rel=1e-8, abs=0)


def test_a_system_that_may_outlive_its_wearing_part_for_ever_has_no_mttf():
    blocks = {"top": {"parallel": ["a", "b"], "coverage": 0.3}, "b": {"rate": 0}}
    assert "mttf" not in model(blocks | {"a": {"life": {"shape": 2, "scale": 9}}})


def test_a_common_cause_takes_its_share_of_the_rate():
    result = model({"gps": {"rate": 1e-3, "n": 2, "common_cause": 0.1}})
    assert result["reliability"] == approx(math.exp(-1e-4) * (1 - lost(9e-4) ** 2), rel=1e-12)
    assert single_points(result) == {"gps, common cause": 1}


TWO_PARTS = {
    "top": {"series": ["belt", "bearing", "board"]},
    "belt": {"life": {"shape": 2, "scale": 1000}, "age": 60},
    "bearing": {"life": {"shape": 2, "scale": 3000}},
    "board": {"rate": 1e-5},
}


def test_the_periods_make_the_fewest_replacements_under_the_ceiling():
    plan = model(TWO_PARTS, 0.01, "maintenance.ceiling = 1.1e-4")["replacement"]
    # The hazards 2·T/scale² sum to 1e-4, and Lagrange makes each T proportional to its scale.
    periods = {part["name"]: part["period"] for part in plan["parts"]}
    assert periods == approx({"belt": 37.5, "bearing": 112.5}, rel=2e-3)
    assert plan["worst_failure_rate"] == approx(1.1e-4)
    assert plan["worst_failure_rate"] <= 1.1e-4
    assert plan["parts"][0]["due_in"] == approx(-22.5, abs=0.1)


def test_a_loose_ceiling_leaves_the_period_of_best_availability():
    upkeep = "maintenance = { duration = 1, repair = 20, ceiling = 1 }"
    belt = model(TWO_PARTS, 1, upkeep)["replacement"]["parts"][0]
    alone = "lifetime = { distribution = 'weibull', shape = 2, scale = 1000 }"
    best = solved(f"mission_time = 1\n{alone}\nmaintenance = {{ duration = 1, repair = 20 }}")
    assert (belt["period"], belt["reason"]) == (best["maintenance"]["period"], "availability")


def test_a_ceiling_that_new_parts_exceed_has_no_periods():
    plan = model(TWO_PARTS, 1, "target = 1e-6\n[maintenance]")["replacement"]
    assert (plan["met"], plan["parts"]) == (False, [])


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"rate": 1, "age": 5}, "a.age: needs life"),
        ({"life": {"shape": 2, "scale": 9}, "n": 3, "age": [1, 2]}, "a.age: has 2 entries"),
        ({"life": {"shape": 2}}, "a.life.scale: this setting is needed"),
        ({"rate": 1, "common_cause": 2}, "a.common_cause: expected a probability"),
        ({"n": 2}, "a: needs one of rate, life, of"),
        ({"rate": 1, "rotors": [1]}, "a.rotors: unknown setting"),
    ],
)
def test_a_bad_block_is_refused(block, message):
    with pytest.raises(ConfigError, match=message):
        model({"a": block})
