"""Sensor series with no model: each is a level that moves at a slowly changing rate."""

from dataclasses import dataclass

import numpy as np

from .kernel import Array, Kernel, KernelPlant, NonNegative
from .motion import TrendMotion


@dataclass(kw_only=True)
class Series:
    """`noise` is a reading's standard deviation; `drift`, that of a second's change in its rate."""

    noise: NonNegative
    drift: NonNegative | None = None
    angle: bool = False


@dataclass(kw_only=True)
class LevelTrend(KernelPlant):
    """The states `<name>` and `<name>_rate` (per second) for each of `signals`."""

    has_fixed_sparsity = True
    is_model_free = True  # any series fits it, so its innovations are not tested

    signals: dict[str, Series]

    def __post_init__(self) -> None:
        if not self.signals:
            raise ValueError("signals is empty; name at least one series")
        self.outputs = tuple(self.signals)
        self.states = self.outputs + tuple(f"{name}_rate" for name in self.outputs)
        self.angles = tuple(name for name, series in self.signals.items() if series.angle)
        every = self.signals.values()
        self._intensities = np.square(
            [series.noise if series.drift is None else series.drift for series in every],
            dtype=float,
        )
        self.output_matrix = np.eye(len(self.outputs), len(self.states))
        self.measurement_noise = np.square([series.noise for series in every], dtype=float)
        # A diffuse prior in each series' own units, so that the first readings decide.
        scale = np.maximum(self.measurement_noise + self._intensities, 1e-12)
        self.initial_variance = np.concatenate([1e4 * scale, 1e2 * scale])

    def make_kernel(self, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> Kernel:
        return TrendMotion(self._intensities, x, u, x_next, F, Q)
