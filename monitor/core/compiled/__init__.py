"""The compiled engine: the core's own tracker and grader, and an EKF in loops, under numba."""

import functools
import logging
import re
from typing import Any
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba.core.errors import NumbaError

from monitor.core import ppr as array_ppr
from monitor.core.aircraft.balance import Balance
from monitor.core.aircraft.phase import FlightPhase
from monitor.core.aircraft.rotors import Rotors
from monitor.core.aircraft.sensors import SensorWatch
from monitor.core.aircraft.trim import Trim
from monitor.core.assessor import Assessor
from monitor.core.clock import Clock
from monitor.core.compiled import ppr as looped_ppr
from monitor.core.compiled import user_plant
from monitor.core.compiled.ekf import KERNEL_SIGNATURE, MEASURE_SIGNATURE, CompiledEkf
from monitor.core.compiled.jit import cached, expose_function, expose_methods, substitute
from monitor.core.compiled.resident import EntryPoints, Resident
from monitor.core.estimator import Estimator
from monitor.core.forecast import HoltWinters
from monitor.core.grader import Grader
from monitor.core.plant import Model
from monitor.core.status import Judge
from monitor.core.system import BuiltInSystem
from monitor.core.tracker import Tracker
from monitor.core.window import Window
from monitor.errors import ConfigError

log = logging.getLogger("profust")

_entry_points: list[EntryPoints] = []
# Machine code lasts only as long as its callback, so that is kept while the model is in use.
_user_callbacks: WeakKeyDictionary[Model, tuple[Any, Any]] = WeakKeyDictionary()


def make_resident(stages: Any) -> Resident:
    if not _entry_points:
        sources = substitute(array_ppr.fill_tails, looped_ppr.fill_tails)
        sources |= substitute(array_ppr.reliability, looped_ppr.reliability)
        sources |= expose_methods(type(stages), Tracker, Clock, Estimator, Window, CompiledEkf)
        sources |= expose_methods(FlightPhase, SensorWatch, Rotors, Balance, Trim)
        sources |= expose_methods(Assessor, Grader, HoltWinters, BuiltInSystem, Judge)
        _entry_points.append(EntryPoints(stages, sources))
    return Resident(stages, _entry_points[0])


def make_ekf(model: Model) -> CompiledEkf:
    states, outputs = len(model.states), len(model.outputs)
    if model.has_kernel:
        step, measure, constants = _kernel_callback(model.plant.kernel), None, model.plant.constants
    else:
        (step, measure), constants = _compile_user_plant(model), np.zeros(0)
    H = np.array(model.observe(model.x0)[1], dtype=float, order="C")
    return CompiledEkf(
        x=model.x0.copy(),
        P=model.P0.copy(),
        expected=np.zeros(outputs),
        H=H,
        expected_variance=np.zeros(outputs),
        HP=np.zeros((outputs, states)),
        S=np.zeros((outputs, outputs)),
        work=np.zeros((4, states, states)),
        constants=constants,
        kernel=step.address,
        measurer=measure.address if measure else 0,
    )


@functools.cache
def _kernel_callback(kernel: Any) -> Any:
    sources = expose_function(kernel, allocates=True)
    return cached(functools.partial(numba.cfunc, KERNEL_SIGNATURE), _stepping(kernel), sources)


def _compile_user_plant(model: Model) -> tuple[Any, Any]:
    if model not in _user_callbacks:
        log.info("compiling the plant; this takes some seconds at every start")
        try:
            step = numba.cfunc(KERNEL_SIGNATURE)(_stepping(user_plant.transition_kernel(model)))
            measure = None
            if hasattr(model.plant, "measure"):
                measure = numba.cfunc(MEASURE_SIGNATURE)(
                    _measuring(user_plant.measuring_kernel(model))
                )
        except (NumbaError, NotImplementedError, RecursionError, TypeError, ValueError) as error:
            raise ConfigError(f"engine: numba cannot compile the plant: {_gist(error)}") from error
        _user_callbacks[model] = step, measure
    return _user_callbacks[model]


def _gist(error: Exception) -> str:
    """numba's first complaint, and the first place in the user's own code."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = (line for line in text.splitlines() if line.strip() and "Failed in" not in line)
    places = re.findall(r'File "(?:.*[/\\])?(.+?)", line (\d+)', text)
    theirs = [f" ({name}, line {line})" for name, line in places if name != "user_plant.py"]
    return f"{next(lines, type(error).__name__).strip()}{''.join(theirs[:1])}"


def _stepping(kernel: Any) -> Any:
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

    return step


def _measuring(kernel: Any) -> Any:
    def measure(x, expected, H, states, outputs) -> None:  # type: ignore[no-untyped-def]
        kernel(
            numba.carray(x, states),
            numba.carray(expected, outputs),
            numba.carray(H, (outputs, states)),
        )

    return measure
