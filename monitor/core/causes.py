"""Puts into words why an evaluation is not ok."""

from collections.abc import Sequence
from math import isnan

from monitor.core import clock
from monitor.core.alarms import IDLE
from monitor.core.evaluations import Tick

_STARTING = {
    clock.FIRST: "starting",
    clock.GAP: "starting again after a gap in the data",
    clock.CLOCK_RESET: "starting again after a clock reset",
    clock.DIVERGED: "starting again after the filter diverged",
}


def cause_of(tick: Tick, variables: Sequence[str], unheard: Sequence[str]) -> str:
    if tick.status == IDLE:
        return _STARTING[int(tick.reason)] if tick.airborne else "on the ground"
    causes = []
    if tick.blamed >= 0:
        trouble = "too uncertain for its band" if tick.vague else "outside its band"
        causes.append(f"{variables[int(tick.blamed)]} {trouble}")
    if unheard:
        causes.append(f"no data for {', '.join(unheard)}")
    elif isnan(tick.ppr):
        causes.append("no setpoint to grade by" if isnan(tick.series) else "no system PPR")
    return "; ".join(causes)
