"""The layout of evaluations, which the tracker begins and the grader completes. NaN is unknown."""

import numpy as np

from monitor.core.numerics import float_fields

# One per evaluation.
TICK = np.dtype(
    float_fields(
        "t",
        "started",  # when the filter last (re)started
        "reason",  # why, as the clock's verdict
        "airborne",
        "step",  # the usual seconds between evaluations
        "series",
        "weighted",
        "ppr",
        "forecast",
        "time_to_limit",
    )
)

# One per evaluation and graded variable.
MARK = np.dtype(
    float_fields(
        "estimate",
        "std",
        "offset",  # from the setpoint
        "fresh",
        "ppr",
        "forecast",
        "start_offset",  # at the start of the window
        "start_std",
    )
)
