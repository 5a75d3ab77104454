"""`[lifetime]`: a time to failure with a known distribution."""

import math

from models.reliability.life import Lifetime
from monitor.analysis.methods import Mission, Solution, Solver
from monitor.analysis.section import SHAPE, TIME, Kind, Section

_SETTINGS = {
    "weibull": ("shape", "scale"),
    "exponential": ("mean",),
    "gamma": ("mean", "std"),
    "lognormal": ("mean", "std"),
}


def read(table: Section, mission: Mission) -> Solver:
    from scipy import stats

    name = table.choice("distribution", _SETTINGS)
    table.only(("distribution", *_SETTINGS[name]))
    if name == "weibull":
        shape = table.number("shape", SHAPE)
        frozen = stats.weibull_min(shape, scale=table.number("scale", TIME))
    else:
        mean = table.number("mean", TIME)
        sensible = Kind("from a hundredth of the mean to 100 times it", 1, mean / 100, mean * 100)
        spread = (table.number("std", sensible) / mean) ** 2 if name != "exponential" else 1.0
        frozen = stats.gamma(1 / spread, scale=mean * spread)
        if name == "lognormal":
            frozen = stats.lognorm(
                math.sqrt(math.log1p(spread)), scale=mean / math.sqrt(1 + spread)
            )
    alone = {"end of life": 1.0}
    return lambda: Solution(
        Lifetime(frozen),
        lambda: {"distribution": name},
        causes=alone.copy,
        single_points=alone.copy,
    )
