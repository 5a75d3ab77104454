import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from monitor.config.load import load_config
from monitor.core.forecast import DampedTrend, HoltWinters
from monitor.core.settings import Forecast
from tests.monitor.core.test_ppr import literal_ppr
from tests.support import PAPERS_FORECAST, column, flight, monitored, series, series_config


def statsmodels_forecast(values, alpha, beta, level, trend, steps):
    """Means and variances for 1..steps, and the mean square one-step error behind them."""
    model = ETSModel(
        pd.Series(values),
        trend="add",
        initialization_method="known",
        initial_level=level,
        initial_trend=trend,
    )
    fitted = model.smooth([alpha, alpha * beta])  # its β is the paper's α·β
    ahead = fitted.get_prediction(start=len(values), end=len(values) + steps - 1)
    return np.array(ahead.predicted_mean), np.array(ahead.forecast_variance), fitted.mse


def our_forecast(values, steps, **settings):
    smoother, forecasts = HoltWinters(Forecast(**settings)), []
    for value in values:
        smoother.update(value)
    for step in range(1, steps + 1):
        smoother.predict(step)
        forecasts.append((smoother.mean, smoother.variance))
    return np.array(forecasts).T


def wandering(seed, count):
    random = np.random.default_rng(seed)
    return np.cumsum(random.normal(0.1, 0.3, count)) + random.normal(size=count)


@given(alpha=st.floats(0.05, 0.95), beta=st.floats(0.01, 0.9), seed=st.integers(0, 1000))
def test_mean_and_variance_equal_statsmodels(alpha, beta, seed):
    y = wandering(seed, 60)
    mean, variance = our_forecast(y, 12, alpha=alpha, beta=beta, warmup=2)
    expected = statsmodels_forecast(y[2:], alpha, beta, y[1], y[1] - y[0], 12)
    np.testing.assert_allclose(mean, expected[0], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(variance, expected[1], rtol=1e-9)


def test_the_default_start_is_a_least_squares_line():
    y, settings = wandering(1, 40), Forecast()
    mean, variance = our_forecast(y, 10)
    trend, level = np.polyfit(np.arange(-9, 1), y[:10], 1)
    expected = statsmodels_forecast(y[10:], settings.alpha, settings.beta, level, trend, 10)
    early = [y[k] - np.polyval(np.polyfit(np.arange(k), y[:k], 1), k) for k in range(2, 10)]
    mse = (np.sum(np.square(early)) + 30 * expected[2]) / 38
    np.testing.assert_allclose(mean, expected[0], rtol=1e-9)
    np.testing.assert_allclose(variance, expected[1] * mse / expected[2], rtol=1e-9)


def test_an_old_upset_is_forgotten():
    calm = np.random.default_rng(0).normal(size=2000)
    upset = calm + 100 * (np.arange(2000) == 50)
    assert our_forecast(upset, 1)[1] == pytest.approx(our_forecast(calm, 1)[1], rel=1e-3)


def test_records_hold_eq_17(engine):
    settings = {"alpha": 0.4, "beta": 0.1, "warmup": 2}
    records = monitored(flight("gradual")[200:320], engine=engine, forecast=settings)
    y, last = column(records, "est_roll"), records[-1]
    mean, variance, _ = statsmodels_forecast(y[2:], 0.4, 0.1, y[1], y[1] - y[0], 10)
    ahead = mean[-1], math.sqrt(variance[-1])
    expected = literal_ppr(0.05, 0.1, 100, (y[-1], last["std_roll"]), ahead)
    assert 0.05 < expected < 0.95
    assert last["forecast_roll"] == pytest.approx(expected, abs=1e-9)


def damped_forecasts(values, steps=10):
    trend, means = DampedTrend(Forecast()), []
    for value in values:
        trend.update(value)
        trend.predict(steps)
        means.append(trend.mean)
    return np.array(means)


def test_the_damped_forecast_takes_a_step_for_a_step():
    values = np.random.default_rng(0).normal(0, 0.01, 300) + (np.arange(300) >= 150)
    np.testing.assert_allclose(damped_forecasts(values, 150)[150:], 1, atol=0.1)


@pytest.mark.parametrize("slope", [0.0, 0.002, -0.02])
def test_the_damped_forecast_beats_no_change_on_noise_and_on_ramps(slope):
    values = np.random.default_rng(1).normal(0, 0.01, 2000) + slope * np.arange(2000)
    guesses = np.column_stack([damped_forecasts(values), values])
    ours, no_change = np.sqrt(np.mean((guesses[100:-10] - values[110:, None]) ** 2, axis=0))
    assert ours < 0.85 * no_change


def test_the_default_forecast_is_the_ppr_that_comes(engine):
    records = monitored(series(np.arange(390) * 0.005), **series_config(engine))
    later = column(records, "ppr", 22)
    assert later.max() > 0.8 and later.min() < 0.1
    np.testing.assert_allclose(column(records, "forecast", 21)[:-10], later, atol=0.01)


@pytest.mark.parametrize(
    ("table", "method"),
    [
        ({"horizon": 5}, "damped"),
        ({"alpha": 0.3}, "holt-winters"),
        ({"warmup": 2}, "holt-winters"),
        ({"method": "damped", "memory": 50}, "damped"),
    ],
)
def test_a_configuration_that_sets_the_papers_smoothing_gets_it(table, method):
    assert load_config({"forecast": table}).settings.forecast.method == method


@pytest.mark.parametrize("method", ["damped", "holt-winters"])
def test_time_to_limit_counts_down_on_a_ramp(engine, method):
    # PPR is 0.5 at an offset of 1.5, which this ramp reaches at 30 s.
    config = series_config(engine, forecast={"method": method})
    records = monitored(series(np.arange(320) * 0.005), **config)
    left = column(records, "time_to_limit")
    assert np.isnan(left[:148]).all()  # beyond the look-ahead of 15 s
    np.testing.assert_allclose(left[152:298], 30 - np.arange(152, 298) / 10, atol=0.25)
    assert (left[302:] == 0).all()


def test_an_angle_is_forecast_through_its_wrap(engine):
    turn = 2.0 + np.arange(200) * 0.01
    wrapped = (turn + np.pi) % (2 * np.pi) - np.pi
    band = {"good": 1.0, "limit": 3.0}
    records = monitored(
        series(wrapped), **series_config(engine, angle=True, band=band) | PAPERS_FORECAST
    )
    # Past π the offset shrinks again, so eq. 17 foresees nothing worse than now.
    np.testing.assert_allclose(
        column(records, "forecast", 14), column(records, "ppr", 14), atol=0.02
    )
    assert records[-1]["forecast"] > 0.3


def test_a_users_forecaster_replaces_holt_winters(engine):
    class Doom:
        def update(self, value):
            self.value = value

        def forecast(self, steps):
            return self.value + 0.125 * steps + 0.01, 0.0

    record = monitored(series([0] * 100), **series_config(engine, forecast={"method": Doom}))[-1]
    assert record["ppr"] == pytest.approx(1)
    assert record["forecast"] == pytest.approx(0.74, abs=0.02)
    assert record["time_to_limit"] == pytest.approx(1.2)


@pytest.mark.parametrize("answer", [None, (math.nan, 1.0), (0.0, -1.0), (0.0, math.inf)])
def test_a_forecast_that_is_unknown_is_left_out(answer):
    class Mute:
        def update(self, value):
            pass

        def forecast(self, steps):
            return answer

    record = monitored(series([0] * 30), **series_config(forecast={"method": Mute}))[-1]
    assert record["status"] == "ok"
    assert not {"forecast", "forecast_v", "time_to_limit"} & record.keys()
