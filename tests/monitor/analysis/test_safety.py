"""The failure rate, the verdict, the causes and the single points, from every method."""

import lzma
import math

import pytest
from pytest import approx

from monitor import ConfigError
from monitor.analysis.model_file import EXAMPLES
from monitor.analysis.output.tables import tables
from tests.monitor.analysis.support import (
    example,
    from_the_field,
    shares,
    single_points,
    solved,
)

STEADY = "mission_time = '90 min'\nlifetime = { distribution = 'exponential', mean = '2 h' }\n"


@pytest.mark.parametrize("unit", ["s", "h", "year"])
@pytest.mark.parametrize(("target", "met"), [("0.5 /h", True), ("11 /d", False)])
def test_the_rate_is_for_each_hour_and_is_held_to_the_target(unit, target, met):
    result = solved(f"{STEADY}time_unit = '{unit}'\ntarget = '{target}'")
    assert (result["failure_rate"], result["target"]["met"]) == (approx(0.5), met)
    assert ("NOT MET" in str(next(tables(result)))) != met
    assert single_points(result) == {"end of life": 1}


def test_a_certain_failure_has_no_rate_and_meets_no_target():
    result = solved(STEADY.replace("90 min", "1 year") + "target = 1e9")
    assert ("failure_rate" in result, result["target"]["met"]) == (False, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [("target = '1 h'", "target: .* is a time"), ("maintenance.ceiling = 1", "is for the parts")],
)
def test_a_bad_limit_is_refused(line, message):
    with pytest.raises(ConfigError, match=message):
        solved(STEADY + line)


@pytest.mark.parametrize("name", sorted(EXAMPLES.keys() - {"quadrotor"}))
def test_every_method_ranks_its_causes(name):
    result = example(name)
    ranked = [share for name, share in shares(result).items() if not name.endswith(" others")]
    assert ranked == approx(sorted(ranked, reverse=True))
    assert sum(each["failure_probability"] for each in result["causes"]) == approx(
        result["failure_probability"]
    )
    hours = result["mission_time"] / (60 if result["time_unit"] == "min" else 1)
    assert math.exp(-result["failure_rate"] * hours) == approx(result["reliability"])


def test_the_causes_of_uncovered_faults():
    result = example("rl-circuit")
    assert single_points(result) == approx({"R1 open": 0.4, "R2 open": 0.16})
    first = 0.4 * 1e-5 / 3e-5 * -math.expm1(-0.3)
    assert shares(result)["R1 open"] == approx(first / result["failure_probability"])
    assert single_points(example("flight-control")) == approx(
        {"interface": 0.008, "actuator": 0.01, "surface": 0.01}
    )


def test_the_causes_of_a_missed_deadline():
    text = """
    mission_time = 1000
    [semi_markov]
    modes = ["well", "quick", "slow"]
    deadline = 1
    faults = [[-3, 2, 1], [0, 0, 0], [0, 0, 0]]
    gamma = [[1, 1], [0, 1], [0, 1]]
    fdi = [[[0, 0], [0, 0]], [[-2, 2], [0, 0]], [[-1, 1], [0, 0]]]
    """
    result, late = (
        solved(text),
        {"quick, seen as FDI 0": math.exp(-2), "slow, seen as FDI 0": 1 / math.e},
    )
    assert single_points(result) == approx(late)
    chances = {cause["name"]: cause["failure_probability"] for cause in result["causes"]}
    assert chances == approx(
        {name: late[name] * share for name, share in zip(late, (2 / 3, 1 / 3), strict=True)}
    )


def test_the_single_points_of_a_model_in_cycles():
    found = single_points(example("maintenance"))
    assert found.keys() == {"faulty, seen as healthy", "healthy, seen as faulty"}
    # The FDI takes 1 + Binomial(5, 0.5) cycles, and the deadline is 5.
    assert found["faulty, seen as healthy"] == approx(0.5**5)


def markov(*moves):
    return solved(
        f"mission_time = 1\nmarkov = {{ failed = ['down'], transitions = {list(moves)} }}"
    )


def test_a_misspelt_state_gets_a_note_with_the_one_that_was_meant():
    [note] = solved(from_the_field("misspelt-state.toml").read_text())["notes"]
    assert "Nothing leaves the state 'donw'" in note
    assert "did you mean 'down'?" in note
    [note] = markov(
        ["both", "one", 1], ["one", "both", 1], ["onee", "down", 1], ["both", "down", 1]
    )["notes"]
    assert "Nothing leads to the state 'onee'" in note
    assert "did you mean 'one'?" in note


def test_a_repair_of_a_failed_state_gets_a_note():
    assert markov(["up", "down", 1])["notes"] == []
    [note] = markov(["up", "down", 1], ["down", "up", 9])["notes"]
    assert "out of the failed state 'down' are ignored" in note


def test_a_large_stiff_cluster_has_storms_answer():
    result = solved(lzma.decompress(from_the_field("cluster64.toml.xz").read_bytes()).decode())
    assert result["failure_probability"] == approx(0.001044539673, abs=1e-10)
    assert result["notes"] == []
