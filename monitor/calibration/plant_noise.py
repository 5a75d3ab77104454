"""Calibrates a plant that has a model: its Q and R, and the margin of the `model` test on them."""

import bisect
import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.calibration.draft import Draft
from monitor.calibration.dry_run import dry_run
from monitor.calibration.estimators import measurement_noise
from monitor.calibration.false_alarms import allow_for_slow_signals
from monitor.calibration.likelihood import NoiseBasis
from monitor.calibration.model_fit import model_fit
from monitor.calibration.noise_estimation import NoiseEstimate, estimate_noise
from monitor.calibration.recordings import Recording
from monitor.calibration.segments import Segments, cut_segments
from monitor.checks.faults.kind import KIND as FAULT
from monitor.checks.model.kind import KIND as MODEL
from monitor.checks.model.settings import GUESSED_NOISE_MARGIN
from monitor.config.load import Config, load_config, load_model
from monitor.core.numerics import Array
from monitor.core.plant import Model, square
from monitor.errors import InputError, describe

log = logging.getLogger("profust")

_LEAST_READINGS = 50
_MOST_OUTLIER_SHARE = 0.01  # beyond which they are worth a warning
_MARGIN_SIGMAS = 3.0  # standard errors of the innovations' variance
_LEAST_MARGIN = 1.2  # since the noise on another day is never quite the same
_MARGIN_STEP, _MARGIN_STEPS = 1.5, 8
_NOT_WHITE = (
    "The model does not fit {}: it may be wrong, or the recordings may hold a fault. A larger Q "
    "has made up for that, and will hide faults. Check the parameters, the units and the timing "
    "of the inputs."
)


class _Variances:
    """The variances to estimate. Each is of one state or output, or of a correlated group.

    A plant may name the `noise_settings` that hold its Q and R. Any other gets the table `[noise]`.
    """

    def __init__(self, draft: Draft, config: Config, period: float) -> None:
        self._draft, self._model = draft, config.model
        model, size = config.model, len(config.model.states)
        self._keys = getattr(model.plant, "noise_settings", None)
        if self._keys is None or any(draft.settings.get("noise", {}).values()):
            self._keys, Q = (
                None,
                np.diag(model.transition(model.x0, model.u0, period)[2].diagonal()),
            )
            Q /= period
        elif isinstance(self._keys[0], str):
            Q = square("Q", getattr(model.plant, self._keys[0]), size)
        else:
            Q = np.diag([getattr(model.plant, key) ** 2 for key in self._keys[0]])
        (self._Q, q), (self._R, r) = _groups(Q), _groups(model.R)
        self.guess, self.of_states = np.append(q, r), len(q)
        self.names = [f"Q of {_names(each, model.states)}" for each in self._Q]
        self.names += [f"R of {_names(each, model.outputs)}" for each in self._R]

    def basis(self) -> NoiseBasis:
        if self._keys is None:
            return NoiseBasis(lambda dt: self._Q * dt, self._R)
        settings, plants = self._draft.settings, []
        for Q in self._Q:
            parameters = settings.get("parameters", {}) | self._parameters(Q, self._model.R)
            plants.append(load_model(settings | {"parameters": parameters}).plant)
        return NoiseBasis(lambda dt: np.array([each.process_noise(dt) for each in plants]), self._R)

    def start(self, segments: Segments, period: float) -> Array:
        """From the readings' roughness, with a large Q so that the filter follows them."""
        model, rough = self._model, []
        for values in segments.y.T:
            series = [each[np.isfinite(each)] for each in values]
            is_read = max(map(len, series)) > 2
            rough.append((measurement_noise(series) ** 2 if is_read else 0.0) or np.nan)
        R = np.where(
            np.isnan(rough), np.where(model.R.diagonal() > 0, model.R.diagonal(), 1), rough
        )
        gains = (model.measure(model.x0)[1] ** 2).max(axis=0)
        Q = np.array([R[model.observing_outputs(name)].min() / period for name in model.states])
        Q /= np.where(gains > 0, gains, 1.0)
        q = [Q[each.diagonal() > 0].max() for each in self._Q]
        return np.append(q, [R[each.diagonal() > 0].max() for each in self._R])

    def write(self, variances: Array, notes: list[str]) -> None:
        draft, model, split = self._draft, self._model, self.of_states
        rounded = np.array([float(f"{each:.3g}") for each in variances])
        Q, R = np.tensordot(rounded[:split], self._Q, 1), np.tensordot(rounded[split:], self._R, 1)
        of_Q, of_R = " ".join(notes[:split]), " ".join(notes[split:])
        if self._keys is None:
            states = dict(zip(model.states, Q.diagonal().tolist(), strict=True))
            outputs = dict(zip(model.outputs, R.diagonal().tolist(), strict=True))
            draft.set("noise", "states", states, f"The variance gained in a second. {of_Q}")
            draft.set("noise", "outputs", outputs, f"The variance of a reading. {of_R}")
            return
        comments = [of_Q, of_R] if isinstance(self._keys[0], str) else notes
        for (key, value), comment in zip(self._parameters(Q, R).items(), comments, strict=True):
            # Rounding a singular covariance to a few digits can give it a negative variance.
            draft.set("parameters", key, value, comment, digits=15 if np.ndim(value) == 2 else 3)

    def _parameters(self, Q: Array, R: Array) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for keys, matrix in zip(self._keys or (), (Q, R), strict=True):
            variances = matrix.diagonal()
            if isinstance(keys, str):
                found[keys] = (
                    matrix if (matrix != np.diag(variances)).any() else variances
                ).tolist()
            else:
                found |= zip(keys, np.sqrt(variances).tolist(), strict=True)
        return found


def _groups(covariance: Array) -> tuple[Array, Array]:
    """Its independent blocks, each over its largest variance; and those variances."""
    is_linked = (covariance != 0) | np.eye(len(covariance), dtype=bool)
    for _ in range(len(covariance).bit_length()):
        is_linked = is_linked @ is_linked
    blocks, sizes = [], []
    for first in np.unique(is_linked.argmax(axis=1)):
        is_inside = np.outer(is_linked[first], is_linked[first])
        sizes.append(size := covariance[is_inside].max())
        blocks.append(is_inside * (covariance / size if size else 1.0))
    return np.array(blocks), np.array(sizes)


def _names(block: Array, names: Sequence[str]) -> str:
    return " with ".join(name for name, each in zip(names, block.diagonal(), strict=True) if each)


def fit_plant_noise(draft: Draft, config: Config, recordings: Sequence[Recording]) -> None:
    segments = _segments(config, recordings)
    period = float(np.median(segments.dt[segments.dt > 0]))
    variances = _Variances(draft, config, period)
    basis, start = variances.basis(), variances.start(segments, period)
    try:
        estimate = estimate_noise(config.model, segments, basis, variances.guess, start)
    except (FloatingPointError, np.linalg.LinAlgError):
        advice = "check the model, its initial_state and max_step, and the units of the columns"
        raise InputError(f"the plant's filter diverges on the recordings; {advice}") from None
    except Exception as error:
        raise InputError(f"plant: it raised on the recordings: {describe(error)}") from error
    variances.write(estimate.variances, _notes(estimate, variances.names))
    _report_fit(draft, estimate, config.model)
    if "stale_after" not in draft.settings.get("stream", {}):
        waits = (np.diff(r.series(name)[0]) for r in recordings for name in config.model.outputs)
        allow_for_slow_signals(draft, max(float(np.percentile(w, 99)) for w in waits if len(w)))

    margin = GUESSED_NOISE_MARGIN
    if estimate.is_identified.any():
        margin = math.exp(min(_MARGIN_SIGMAS * estimate.overall_error, math.log(margin)))
    comment = "The true Q and R may be so many times these, by the uncertainty of the estimate."
    draft.set(MODEL.table_name, "noise_margin", max(margin, _LEAST_MARGIN), comment)


def _segments(config: Config, recordings: Sequence[Recording]) -> Segments:
    model = config.model
    for name in (*model.outputs, *model.inputs):
        if not any(len(each.series(name)[0]) for each in recordings):
            if name in model.inputs:
                raise InputError(f"the recordings lack the input {name}; name it under [columns]")
            log.warning("the recordings have no readings of %s", name)
    segments = cut_segments(recordings, model, config.settings.stream.max_gap)
    if segments is None or np.isfinite(segments.y).any(axis=2).sum() < _LEAST_READINGS:
        raise InputError(
            f"the recordings hold under {_LEAST_READINGS} readings in unbroken runs, which is too "
            "little to estimate Q and R"
        )
    return segments


def _notes(estimate: NoiseEstimate, names: Sequence[str]) -> list[str]:
    notes = []
    for i, name in enumerate(names):
        if estimate.is_identified[i]:
            notes.append(f"{name} is known to ±{100 * estimate.relative_errors[i]:.2g} %.")
            continue
        if estimate.has_effect[i]:
            why = "it is too small to show, or acts as another does, so other values fit too"
        else:
            why = "no reading depends on it, so it is kept"
        log.warning("%s is not identifiable: %s", name, why)
        notes.append(f"{name} is not identifiable: {why}.")
    return notes


def _report_fit(draft: Draft, estimate: NoiseEstimate, model: Model) -> None:
    fit = model_fit(estimate.innovations, model.outputs)
    log.info("estimated Q and R. %s", fit.text())
    draft.remarks.append(f"Q and R are the likeliest for the recordings. {fit.text()}")
    if estimate.outliers:
        is_many = estimate.outliers > _MOST_OUTLIER_SHARE * fit.readings
        text = f"Readings set aside as outliers: {estimate.outliers}."
        log.log(logging.WARNING if is_many else logging.INFO, "%s", text)
        draft.remarks[-1] += f" {text}"
    if fit.not_white:
        draft.remarks.append(_NOT_WHITE.format(", ".join(fit.not_white)))
        log.warning("%s", draft.remarks[-1])


def widen_noise_margin(draft: Draft, recordings: Sequence[Recording]) -> None:
    """Until the recordings raise no `model` or `fault` alarm. If none does that, it stays."""
    table, margins = draft.settings[MODEL.table_name], _MARGIN_STEP ** np.arange(_MARGIN_STEPS + 1)

    def is_quiet(margin: float) -> bool:
        config = load_config(draft.settings | {MODEL.table_name: table | {"noise_margin": margin}})
        kinds = (each.kinds for each in dry_run(config, recordings).evaluations)
        return all(each.isdisjoint((MODEL.name, FAULT.name)) for each in kinds)

    tried = [float(f"{each:.3g}") for each in table["noise_margin"] * margins]
    if is_quiet(tried[0]):
        return
    if (place := bisect.bisect_left(tried, True, lo=1, key=is_quiet)) == len(tried):
        text = f"The recordings fail the model's test even with a noise_margin of {tried[-1]:g}"
        draft.remarks.append(f"{text}: the model is wrong, or they are not healthy.")
        log.warning("%s", draft.remarks[-1])
        return
    # One step further, since the least margin that is quiet on these would not be on others.
    margin = _MARGIN_STEP * tried[place]
    comment = "Widened, so that the recordings pass the model's test."
    draft.set(MODEL.table_name, "noise_margin", margin, comment)
    level = logging.WARNING if margin > GUESSED_NOISE_MARGIN else logging.INFO
    log.log(level, "the noise is not steady, or the model not exact: noise_margin is %.3g", margin)
