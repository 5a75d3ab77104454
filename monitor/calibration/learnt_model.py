"""Learns how several series move together, for the kind `model` to test."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.estimators import without_outliers
from monitor.calibration.false_alarms import MARGIN
from monitor.calibration.recordings import Recording
from monitor.calibration.sampling_error import effective_sample_size, student_quantile
from monitor.calibration.vector_autoregression import Fit, fit_autoregression, least_rows
from monitor.checks.model.autoregression import OUTLIER_STEPS, Resampler
from monitor.checks.model.check import NAME as MODEL
from monitor.checks.model.innovation_test import MEMORIES, OUTLIER, InnovationTest
from monitor.checks.model.settings import ModelSettings
from monitor.config.assemble import assemble
from monitor.config.learnt_files import LEARNT
from monitor.config.load import Config, load_config
from monitor.core.check import Check
from monitor.core.numerics import Array
from monitor.core.samples import Sample
from monitor.errors import check_names

log = logging.getLogger("profust")

_SLOW_PERIODS = 4.0  # usual periods; a slower signal is left out, as all would have to wait for it
_LEAST_INDEPENDENT = 20.0  # values, for a recording to show that a signal returns to its level
_THRESHOLD_SIGMAS = 5.0  # about where the thresholds of the means lie
_MOST_INFLATION = 1e6  # at which a mean can raise no alarm
_MOST_ROWS = 200_000


def forget_model(settings: dict[str, Any]) -> None:
    """Drop an earlier calibration's model from the settings that a new one starts from."""
    if isinstance(table := settings.get(MODEL), dict) and table.pop(LEARNT, None):
        table.pop("noise_margin", None)


def learn_model(draft: Draft, recordings: Sequence[Recording]) -> None:
    """Set `[model]` in `draft`, whose plant is level-trend, or log why there can be no model."""
    config = load_config(draft.settings)
    settings = config.settings.table(ModelSettings)
    check_names("model.inputs", settings.inputs, config.model.outputs, "signal")
    outputs, inputs, period = _choose_signals(config, recordings, settings.inputs)
    if not (settings.is_wanted(True) and outputs and len(outputs + inputs) > 1):
        return
    values, steps = _resample(config, recordings, outputs, inputs, period)
    fit = None
    if len(values) >= least_rows(len(outputs + inputs)):
        is_angle = [name in config.model.angles for name in outputs + inputs]
        series, centres, steps = _stationary_series(values, steps, is_angle, len(outputs))
        scales = series[steps > 0].std(axis=0) if steps.any() else np.ones(len(centres))
        scales[scales == 0] = 1.0
        fit = fit_autoregression(series / scales, steps, len(outputs))
    if fit is None:
        log.warning(
            "no model is learnt of how the signals move together: that takes over %d readings of "
            "them all, evenly spaced",
            least_rows(len(outputs + inputs)),
        )
        return

    inflation = _inflation(fit.innovations)
    signals = [
        {"name": name} | ({} if math.isnan(centre) else {"centre": float(centre)})
        for name, centre in zip(outputs + inputs, centres, strict=True)
    ]
    content = {
        "period": period,
        "order": fit.order,
        "outputs": signals[: len(outputs)],
        "inputs": signals[len(outputs) :],
        **_in_own_units(fit, scales),
        "inflation": inflation.tolist(),
    }
    summary = _describe(fit, outputs, inputs, centres)
    log.info("%s", summary)
    draft.set_learnt(MODEL, content, summary)
    margin = _noise_margin(fit, inflation, settings.false_alarms_per_hour, period)
    comment = "With it, no part of the recordings alarms a model that was learnt on the rest."
    draft.set(MODEL, "noise_margin", margin, comment)


def _choose_signals(
    config: Config, recordings: Sequence[Recording], declared: Sequence[str]
) -> tuple[list[str], list[str], float]:
    """The outputs, the inputs, and the seconds between steps. A setpoint is an input."""

    def period_of(name: str) -> float:
        intervals = np.concatenate([np.diff(each.series(name)[0]) for each in recordings])
        return float(np.median(intervals))

    def varies(name: str) -> bool:
        if name not in recordings[0].keys:
            return False
        return len(np.unique(np.concatenate([each.series(name)[1] for each in recordings]))) > 1

    periods = {name: period_of(name) for name in config.model.outputs if name not in declared}
    usual = float(np.median(list(periods.values()) or [1.0]))
    outputs = [name for name, period in periods.items() if period <= _SLOW_PERIODS * usual]
    if slow := [name for name in periods if name not in outputs]:
        log.warning("%s comes too seldom for the model, and has only its band", ", ".join(slow))
    setpoints = [f"{name}_sp" for name in config.variables if varies(f"{name}_sp")]
    return outputs, [*declared, *setpoints], max([periods[name] for name in outputs], default=usual)


class _Rows(Check):
    """Keeps the readings at each step of the model."""

    def __init__(
        self, config: Config, outputs: list[str], inputs: list[str], period: float
    ) -> None:
        self.pipeline = assemble(config, "calibration", self)
        claim = self.pipeline.sample.claim
        self.columns = claim(outputs + inputs)
        self.resampler = Resampler(claim(outputs), claim(inputs), period)
        self.rows: list[list[float]] = []

    def restart(self, sample: Sample) -> None:
        self.resampler.restart()

    def observe(self, sample: Sample) -> None:
        if not sample.is_working:
            self.resampler.restart()
        elif self.resampler.is_due(sample.t):
            self.rows.append([self.resampler.steps, *[signal.latest for signal in self.columns]])


def _resample(
    config: Config,
    recordings: Sequence[Recording],
    outputs: list[str],
    inputs: list[str],
    period: float,
) -> tuple[Array, Array]:
    """A row for each step, and the count of steps in a row up to it."""
    parts = []
    for recording in recordings:
        kept = _Rows(config, outputs, inputs, period)
        kept.pipeline.update_columns(recording.keys, recording.rows[:_MOST_ROWS])
        parts.append(np.array(kept.rows).reshape(-1, 1 + len(kept.columns)))
    rows = np.vstack(parts)
    return rows[:, 1:], rows[:, 0]


def _stationary_series(
    values: Array, steps: Array, is_angle: list[bool], outputs: int
) -> tuple[Array, Array, Array]:
    """What the model sees of each signal, its centre or NaN if it is differenced, and `steps`.

    Outliers break the count of steps, as a missed reading does.
    """
    levels = np.where(is_angle, np.unwrap(values, axis=0), values)
    numbers, is_usable = np.arange(len(levels)), np.ones(len(levels), dtype=bool)
    for column in levels.T[:outputs]:
        is_usable &= np.isin(numbers, without_outliers((numbers.astype(float), column))[0])
    if is_usable.sum() < len(levels) / 2:  # then they are no outliers
        is_usable[:] = True
    steps = np.minimum(steps, numbers - np.maximum.accumulate(np.where(is_usable, -1, numbers)))

    centres = np.median(levels, axis=0)
    turns_round = np.array(is_angle) & (np.ptp(levels, axis=0) > math.pi)
    centres[turns_round | _drifts(levels[is_usable])] = math.nan
    changes = np.diff(levels, axis=0, prepend=levels[:1])
    series = np.where(np.isnan(centres), changes, levels - centres)
    return series, centres, np.maximum(steps - np.isnan(centres).any(), 0)


def _drifts(levels: Array) -> Array:
    """Whether each signal is not seen to return to its level, nor to one that the others set.

    The second is cointegration, after Engle and Granger: a stationary residual on the others.
    """
    stds = levels.std(axis=0)
    standard = (levels - levels.mean(axis=0)) / np.where(stds > 0, stds, 1.0)
    drifts = np.array([effective_sample_size(each) < _LEAST_INDEPENDENT for each in standard.T])
    for i in np.flatnonzero(drifts):
        others = np.delete(standard, i, axis=1)
        residual = standard[:, i] - others @ np.linalg.lstsq(others, standard[:, i])[0]
        drifts[i] = effective_sample_size(residual) < _LEAST_INDEPENDENT
    return drifts


def _in_own_units(fit: Fit, scales: Array) -> dict[str, Any]:
    outputs = scales[: len(fit.whitening)]
    regressors = np.concatenate([scales[len(outputs) :], np.tile(scales, fit.order)])
    return {
        "intercept": (fit.weights[-1] * outputs).tolist(),
        "coefficients": (fit.weights[:-1].T * outputs[:, None] / regressors).tolist(),
        "whitening": (fit.whitening.T / outputs).tolist(),
    }


def _inflation(innovations: Array) -> Array:
    """Real innovations are not quite white, so the variance of each mean is measured.

    A long mean has few independent values in a recording, so it is widened as by Student's t.
    """
    clipped = np.clip(innovations, -OUTLIER, OUTLIER)
    count, rows = len(clipped), []
    spectrum = np.fft.rfft(clipped, 2 * count, axis=0)
    for memory in MEMORIES:
        weights = (1 - 1 / memory) ** np.arange(count)
        response = np.fft.rfft(weights / np.linalg.norm(weights), 2 * count)
        means = np.fft.irfft(spectrum * response[:, None], axis=0)[:count]
        widening = (student_quantile(_THRESHOLD_SIGMAS, count / memory) / _THRESHOLD_SIGMAS) ** 2
        rows.append(np.maximum(np.mean(means**2, axis=0), 1.0) * widening)
    return np.minimum(rows, _MOST_INFLATION)


def _noise_margin(fit: Fit, inflation: Array, per_hour: float, period: float) -> float:
    """The least power of `MARGIN` at which the innovations out of fold raise no alarm."""
    margin = MARGIN
    while True:
        test = InnovationTest(fit.innovations.shape[1], fit.order + OUTLIER_STEPS, inflation)
        test.set_rate(per_hour, period)
        for row in np.ascontiguousarray(fit.innovations / math.sqrt(margin)):
            test.update(row)
        if (ratio := test.take_ratio()) <= 1.0:
            return margin
        margin *= MARGIN ** math.ceil(math.log(ratio, MARGIN))


def _describe(fit: Fit, outputs: list[str], inputs: list[str], centres: Array) -> str:
    explained, best, worst = fit.explained, np.argmax(fit.explained), np.argmin(fit.explained)
    text = f"A vector autoregression of order {fit.order}, from {len(fit.innovations)} steps"
    text += f", with the inputs {', '.join(inputs)}. " if inputs else ". "
    text += (
        f"On parts of the recordings that it had not seen, it predicts {np.median(explained):.1%} "
        "of a signal's variance one step ahead"
    )
    if len(outputs) > 1:
        text += f" (the median): from {explained[worst]:.1%} of {outputs[worst]}"
        text += f" to {explained[best]:.1%} of {outputs[best]}"
    drifting = [name for name, at in zip(outputs, centres, strict=False) if math.isnan(at)]
    if drifting:
        text += f". It tests only the changes of {', '.join(drifting)}, whose level drifts"
    return text.replace("%", " %") + "."
