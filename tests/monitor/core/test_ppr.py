"""PPR against a literal transcription of the paper's eq. 2 and 15."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from monitor.core.ppr import Band, Tails, reliability
from monitor.core.reference import ScipyTails
from tests.support import column, flight, monitored, series, series_config


def paper_states(good, limit, n):
    """Appendix 5.3: the edges a_1..a_n, and μ_F of S_1..S_n."""
    a = [limit - i * limit / (n - 1) for i in range(n)]
    middles = [(a[i] + a[i - 1]) / 2 for i in range(1, n)]
    return a, [1.0] + [min(max((each - good) / (limit - good), 0), 1) for each in middles]


def eq_15(a, mean, std):
    def G(high, low):
        return norm.cdf((high - mean) / std) - norm.cdf((low - mean) / std)

    a = np.array(a)
    return [1 - G(a[0], -a[0]), *(G(a[:-1], a[1:]) + G(-a[1:], -a[:-1]))]


def eq_2(mu_F, start, end):
    n = len(mu_F)
    worsening = sum(
        start[i] * sum(max(mu_F[j] - mu_F[i], 0) * end[j] for j in range(i)) for i in range(1, n)
    )
    succeeding = sum((1 - mu_F[i]) * start[i] for i in range(n))
    return 1 - worsening * succeeding - sum(mu_F[i] * start[i] for i in range(n))


def literal_ppr(good, limit, n, start, end):
    a, mu_F = paper_states(good, limit, n)
    return eq_2(mu_F, eq_15(a, *start), eq_15(a, *end))


@pytest.fixture(scope="module", params=[ScipyTails, Tails], ids=["arrays", "loops"])
def our_ppr(request):
    def grade(corners, n, start, end):
        band = Band(corners, n)
        before, after = request.param(band), request.param(band)
        after.set_distribution(*start)  # nothing of an earlier distribution may remain
        before.set_distribution(*start)
        after.set_distribution(*end)
        return reliability(before, after)

    return grade


normals = st.tuples(st.floats(-3, 3), st.floats(1e-3, 3))
limits, shares, counts = st.floats(0.1, 2), st.floats(0, 0.99), st.integers(2, 100)


@given(limit=limits, share=shares, n=counts, start=normals, end=normals)
def test_theorem_1(our_ppr, limit, share, n, start, end):
    good = share * limit
    ours = our_ppr((-limit, -good, good, limit), n, start, end)
    assert ours == pytest.approx(literal_ppr(good, limit, n, start, end), abs=1e-9)
    assert 0 <= ours <= 1


@given(
    limits=st.tuples(limits, limits | st.just(math.inf)), share=shares, start=normals, end=normals
)
def test_asymmetric_and_one_sided_bands(our_ppr, limits, share, start, end):
    """Each side has states of its own; eq. 2 takes them all, worst first."""
    states = []
    for sign, limit in zip((-1, 1), limits, strict=True):
        edges, mu_F = (
            ([0.0], [0.0]) if math.isinf(limit) else paper_states(share * limit, limit, 20)
        )
        for far, near, failure in zip([math.inf, *edges], edges, mu_F, strict=False):
            chances = [
                abs(np.diff(norm.cdf([sign * near, sign * far], *at))[0]) for at in (start, end)
            ]
            states.append((failure, *chances))
    expected = eq_2(*zip(*sorted(states, reverse=True), strict=True))
    low, high = limits
    corners = (-low, -share * low, high if math.isinf(high) else share * high, high)
    assert our_ppr(corners, 20, start, end) == pytest.approx(expected, abs=1e-9)


def test_a_band_with_no_slope_is_ordinary_reliability(our_ppr):
    inside = norm.cdf(1, 0.5, 0.4) - norm.cdf(-1, 0.5, 0.4)
    assert our_ppr((-1, -1, 1, 1), 100, (0.0, 0.0), (0.5, 0.4)) == pytest.approx(inside)


def estimates(records, name, setpoint=0.0):
    offsets = column(records, f"est_{name}") - setpoint
    return list(zip(offsets, column(records, f"std_{name}"), strict=True))


@pytest.mark.parametrize(("window", "back"), [(0.2, 2), (0.1, 1), (1.0, 10), (0.3, 3)])
def test_records_hold_eq_2_over_the_sliding_window(engine, window, back):
    samples = flight("fixed-fault", seconds=33)[280:]
    every = estimates(monitored(samples, evaluation={"period": 0.1}), "z", 10)
    records = monitored(samples, engine=engine, evaluation={"window": window})
    assert len(records) == 26
    for number in range(10, 26, 3):
        expected = literal_ppr(0.05, 0.2, 100, every[2 * number - back], every[2 * number])
        assert records[number]["ppr_z"] == pytest.approx(expected, abs=1e-9)


def test_the_corollaries(engine):
    samples = flight("fixed-fault", seconds=33)[290:]
    a, mu_F = paper_states(0.05, 0.1, 100)
    first = monitored(samples, engine=engine, evaluation={"method": "healthy-start"})
    second = monitored(samples, engine=engine, evaluation={"method": "point"})
    rolls = estimates(first, "roll")
    state_failure = [mu_F[sum(abs(mean) < edge for edge in a)] for mean, _ in rolls]
    assert len(set(state_failure)) > 5
    for k in range(1, len(rolls)):
        eq_3 = np.dot(1 - np.array(mu_F), eq_15(a, *rolls[k]))
        eq_4 = (1 - state_failure[k - 1]) * (1 - max(state_failure[k] - state_failure[k - 1], 0))
        assert first[k]["ppr_roll"] == pytest.approx(eq_3, abs=1e-9)
        assert second[k]["ppr_roll"] == pytest.approx(eq_4, abs=1e-9)


@pytest.mark.parametrize(("value", "expected"), [(1e6, 1), (14.5, 1), (13.8, 0.5), (13.0, 0)])
def test_a_one_sided_band_away_from_its_setpoint(value, expected):
    band = {"good": [14.4, math.inf], "limit": [13.2, math.inf]}
    records = monitored(series([value] * 30), **series_config(band=band))
    assert records[-1]["ppr"] == pytest.approx(expected, abs=0.01)


def test_system_rules(engine):
    samples = flight("gradual")[550:600]
    for rule, formula in [
        ("series", np.prod),
        ("weighted", lambda each: np.dot(each, [0.3, 0.3, 0.1, 0.3])),
        ("minimum", min),
        (lambda ppr: ppr["z"] * max(ppr["roll"], ppr["pitch"]), lambda v: v[3] * max(v[:2])),
    ]:
        record = monitored(samples, engine=engine, evaluation={"system": rule})[-1]
        for kind in ("ppr", "forecast"):
            each = [record[f"{kind}_{name}"] for name in ("roll", "pitch", "yaw", "z")]
            assert record[kind] == pytest.approx(formula(each))
        assert record["ppr_series"] < record["ppr_weighted"] < 1
