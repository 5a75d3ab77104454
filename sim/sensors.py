"""Applies sensor faults to readings."""

from collections.abc import Sequence

import numpy as np

from models.kernel import Array
from sim.faults import SensorFault


class FaultySensors:
    def __init__(self, faults: Sequence[SensorFault], signals: Sequence[str]) -> None:
        self._faults = [(fault, np.isin(signals, fault.signals or signals)) for fault in faults]
        self._frozen: dict[int, Array] = {}

    def read(self, t: float, healthy: Array) -> Array:
        """What the sensors give at `t`, with NaN for those that give nothing."""
        readings = healthy.copy()
        for number, (fault, affected) in enumerate(self._faults):
            if not fault.acts_at(t):
                self._frozen.pop(number, None)
            elif fault.bias is not None:
                readings[affected] += fault.bias
            elif fault.kind == "freeze":
                readings[affected] = self._frozen.setdefault(number, readings[affected])
            else:
                readings[affected] = np.nan
        return readings
