"""`[multirotor]`, against independent values, closed forms and a simulation."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from models.authority import authority_of, wrenches
from models.frames import rotor_layout
from monitor import ConfigError
from monitor.analysis.output.tables import answer
from tests.monitor.analysis.support import example, from_the_field, shares, single_points, solved


def frame_of(spins):
    step = 360 / len(spins)
    return " ".join(f"{k * step:g}{'ccw' if s == 'P' else 'cw'}" for k, s in enumerate(spins))


def aircraft(spins="PPNNPN", extra="", rate=1e-4, time=1, lift="mass = 1.535\nmax_thrust = 6.125"):
    table = f"frame = '{frame_of(spins)}'\n{lift}\nrotor_rate = {rate}\n{extra}"
    return solved(f"mission_time = {time}\n[multirotor]\n{table}")


def test_the_hexacopter_from_the_field():
    result = solved(from_the_field("hexacopter.toml").read_text())
    own = result["multirotor"]
    assert own["acai"] == approx(1.1295, abs=5e-5)
    assert own["acai_without"][:4] == approx([0.7221, 0.4510, 0.4510, 0.7221], abs=5e-5)
    assert max(own["acai_without"][4:]) < 0
    assert (own["controllable_sets"], own["coverage"]) == ([1, 4, 3], 1)
    assert result["failure_probability"] == approx(2.0001e-4, abs=5e-9)
    assert single_points(result) == {"rotor 5": 1, "rotor 6": 1}
    assert "survive the loss of rotor 1, 2, 3 or 4, but not of rotor 5 or 6" in answer(result)


@pytest.mark.parametrize(
    ("spins", "yaw", "acai", "without", "sets", "failure", "says"),
    [
        ("PNPNPN", "held", 1.4861, 0, [1], 5.9982e-4, "cannot survive the loss of any"),
        ("PNPNPN", "free", 2.8835, 1.2882, [1, 6, 9, 2], 5.9988e-8, "can survive the loss of any"),
        ("PPNNPN", "free", 2.8835, 1.2882, [1, 6, 9, 2], 5.9988e-8, "With yaw given up"),
        ("PNPNPNPN", "held", 1.4968, 1.0461, [1, 8, 28, 40, 12], 1.5995e-11, "any one rotor"),
    ],
)
def test_the_reference_values(spins, yaw, acai, without, sets, failure, says):
    result = aircraft(spins, f"yaw = '{yaw}'")
    own = result["multirotor"]
    assert [own["acai"], *own["acai_without"]] == approx([acai, *[without] * len(spins)], abs=5e-5)
    assert own["controllable_sets"] == sets
    assert result["failure_probability"] == approx(failure, rel=5e-5, abs=0)
    assert says in answer(result)


def test_a_heavier_octocopter_and_a_long_mission():
    heavy = aircraft("PNPNPNPN", lift="hover_thrust = 0.5")
    assert heavy["failure_probability"] == approx(2.0e-7, rel=0.01)
    long = aircraft("PNPNPN", "yaw = 'free'", rate=1e-3, time=100)
    assert long["failure_probability"] == approx(0.048964107, abs=5e-10)
    # Each set of k lost rotors lasts for 1 / ((6 − k)·λ), and is one of C(6, k) that are as likely.
    stays = (sets / math.comb(6, k) / (6 - k) for k, sets in enumerate([1, 6, 9, 2]))
    assert long["mttf"] == approx(sum(stays) / 1e-3, rel=1e-7)


def test_coverage_follows_from_the_detectors_delay_and_misses():
    detection = "detection = { delay = '0.5 s', miss = 0.02, deadline = '1 s' }"
    result, c = aircraft("PNPNPNPN", detection), 0.98 * (1 - math.exp(-2))
    q = -math.expm1(-1e-4)
    up = sum(n * (c * q) ** k * (1 - q) ** (8 - k) for k, n in enumerate([1, 8, 28, 40, 12]))
    assert (result["multirotor"]["coverage"], result["reliability"]) == approx((c, up), rel=1e-12)
    assert single_points(result) == approx({f"rotor {n}": 1 - c for n in range(1, 9)})
    assert shares(result)["rotor 3, not covered"] == approx(1 / 8, rel=1e-4)


def test_a_weak_rotor_that_leaves_no_control_is_a_single_point():
    def with_weak(effectiveness):
        weak = f"weak = {{ effectiveness = {effectiveness}, rate = 1e-3, wear_rate = 0 }}"
        return aircraft("PNPN", weak, rate=0, lift="hover_thrust = 0.5")

    assert with_weak(0.49)["reliability"] == approx(math.exp(-4e-3))
    assert single_points(with_weak(0.49))["rotor 2 weakens"] == 1
    assert (with_weak(0.51)["reliability"], "mttf" in with_weak(0.51)) == (1, False)


EVERYTHING = """
rotor_life = { shape = 2.5, scale = 4 }
rotor_age = [0, 1, 2, 0, 0, 0.5, 0, 0]
rotor_common_cause = 0.05
weak = { effectiveness = 0.6, rate = 0.15, wear_rate = 0.5 }
[multirotor.blocks]
esc = { rate = 0.02, rotors = "each" }
mount = { rate = 0.1, rotors = [4] }
pack = { life = { shape = 2, scale = 3 }, age = 1, rotors = [1, 6] }
autopilot = { parallel = ["main", "spare"] }
main = { series = ["pack", "board"] }
board = { rate = 0.1 }
spare = { rate = 0.3 }
gps = { rate = 0.03 }
"""


def can_hover(columns, most, weight):
    """By linear programming: a small push either way along each axis can still be met."""
    pushes = 1e-4 * np.vstack((np.eye(4), -np.eye(4)))
    bounds = [(0, each) for each in most]
    wanted = np.eye(4)[0] * weight + pushes
    return all(linprog(0 * most, A_eq=columns, b_eq=each, bounds=bounds).success for each in wanted)


def test_the_controllable_sets_agree_with_linear_programming():
    live = aircraft(extra="weak = { effectiveness = 0.4, rate = 1e-4, wear_rate = 0 }")
    found = {tuple(each) for each in live["multirotor"]["live"]["endings"]}
    columns = wrenches(rotor_layout(frame_of("PPNNPN")), 0.275, 0.1)
    states = np.random.default_rng(0).choice([1, 0.4, 0], (40, 6), p=[0.6, 0.25, 0.15])
    verdicts = [can_hover(columns, 6.125 * each, 1.535 * 9.8) for each in states]
    assert [tuple(each) in found for each in states] == verdicts
    assert 10 < sum(verdicts) < 30


def test_a_whole_aircraft_agrees_with_a_simulation():
    random, runs = np.random.default_rng(0), 60_000
    ages = np.array([0, 1, 2, 0, 0, 0.5, 0, 0])

    def constant(rate, *shape):
        return random.exponential(1 / rate, (runs, *shape))

    def worn(shape, scale, age, share=1.0):
        drawn = constant(share, *np.shape(age))
        return scale * ((age / scale) ** shape + drawn) ** (1 / shape) - age

    weak, pack, gps = constant(0.15, 8), worn(2, 3, 1), constant(0.03)
    lost = np.min([worn(2.5, 4, ages, 0.95), constant(0.95 * 0.02, 8), constant(0.02, 8)], axis=0)
    lost = np.minimum(lost, weak + constant(0.5, 8))
    lost[:, 3] = np.minimum(lost[:, 3], constant(0.1))
    lost[:, [0, 5]] = np.minimum(lost[:, [0, 5]], pack[:, None])
    common = np.minimum(worn(2.5, 4, ages, 0.05 / 8).min(axis=1), constant(0.05 * 0.02))
    autopilot = np.maximum(np.minimum(pack, constant(0.1)), constant(0.3))
    lives, authority = (
        np.min([common, autopilot, gps], axis=0),
        authority_of(frame_of("PN" * 4), 1, 1),
    )
    for time in np.hstack((weak, lost)).T:
        left = np.where(lost <= time[:, None], 0, np.where(weak <= time[:, None], 0.6, 1))
        lives = np.where(
            authority.index(6.125 * left, 1.535 * 9.8) > 0, lives, np.minimum(lives, time)
        )

    result = aircraft("PN" * 4, EVERYTHING, rate=0.02)
    assert result["failure_probability"] == approx(np.mean(lives < 1), abs=0.006)
    assert result["mttf"] == approx(lives.mean(), rel=0.01)
    for cause, time in {"pack": pack, "gps": gps, "rotor 2 weakens": weak[:, 1]}.items():
        assert shares(result)[cause] == approx(np.mean((lives == time)[lives < 1]), abs=0.008)
    assert single_points(result) == {"gps": 1, "rotors, common cause": 1}
    live = result["multirotor"]["live"]
    assert sum(live["chances"]) + live["other_endings"] == approx(result["reliability"])


def test_a_block_that_stops_rotors_is_as_fatal_as_their_loss():
    blocks = "blocks.left = { rate = 1e-3, rotors = [5, 6] }\n"
    blocks += "blocks.right = { rate = 1e-3, rotors = [1, 4] }\n"
    result = aircraft(extra=blocks + "detection = { delay = 0, miss = 0.1, deadline = 1 }", rate=0)
    assert single_points(result) == approx({"left": 1, "right": 0.1})
    assert result["reliability"] == approx(math.exp(-1e-3) * (1 + 0.1 * math.expm1(-1e-3)))


@pytest.mark.parametrize(("name", "survived"), [("quad", 0), ("hexa", 4), ("coaxial-octo", 8)])
def test_the_bundled_aircraft(name, survived):
    result = example(name)
    assert result["illustrative"]
    assert len(result["multirotor"]["survives_loss_of"]) == survived
    plan = result["replacement"]
    assert plan["worst_failure_rate"] == approx(plan["ceiling"])
    assert {part["name"] for part in plan["parts"]} == {"rotors", "battery"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spins": "PNP"}, "multirotor.frame: .* is unknown"),
        ({"spins": "PPPP"}, "cannot control it: check each rotor's bearing and spin"),
        ({"lift": "mass = 9\nmax_thrust = 6"}, "they lift 36 N, and it weighs 88.2 N"),
        ({"lift": "mass = 1"}, "multirotor.max_thrust: this setting is needed"),
        ({"lift": "hover_thrust = 45"}, "hover_thrust: expected a share"),
        ({"lift": "hover_thrust = 0.4\nmax_thrust = 6"}, "max_thrust: goes with mass"),
        ({"extra": "yaw = 'fre'"}, "did you mean 'free'"),
        ({"extra": "rotor_age = 5"}, "rotor_age: needs rotor_life"),
        ({"extra": "detection.delay = 1"}, "detection.deadline: this setting is needed"),
        ({"extra": "blocks.a = { rate = 1, rotors = [7] }"}, r"a.rotors\[1\]: .* from 1 to 6"),
        ({"extra": "blocks.a = { rate = 1, rotors = 'all' }"}, 'or "each"'),
        ({"extra": "blocks.a = { rate = 1, n = 2, rotors = 'each' }"}, "is for a rate or a life"),
        ({"extra": "blocks.rotors.rate = 1"}, "this name is taken"),
    ],
)
def test_a_bad_aircraft_is_refused(changes, message):
    with pytest.raises(ConfigError, match=message):
        aircraft(**changes)
