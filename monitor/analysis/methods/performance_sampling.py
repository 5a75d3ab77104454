"""`[semi_markov.performance]`: estimates γ by Monte Carlo sampling of uncertain plants."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from models.reliability import probabilistic_performance
from models.reliability.probabilistic_performance import (
    CONTROLLER_MATRICES,
    PLANT_MATRICES,
    ClosedLoop,
    Norm,
)
from models.reliability.progress import track
from models.reliability.validation import Array, check_size
from monitor.analysis.expressions import Quantity, Scope
from monitor.analysis.section import FINITE, POSITIVE, POSITIVE_OR_INF, Section, ValueRange

_KEYS = ("norm", "bounds", "accuracy", "confidence", "seed", "uncertain")
_FRACTION = ValueRange("a number between 0 and 1", 0, 1e-9, 1 - 1e-15)
_BATCH_SAMPLES = 1000  # evaluated together


class PerformanceSampler:
    """Samples the closed loop of each regime: fault mode i's plant with FDI mode j's controller."""

    def __init__(self, table: Section, fault_modes: int, fdi_modes: int) -> None:
        table = table.with_scope(Scope(table.scope.parameters, "s"))
        self._table = table.allow_only((*_KEYS, "plant", "plants", "controllers"))
        self._shared = table.table("plant", {}).allow_only(PLANT_MATRICES)
        self._plants = [
            each.allow_only(("set", *PLANT_MATRICES)) for each in table.tables("plants")
        ]
        self._controllers = [
            each.allow_only(CONTROLLER_MATRICES) for each in table.tables("controllers")
        ]
        self._norm = cast("Norm", table.choice("norm", ("hinf", "h2"), "hinf"))
        self._bounds = table.vector("bounds", POSITIVE_OR_INF)
        if not table.is_list("bounds"):
            self._bounds = np.repeat(self._bounds, fault_modes)
        for name, count, needed, mode in (
            ("plants", len(self._plants), fault_modes, "fault"),
            ("bounds", len(self._bounds), fault_modes, "fault"),
            ("controllers", len(self._controllers), fdi_modes, "FDI"),
        ):
            if count != needed:
                raise table.error(
                    name, f"has {count}, and needs {needed}: one for each {mode} mode"
                )

        self._uncertain = table.table("uncertain", {}).allow_only(
            table.scope.parameters, "no such parameter"
        )
        self._seed = table.integer("seed", 0, 2**32, 0)
        accuracy = table.number("accuracy", _FRACTION, 0.02)
        confidence = table.number("confidence", _FRACTION, 0.99)
        self._samples = (
            probabilistic_performance.sample_size(accuracy, confidence)
            if self._uncertain.data
            else 1
        )
        self.details: dict[str, Any] = {"norm": self._norm, "samples": self._samples}
        if self._uncertain.data:
            self.details |= {"accuracy": accuracy, "confidence": confidence}
        with table.locating_errors():
            check_size("accuracy", self._samples, probabilistic_performance.MAX_SAMPLES, "samples")
        # Two samples now, so that a wrong shape is refused before any solve.
        self._sample_loops(np.random.default_rng(self._seed), 2)

    def gamma(self) -> Array:
        """For each regime, the fraction of the sampled loops that meet the bound."""
        random = np.random.default_rng(self._seed)
        met = np.zeros((len(self._plants), len(self._controllers)))
        for done in track(range(0, self._samples, _BATCH_SAMPLES), "sampling the regimes"):
            for (i, j), loop in self._sample_loops(
                random, min(_BATCH_SAMPLES, self._samples - done)
            ).items():
                met[i, j] += probabilistic_performance.meets_bound(
                    loop, self._norm, self._bounds[i]
                ).sum()
        return met / self._samples

    def _sample_loops(
        self, random: np.random.Generator, count: int
    ) -> dict[tuple[int, int], ClosedLoop]:
        samples = {
            name: _draw(self._uncertain.table(name), random, count) for name in self._uncertain.data
        }
        scope = self._table.scope.with_values(
            {name: Quantity(each, None) for name, each in samples.items()}
        )
        loops = {}
        for i, plant_table in enumerate(self._plants):
            faulty = plant_table.with_scope(scope).scope_after()
            given = _matrices(self._shared.with_scope(faulty)) | _matrices(
                plant_table.with_scope(faulty)
            )
            for name in ("A", "B1", "B2"):
                if name not in given:
                    raise plant_table.error(name, "this setting is needed, here or under plant")
            with (
                plant_table if given.keys() & plant_table.data.keys() else self._shared
            ).locating_errors():
                plant = probabilistic_performance.complete_plant(given)
            for j, controller_table in enumerate(self._controllers):
                # A controller is designed on the nominal values, and does not know the true ones.
                with controller_table.locating_errors():
                    controller = probabilistic_performance.complete_controller(
                        _matrices(controller_table), plant
                    )
                    loops[i, j] = probabilistic_performance.close_loop(plant, controller, count)
        return loops


def _matrices(table: Section) -> dict[str, Array]:
    data: Mapping[str, Any] = table.data
    return {name: table.matrix(name) for name in data if name != "set"}


def _draw(table: Section, random: np.random.Generator, count: int) -> Array:
    """Samples of a parameter: uniform from `low` to `high`, or normal and truncated there."""
    table.allow_only(("low", "high", "mean", "std"))
    normal = "mean" in table or "std" in table
    low = table.number("low", FINITE, *([-np.inf] if normal else []))
    high = table.number("high", FINITE, *([np.inf] if normal else []))
    if not low < high:
        raise table.error("high", "must be above low")
    if not normal:
        return random.uniform(low, high, count)
    from scipy.stats import truncnorm

    mean, std = table.number("mean", FINITE), table.number("std", POSITIVE)
    truncated = truncnorm((low - mean) / std, (high - mean) / std, mean, std)
    return np.asarray(truncated.rvs(count, random_state=random))
