"""`[semi_markov.performance]`: γ from uncertain plants and their controllers."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from models.reliability import performance
from models.reliability.checks import Array, check_size
from models.reliability.performance import CONTROLLER_MATRICES, PLANT_MATRICES, Loop
from models.reliability.progress import track
from monitor.analysis.expressions import Quantity, Scope
from monitor.analysis.section import FINITE, LIMIT, SIZE, Kind, Section

_KEYS = ("norm", "bounds", "accuracy", "confidence", "seed", "uncertain")
_SHARE = Kind("a number between 0 and 1", 0, 1e-9, 1 - 1e-15)
_BATCH = 1000


class Regimes:
    def __init__(self, table: Section, fault_modes: int, fdi_modes: int) -> None:
        table = table.within(Scope(table.scope.parameters, "s"))
        self._table = table.only((*_KEYS, "plant", "plants", "controllers"))
        self._shared = table.table("plant", {}).only(PLANT_MATRICES)
        self._plants = [each.only(("set", *PLANT_MATRICES)) for each in table.tables("plants")]
        self._controllers = [each.only(CONTROLLER_MATRICES) for each in table.tables("controllers")]
        self._norm = cast("performance.Norm", table.choice("norm", ("hinf", "h2"), "hinf"))
        self._bounds = table.vector("bounds", LIMIT)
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

        self._uncertain = table.table("uncertain", {}).only(
            table.scope.parameters, "no such parameter"
        )
        self._seed = table.whole("seed", 0, 2**32, 0)
        accuracy = table.number("accuracy", _SHARE, 0.02)
        confidence = table.number("confidence", _SHARE, 0.99)
        self._samples = performance.sample_size(accuracy, confidence) if self._uncertain.data else 1
        self.facts: dict[str, Any] = {"norm": self._norm, "samples": self._samples}
        if self._uncertain.data:
            self.facts |= {"accuracy": accuracy, "confidence": confidence}
        with table.blame():
            check_size("accuracy", self._samples, performance.MAX_SAMPLES, "samples")
        self._loops(np.random.default_rng(self._seed), 2)  # so that a wrong shape is refused now

    def gamma(self) -> Array:
        random = np.random.default_rng(self._seed)
        met = np.zeros((len(self._plants), len(self._controllers)))
        for done in track(range(0, self._samples, _BATCH), "sampling the regimes"):
            for (i, j), loop in self._loops(random, min(_BATCH, self._samples - done)).items():
                met[i, j] += performance.meets_bound(loop, self._norm, self._bounds[i]).sum()
        return met / self._samples

    def _loops(self, random: np.random.Generator, count: int) -> dict[tuple[int, int], Loop]:
        drawn = {
            name: _draw(self._uncertain.table(name), random, count) for name in self._uncertain.data
        }
        scope = self._table.scope.changed(
            {name: Quantity(each, None) for name, each in drawn.items()}
        )
        loops = {}
        for i, own in enumerate(self._plants):
            faulty = own.within(scope).changes()
            given = _matrices(self._shared.within(faulty)) | _matrices(own.within(faulty))
            for name in ("A", "B1", "B2"):
                if name not in given:
                    raise own.error(name, "this setting is needed, here or under plant")
            with (own if given.keys() & own.data.keys() else self._shared).blame():
                plant = performance.complete_plant(given)
            for j, written in enumerate(self._controllers):
                # A controller is designed on the nominal values, and does not know the true ones.
                with written.blame():
                    controller = performance.complete_controller(_matrices(written), plant)
                    loops[i, j] = performance.close_loop(plant, controller, count)
        return loops


def _matrices(table: Section) -> dict[str, Array]:
    data: Mapping[str, Any] = table.data
    return {name: table.matrix(name) for name in data if name != "set"}


def _draw(table: Section, random: np.random.Generator, count: int) -> Array:
    """Uniform from `low` to `high`, or normal and cut off there."""
    table.only(("low", "high", "mean", "std"))
    normal = "mean" in table or "std" in table
    low = table.number("low", FINITE, *([-np.inf] if normal else []))
    high = table.number("high", FINITE, *([np.inf] if normal else []))
    if not low < high:
        raise table.error("high", "must be above low")
    if not normal:
        return random.uniform(low, high, count)
    from scipy.stats import truncnorm

    mean, std = table.number("mean", FINITE), table.number("std", SIZE)
    cut = truncnorm((low - mean) / std, (high - mean) / std, mean, std)
    return np.asarray(cut.rvs(count, random_state=random))
