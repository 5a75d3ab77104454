"""The simulated sensors: their noise and their faults."""

import math
from collections.abc import Sequence

import numpy as np

from models.kernel import Array
from sim.faults import SensorFault


class SensorFaultInjector:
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


class Sensors:
    """Noisy and perhaps faulty sensors."""

    def __init__(
        self,
        signals: Sequence[str],
        noise: Array,
        faults: Sequence[SensorFault],
        start: Array,
        random: np.random.Generator,
    ) -> None:
        self._signals, self._noise, self._random = signals, noise, random
        self._angles = np.isin(signals, ("roll", "pitch", "yaw"))
        self._reported = SensorFaultInjector(faults, signals)
        self._in_loop = SensorFaultInjector([fault for fault in faults if fault.in_loop], signals)
        self._feedback = start.copy()

    def read(self, t: float, x: Array) -> tuple[Array, dict[str, float]]:
        """The controller's feedback, and the readings that are reported.

        In a dropout the feedback holds its last value, and the report leaves the signal out.
        """
        measured = x + self._noise * self._random.standard_normal(len(x))
        measured -= self._angles * math.tau * np.round(measured / math.tau)
        fed_back = self._in_loop.read(t, measured)
        self._feedback = np.where(np.isnan(fed_back), self._feedback, fed_back)
        readings = zip(self._signals, self._reported.read(t, measured).tolist(), strict=True)
        return self._feedback, {name: value for name, value in readings if not math.isnan(value)}
