"""Chooses a life model's settings and scales its interval, by cross-validation over units."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.calibration.life_model import Paths, Unit, fit_index, fit_prior
from monitor.checks.life.health_index import HealthIndex
from monitor.checks.life.history import pooled
from monitor.checks.life.posterior import LifePosterior, grid_scale
from monitor.checks.life.settings import IndexModel, Prior
from monitor.core.numerics import Array

_FOLDS = 10
_CUTS, _MOST_CUTS_OF_A_UNIT = 360, 20  # the histories that are cut short, in all and of one unit
_EARLIEST_CUT = 0.15  # of a life
_BINS = 200  # that a long history is pooled into
_MISSED = 0.1  # the share of lives that an interval may miss
_UNITS_TO_NARROW = 20  # with fewer, an interval is only ever widened
_UNITS_FOR_A_COMPONENT = 5
_NOISE_FACTORS = (2.0, 4.0, 8.0, 16.0, 32.0, 64.0)
_FORGETTING = (0.03, 0.1, 0.3, 1.0)  # standard deviations over a life, as shares of the rise


class Choice(NamedTuple):
    components: int = 1
    noise_factor: float = 1.0
    forgetting: float = 0.0


class Outcome(NamedTuple):
    """For each history that was cut short, in seconds."""

    left: Array
    predicted: Array  # (histories, 3): low, median, high
    by_age_alone: Array  # the median remaining life of the other units that lived as long


class _Fold(NamedTuple):
    paths: Paths  # of the other units
    cuts: list[tuple[Array, float, float]]  # a history, its age, and the life that was left


def prior_of(paths: Paths, choice: Choice, period: float) -> Prior:
    rise = float(np.mean(paths.failed[:, 0] - paths.new[:, 0]))
    prior = fit_prior(paths, choice.components, period)
    return replace(
        prior, noise_factor=choice.noise_factor, forgetting=(choice.forgetting * rise) ** 2
    )


class CrossValidation:
    """The index and the prior are learnt anew without the units that they are tried on."""

    def __init__(self, units: Sequence[Unit], model: IndexModel, period: float) -> None:
        self.count, self.period = len(units), period
        self.typical_life = float(np.median([unit.ages[-1] for unit in units]))
        conditions = np.array(model.centres), np.array(model.condition_weights)
        folds, random = min(_FOLDS, len(units)), np.random.default_rng(0)
        each = min(math.ceil(_CUTS / len(units)), _MOST_CUTS_OF_A_UNIT)
        self.folds = []
        for fold in range(folds):
            others = [unit for i, unit in enumerate(units) if i % folds != fold]
            fitted, paths = fit_index(others, model.signals, np.array(model.holds), conditions)
            index, cuts = HealthIndex(fitted), []
            for unit in units[fold::folds]:
                shares = (
                    _EARLIEST_CUT + (1 - _EARLIEST_CUT) * (np.arange(each) + random.random()) / each
                )
                cuts += _cut_short(unit, index, shares)
            self.folds.append(_Fold(paths, cuts))
        self.most_components = min(len(model.weights), max(len(units) // _UNITS_FOR_A_COMPONENT, 1))

    def outcome(self, choice: Choice, widening: tuple[float, float] = (1.0, 1.0)) -> Outcome:
        rows = []
        for paths, cuts in self.folds:
            prior = replace(prior_of(paths, choice, self.period), widening=widening)
            posterior, lives = LifePosterior(prior), np.exp(paths.shapes[:, 0])
            for history, age, left in cuts:
                predicted = posterior.predict(history[:, : 2 + choice.components], age).lives
                by_age = np.median(lives[lives > age]) - age if lives.max() > age else 0.0
                rows.append([left, *predicted, by_age])
        table = np.array(rows)
        return Outcome(table[:, 0], table[:, 1:4], table[:, 4])

    def choose(self) -> tuple[Choice, tuple[float, float]]:
        """The best settings by a greedy search, and the widening of their interval."""
        best, outcome = Choice(), self.outcome(Choice())
        for name, values in (
            ("components", range(2, self.most_components + 1)),
            ("noise_factor", _NOISE_FACTORS),
            ("forgetting", _FORGETTING),
        ):
            for value in values:
                tried = self.outcome(choice := best._replace(**{name: value}))  # type: ignore[arg-type]
                if self._loss(tried) < self._loss(outcome):
                    best, outcome = choice, tried
                elif name != "components":
                    break
        return best, self._widening(outcome)

    def _scaled(self, outcome: Outcome) -> tuple[Array, Array]:
        return grid_scale(outcome.left, self.typical_life), grid_scale(
            outcome.predicted, self.typical_life
        )

    def _loss(self, outcome: Outcome) -> float:
        """The pinball loss of the three quantiles, on a scale where errors are about relative."""
        left, predicted = self._scaled(outcome)
        errors, levels = left[:, None] - predicted, np.array([_MISSED / 2, 0.5, 1 - _MISSED / 2])
        return float(np.maximum(levels * errors, (levels - 1) * errors).mean())

    def _widening(self, outcome: Outcome) -> tuple[float, float]:
        """As in conformal prediction, with units and not their cuts as the independent cases."""
        left, predicted = self._scaled(outcome)
        low, median, high = predicted.T
        ratios = np.where(
            left < median,
            (median - left) / (median - low + 1e-9),
            (left - median) / (high - median + 1e-9),
        )
        factor = float(np.quantile(ratios, 1 - _MISSED * max(1 - 3 / self.count, 0.2)))
        factor = max(factor, 1.0 if self.count < _UNITS_TO_NARROW else 0.5)
        return factor, factor


def _cut_short(unit: Unit, index: HealthIndex, shares: Array) -> list[tuple[Array, float, float]]:
    values = map(index.of, unit.readings)
    rows = np.array(
        [
            [1.0, age, *value]
            for age, value in zip(unit.ages, values, strict=True)
            if value is not None
        ]
    )
    if len(rows) == 0:
        return []
    life, cuts = float(unit.ages[-1]), []
    for age in unit.ages[np.searchsorted(unit.ages, shares * life, "right") - 1]:
        if len(seen := rows[rows[:, 1] <= age]):
            history = pooled(seen, np.arange(len(seen)) * _BINS // len(seen))
            cuts.append((history, float(age), life - float(age)))
    return cuts
