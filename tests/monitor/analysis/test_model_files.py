"""What a model file can say, and how a wrong one is refused."""

import math
import re

import pytest
from hypothesis import given, strategies
from pytest import approx
from scipy import stats

from monitor import ConfigError
from monitor.analysis.expressions import Scope
from monitor.analysis.output.tables import tables
from tests.monitor.analysis.support import edited, solved
from tests.support import ROOT

SCOPE = Scope({"lambda": "2e-4 /h", "μ": "30 min", "n": 3, "twice": "2 * lambda", "d": 4}, "h")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-4/h", 1e-4),
        ("2 per min", 120),
        ("1e-4 1/h", 1e-4),
        ("500 FIT", 5e-7),
        ("1 Hz", 3600),
        ("1 / (500 h)", 0.002),
        ("1 year", 8766),
        ("99.5 %", 0.995),
        ("twice * μ", 2e-4),
        ("−2^n + sqrt(16) * max(n, 1_000)", 3992),
        ("8/(d)", 2),
        ("1/inf", 0),
    ],
)
def test_expressions(text, value):
    assert SCOPE.evaluate(text, "key").value == approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "cannot read"),
        ("n.__class__", "cannot read"),
        ("[n for n in (1, 2)]", "cannot read"),
        ("eval(n)", "no function 'eval'"),
        ("9^9^9^9", "overflow"),
        ("1/(n - 3)", "divide by zero"),
        ("sqrt(-1)", "invalid value"),
        ("lamda", "did you mean 'lambda'"),
        ("lambda + μ", "a time with a rate"),
        ("1/d", "a parameter and a unit"),
        ("0,5", "only numbers"),
        ("3 fortnights", "cannot read"),
        ("-" * 1900 + "1", "nested too deeply"),
    ],
    ids=lambda each: each[:20],
)
def test_bad_expressions(text, message):
    with pytest.raises(ConfigError, match=f"^key: .*{message}"):
        SCOPE.evaluate(text, "key")


@given(strategies.lists(strategies.sampled_from([*"()+-*/^,. 19n_h%e", "min", "lambda", "inf"])))
def test_any_text_is_a_number_or_a_clear_error(parts):
    try:
        assert not math.isnan(SCOPE.evaluate("".join(parts), "key").value)
    except ConfigError as error:
        assert str(error).startswith("key: ")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("f14", "-0.003,", "-0.002,", r"semi_markov.faults\[1\]: a generator's row sums to 0"),
        ("f14", "[0.01, 2, -2.01]", "[0.01, 2, -2.1]", r"semi_markov.fdi\[2\]\[3\]: a generator"),
        ("f14", "[0.01, 2, -2.01]", "[2, -2]", r"semi_markov.fdi\[2\]\[3\]: has 2 entries"),
        ("f14", "gamma1 = 0.70", "gamma1 = 1.7", r"gamma\[2\]\[2\]: expected a probability"),
        ("f14", ', [0, 0, "gamma2"]', "", "semi_markov.gamma: is 2 × 3, and must be 3 × 3"),
        ("f14", '"1 min"', '"1 /min"', "deadline: expected a finite time .* is a rate"),
        ("f14", "deadline", "dedline", "semi_markov.dedline: .* did you mean 'deadline'"),
        ("f14", "= 0.86", '= "1 - gamma0"', "parameters.gamma0: depends on itself"),
        ("f14", "format = 1", "format = true", "format: expected a number"),
        ("f14", '"rudder"]', '"\\u001b[2J"]', r"modes\[3\]: .* control character"),
        ("f14", "[semi_markov]", "[markov]\n[semi_markov]", "has both semi_markov and markov"),
        ("flight-control", "k = 3", "k = 5", "blocks.effectors.k: must be from 1 to n"),
        ("flight-control", "n = 4\nk = 3", "n = 40\nk = 3", "effectors: .* the limit is 50,000"),
        ("flight-control", '"surface"]', '"surface", "effectors"]', "contains itself"),
        ("flight-control", ', "surface"]', "]", "blocks.surface: is no part of the system"),
        ("flight-control", "3, 4]", "3, 5]", "interface.coverage_when_working.5: .* needed"),
        ("flight-control", '"1e-4 /h"', "-1e-4", "interface.rate: expected a finite rate"),
        ("dc-bus", "[0, 0], [0, 0]]", "[0, 0]]", "coverage.B: is 3 × 2, and must be 4 × 2"),
        ("dc-bus", "q = 25", "q = -25", "coverage.Q: must be symmetric and positive"),
        ("dc-bus", "depth = 2", "depth = 9", "coverage.depth: .* the limit is 50,000"),
        ("dc-bus", "k11 = -0.1", "k11 = 5", "coverage.A: the system is unstable"),
        ("dc-bus", '"volume"', "9000", "coverage.beta: must be above 0 and under 2"),
        ("dc-bus", "{ R4 = inf }", "{ R5 = inf }", r"faults\[2\].set.R5: no such parameter"),
        ("dc-bus", "v2 = 0.5", "v3 = 0.5", "coverage.limits.v3: no such state"),
        ("rl-circuit", "given =", "#", r"parameters.R: .* \(after R1 open > R2 open\)"),
        ("maintenance", "0.017", "0.17", r"cycles.faults\[1\]: the row must sum to 1"),
        ("maintenance", "mean = 60", "mean = 6e7", r"fdi\[1\].sojourn: is too long"),
        ("maintenance", 'to = "faulty"', 'to = "healthy"', r"fdi\[1\].to: must differ"),
        ("quadrotor", "= 0.7", "= 0.85", r"levels\[3\].effectiveness: .* under 0.8"),
        (
            "quadrotor",
            "[vehicle]",
            "[vehicle]\nmonitor.forecast.method = 'os:abort'",
            "runs no code",
        ),
        (
            "quadrotor",
            "[vehicle]",
            "[vehicle]\nmonitor.rotors.god = 1",
            "vehicle.monitor.rotors.god",
        ),
    ],
)
def test_a_bad_model_is_refused_with_its_key(name, old, new, message):
    with pytest.raises(ConfigError, match=message):
        solved(edited(name, old, new))


DUPLEX = """
mission_time = "2 d"
time_unit = "{unit}"
parameters = {{ lambda = "0.01 /h" }}
[markov]
failed = ["none"]
transitions = [["two", "one", "2*lambda"], ["one", "two", "1/(90 min)"], ["one", "none", "lambda"]]
"""


def test_the_unit_of_time_changes_no_probability():
    hours, minutes = (solved(DUPLEX.format(unit=unit)) for unit in ("h", "min"))
    assert hours["mttf"] == approx((3 * 0.01 + 2 / 3) / (2 * 0.01**2)) == minutes["mttf"] / 60
    assert hours["failure_probability"] == approx(minutes["failure_probability"])


@pytest.mark.parametrize("sweep", ["lambda=0.001,0.01,0.1", "lambda=0.024/d:2.4/d:3:log"])
def test_a_sweep(sweep):
    points = solved(DUPLEX.format(unit="h"), sweep=sweep)["sweep"]["points"]
    rates = [each["value"] for each in points]
    assert rates == approx([0.001, 0.01, 0.1])
    assert [each["mttf"] for each in points] == approx(
        [(3 * x + 2 / 3) / (2 * x**2) for x in rates]
    )


@pytest.mark.parametrize(
    "sweep", ["lambda", "mu=1,2", "lambda=1:2", "lambda=0:1:5:log", "lambda=-1,1"]
)
def test_a_bad_sweep(sweep):
    with pytest.raises(ConfigError, match=r"--sweep: |lambda = -1: markov"):
        solved(DUPLEX.format(unit="h"), sweep=sweep)


@pytest.mark.parametrize(
    ("state", "within"),
    [
        ('distribution = "gaussian", covariance = 16', lambda i: 2 * stats.norm.cdf(i / 4) - 1),
        (
            'distribution = "gaussian", input_covariance = 9',
            lambda i: 2 * stats.norm.cdf(i / 2.5) - 1,
        ),
        ('distribution = "moments", covariance = 4, mean = [1]', lambda i: 1 - 5 / i**2),
    ],
)
def test_the_states_distribution(state, within):
    result = solved(edited("rl-circuit", "[coverage]", f"[coverage]\nstate = {{ {state} }}"))
    assert list(result["coverage"]["first_faults"].values()) == approx([within(5), within(7)])


def test_a_sweeps_table_shows_the_coverages_that_change():
    *_, table = tables(solved(edited("rl-circuit"), sweep="i_max2=4,6"))
    assert table.headings[-2:] == ("truncation bound", "coverage: R1 open")
    assert [row[-1] for row in table.rows] == ["0.4800", "0.7200"]


TWO_FAULTS = """
mission_time = 1
parameters = { a = 1, most = 9 }
[coverage]
A = "-a"
B = 1
Q = 16
limits = { x1 = "most" }
faults = [
    { name = "first", rate = 1, set = { a = "4 * a", most = 3 } },
    { name = "second", rate = "1 / a", set = { a = "2 * a", most = "most / 4" } },
]
"""


@pytest.mark.parametrize(
    ("extra", "first", "second"),
    [
        ("", 3 / 4, 1 / 4),
        ("settle = true", 3 / 4, 3 / 4),
        ("fault_time = 'log(4/3) * 1 s'", 1, 3 / 8),
    ],
)
def test_where_each_fault_of_a_sequence_starts_from(extra, first, second):
    rows = {
        tuple(each["faults"]): each for each in solved(TWO_FAULTS + extra)["coverage"]["sequences"]
    }
    assert rows["first",]["coverage"] == approx(first)
    assert (rows["first", "second"]["coverage"], rows["first", "second"]["rate"]) == approx(
        (second, 1 / 4)
    )


def test_the_truncation_bound_holds_the_untruncated_reliability():
    whole, cut = solved(TWO_FAULTS), solved(TWO_FAULTS + "depth = 1")
    assert whole["coverage"]["truncation_bound"] == 0
    assert (
        cut["reliability"]
        < whole["reliability"]
        < cut["reliability"] + cut["coverage"]["truncation_bound"]
    )


REGIMES = """
mission_time = 1
parameters = { a = 0, gain = 1 }
[semi_markov]
deadline = 0.1
faults = [[-1, 1], [0, 0]]
fdi = [[[-1, 1], [9, -9]], [[-9, 9], [1, -1]]]
[semi_markov.performance]
bounds = 0.5
uncertain = { a = { low = 0, high = 4 } }
plant = { A = "a", B1 = 1, B2 = "gain" }
plants = [{}, { set = { gain = 0.5 } }]
controllers = [{ D = -3 }, { D = -8 }]
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", [1 / 4, 1, 0, 1 / 2]),  # the H∞ norm is 1 / (gain·k − a)
        ("bounds = 0.5", "bounds = [1, inf]\nnorm = 'h2'", [2.5 / 4, 1, 1.5 / 4, 1]),
        ("low = 0, high = 4", "mean = 1, std = 1", [0.5, 1, 0.0668, 0.8413]),
    ],
)
def test_gamma_is_within_the_accuracy_asked_for(old, new, expected):
    own = solved(REGIMES.replace(old, new))["semi_markov"]
    assert [*own["gamma"][0], *own["gamma"][1]] == approx(expected, abs=0.02)
    assert own["sampling"]["samples"] == 6623


def test_a_controller_of_the_wrong_shape_is_refused():
    with pytest.raises(
        ConfigError, match=r"performance.controllers\[2\].D: is 1 × 2, and must be 1 × 1"
    ):
        solved(REGIMES.replace("D = -8", "D = [[1, 2]]"))


@pytest.mark.parametrize(
    ("sojourn", "late"),
    [
        ('distribution = "geometric", mean = 4', 0.75**3),
        ('distribution = "geometric", mean = 4, shift = 2', 0.75),
        ('distribution = "fixed", cycles = 3', 0),
        ('distribution = "table", probabilities = [0.5, 0, 0.3, 0.2]', 0.2),
        ('distribution = "poisson", mean = 2', stats.poisson(2).sf(3)),
    ],
)
def test_a_detection_that_misses_its_deadline(sojourn, late):
    text = f"""
    mission_time = 500
    cycles.deadline = 3
    cycles.faults = [[0.5, 0.5], [0, 1]]
    cycles.fdi = [{{ fault = 1, from = 0, to = 1, sojourn = {{ {sojourn} }} }}]
    """
    assert solved(text)["failure_probability"] == approx(late)


@pytest.mark.parametrize("name", ["gamma", "lognormal"])
def test_a_lifetime_has_its_mean_and_spread(name):
    result = solved(
        f"mission_time = 400\nlifetime = {{ distribution = '{name}', mean = 50, std = 10 }}"
    )
    curve = result["curve"]
    second_moment = (
        2 * 2 * sum(t * r for t, r in zip(curve["t"], curve["reliability"], strict=True))
    )
    assert (result["mttf"], second_moment) == approx((50, 2600), rel=1e-3)


def test_each_model_in_the_manual_solves():
    manual = (ROOT / "docs" / "models.md").read_text("utf-8")
    models = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert len(models) >= 4
    for text in models:
        assert 0 < solved(text)["failure_probability"] < 0.5
