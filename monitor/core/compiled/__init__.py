"""The compiled engine: the core's own tracker and grader, and an EKF in loops, under numba."""

import functools
from typing import Any

import numba
import numpy as np

from monitor.core import ppr as array_ppr
from monitor.core.aircraft.balance import Balance
from monitor.core.aircraft.phase import FlightPhase
from monitor.core.aircraft.rotors import Rotors
from monitor.core.aircraft.sensors import SensorWatch
from monitor.core.aircraft.trim import Trim
from monitor.core.assessor import Assessor
from monitor.core.clock import Clock
from monitor.core.compiled import ppr as looped_ppr
from monitor.core.compiled.ekf import KERNEL_SIGNATURE, CompiledEkf
from monitor.core.compiled.jit import cached, expose_function, expose_methods, substitute
from monitor.core.estimator import Estimator
from monitor.core.forecast import HoltWinters
from monitor.core.grader import Grader
from monitor.core.plant import Model
from monitor.core.status import Judge
from monitor.core.system import BuiltInSystem
from monitor.core.tracker import Tracker
from monitor.core.window import Window

_njit = functools.partial(numba.njit, _nrt=False)


@functools.cache
def track_function() -> Any:
    sources = expose_methods(Tracker, Clock, Estimator, Window, CompiledEkf)
    sources |= expose_methods(FlightPhase, SensorWatch, Rotors, Balance, Trim)
    return cached(_njit, Tracker.track, sources)


@functools.cache
def assess_function() -> Any:
    sources = substitute(array_ppr.fill_tails, looped_ppr.fill_tails)
    sources |= substitute(array_ppr.reliability, looped_ppr.reliability)
    sources |= expose_methods(Assessor, Grader, HoltWinters, BuiltInSystem, Judge)
    return cached(_njit, Assessor.assess, sources)


@functools.cache
def _kernel_callback(kernel: Any) -> Any:
    """A plant's kernel behind a C signature, so that one compiled tracker serves every plant."""

    def step(  # type: ignore[no-untyped-def]
        x, u, dt, constants, x_next, F, Q, states, inputs, constant_count
    ) -> None:
        kernel(
            numba.carray(x, states),
            numba.carray(u, inputs),
            dt,
            numba.carray(constants, constant_count),
            numba.carray(x_next, states),
            numba.carray(F, (states, states)),
            numba.carray(Q, (states, states)),
        )

    sources = expose_function(kernel, allocates=True)
    return cached(functools.partial(numba.cfunc, KERNEL_SIGNATURE), step, sources)


def make_ekf(model: Model) -> CompiledEkf:
    states, outputs = len(model.states), len(model.outputs)
    return CompiledEkf(
        x=model.x0.copy(),
        P=model.P0.copy(),
        expected=np.zeros(outputs),
        H=np.ascontiguousarray(model.plant.output_matrix, dtype=float),
        expected_variance=np.zeros(outputs),
        HP=np.zeros((outputs, states)),
        S=np.zeros((outputs, outputs)),
        work=np.zeros((4, states, states)),
        constants=model.plant.constants,
        kernel=_kernel_callback(model.plant.kernel).address,
    )
