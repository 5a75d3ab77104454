"""The blocks that checks share."""

import doctest
import math

import numpy as np
import pytest
from scipy import signal

from monitor import Debounce, Hysteresis, LowPass, RunningMean, Timer
from monitor.core import blocks
from monitor.core.blocks import Stopwatch, UpDownTimer, blend, exponential_gain
from monitor.core.saving import restore, save
from tests.support import ROOT

NOISE = np.random.default_rng(0).normal(3.0, 2.0, 200)


def test_the_examples_in_their_docstrings_are_right():
    source = (ROOT / "monitor/core/blocks.py").read_text("utf-8").replace('"""', "\n")
    examples = doctest.DocTestParser().get_doctest(source, dict(vars(blocks)), "blocks", None, 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.failed == 0 < result.attempted


def test_the_low_pass_filter_is_scipys_backward_difference():
    (numerator,), denominator, _ = signal.cont2discrete(([1], [0.7, 1]), 0.1, "backward_diff")
    smoothed = LowPass(0.7)
    ours = [smoothed.update(value, 0.1) for value in NOISE]
    np.testing.assert_allclose(ours, signal.lfilter(numerator, denominator, NOISE))


def test_the_exponential_gain_gives_the_step_response_at_any_intervals():
    value = 0.0
    for dt in (0.01, 0.5, 0.2, 1.29):
        value = blend(value, 1.0, exponential_gain(dt, 2.0))
    assert value == pytest.approx(1 - math.exp(-1))


def test_the_running_mean_is_the_weighted_one_until_its_memory_is_full():
    weights, recent = np.random.default_rng(1).uniform(0, 1, len(NOISE)), RunningMean(150.0)
    for value, weight in zip(NOISE, weights, strict=True):
        recent.update(value, weight)
    assert recent.mean == pytest.approx(np.average(NOISE, weights=weights))
    assert recent.variance == pytest.approx(float(np.cov(NOISE, aweights=weights, bias=True)))


def test_the_running_mean_then_forgets_geometrically():
    recent = RunningMean(10.0)
    for value in [0.0] * 10 + [1.0] * 7:
        recent.update(value, 1.0)
    assert recent.mean == pytest.approx(1 - 0.9**7)


def test_a_debounce_ignores_blips_and_a_clock_that_steps_back():
    alarm = Debounce(on_delay=1.0, off_delay=1.0)
    assert not any(alarm.update(step % 10 != 9, step / 10) for step in range(50))
    assert [alarm.update(True, t) for t in (5.0, -9.0, -8.5, -8.0)] == [False, False, False, True]
    assert all(alarm.update(step % 10 == 9, step / 10) for step in range(50))


def test_a_hysteresis_works_from_below_and_nan_turns_it_off():
    low = Hysteresis(on=1.0, off=2.0, below=True)
    states = [low.update(value) for value in (1.5, 0.5, 1.5, 2.5, 0.5, math.nan)]
    assert states == [False, True, True, False, True, False]


@pytest.mark.parametrize(
    ("make", "arguments"),
    [
        (lambda: LowPass(1.0), lambda t, value: (value, 0.1)),
        (lambda: RunningMean(5.0), lambda t, value: (value, 0.1)),
        (Timer, lambda t, value: (value > -1, 0.1)),
        (UpDownTimer, lambda t, value: (value > 2, 0.1)),
        (Stopwatch, lambda t, value: (value > -1, t)),
        (lambda: Debounce(0.5, 0.5), lambda t, value: (value > -1, t)),
        (lambda: Hysteresis(6.0, -1.0), lambda t, value: (value,)),
    ],
)
def test_each_goes_on_exactly_from_its_saved_state(make, arguments):
    unbroken, resumed, results = make(), make(), set()
    for step, value in enumerate(NOISE.tolist()):
        state, resumed = save(resumed), make()
        restore(resumed, state)
        result = unbroken.update(*arguments(step / 10, value))
        assert resumed.update(*arguments(step / 10, value)) == result
        results.add(result)
    assert len(results) > 1
