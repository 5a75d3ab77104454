"""The layout of evaluations, which the tracker begins and the grader completes. NaN is unknown."""

from typing import NamedTuple

import numpy as np

from monitor.core.numerics import Array, Rows, float_fields


class Tick(NamedTuple):
    """One per evaluation."""

    t: float
    status: float
    ppr: float
    series: float
    weighted: float
    forecast: float
    time_to_limit: float
    airborne: float
    step: float  # the usual seconds between evaluations
    restarts: float
    started: float  # when the filter last (re)started
    reason: float  # why, as the clock's verdict
    blamed: float  # the variable behind an alarm, or -1
    vague: float  # whether it is blamed for its uncertainty and not for its value
    rotor_ppr: float
    rotor_time_to_limit: float
    thrust_margin: float
    weak_rotor: float
    either_rotor: float  # whether the weak rotors cannot be told apart
    falling: float  # seconds for which the vehicle has fallen while it reports having landed
    inverted: float  # whether it stays upside down
    # Sets, as bits: of rotors, and then of the plant's outputs and inputs.
    weak_rotors: float
    biased: float
    shifted: float  # those that once jumped, and have not jumped back
    frozen: float
    dropped: float


class Mark(NamedTuple):
    """One per evaluation and graded variable; the rotors come after the others."""

    ppr: float
    forecast: float
    estimate: float
    std: float
    unheard: float  # whether it has a setpoint and no recent data
    offset: float  # from the setpoint, at its last reading
    spread: float  # its std then
    start_offset: float  # at the start of the window
    start_std: float


TICK = np.dtype(float_fields(*Tick._fields))
MARK = np.dtype(float_fields(*Mark._fields))


def evaluation_width(marks: int) -> int:
    """As a row of floats, an evaluation is its tick and then each mark."""
    return len(Tick._fields) + marks * len(Mark._fields)


def split_evaluations(table: Array) -> tuple[Rows, Rows]:
    """Views of such rows: ticks (k,) and marks (k, variables)."""
    width = len(Tick._fields)
    return table[:, :width].view(TICK)[:, 0], table[:, width:].view(MARK)
