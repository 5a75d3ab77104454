"""`[lifetime]`: a time to failure with a known distribution."""

import math

from models.reliability.life import Lifetime
from monitor.analysis.methods import Mission, Solution, Solver
from monitor.analysis.section import TIME, WEIBULL_SHAPE, Section, ValueRange

_SETTINGS = {
    "weibull": ("shape", "scale"),
    "exponential": ("mean",),
    "gamma": ("mean", "std"),
    "lognormal": ("mean", "std"),
}


def read(table: Section, mission: Mission) -> Solver:
    from scipy import stats

    name = table.choice("distribution", _SETTINGS)
    table.allow_only(("distribution", *_SETTINGS[name]))
    if name == "weibull":
        shape = table.number("shape", WEIBULL_SHAPE)
        frozen = stats.weibull_min(shape, scale=table.number("scale", TIME))
    else:
        mean = table.number("mean", TIME)
        std_range = ValueRange(
            "from a hundredth of the mean to 100 times it", 1, mean / 100, mean * 100
        )
        squared_cv = (table.number("std", std_range) / mean) ** 2 if name != "exponential" else 1.0
        frozen = stats.gamma(1 / squared_cv, scale=mean * squared_cv)
        if name == "lognormal":
            frozen = stats.lognorm(
                math.sqrt(math.log1p(squared_cv)), scale=mean / math.sqrt(1 + squared_cv)
            )
    only_cause = {"end of life": 1.0}
    return lambda: Solution(
        Lifetime(frozen),
        lambda: {"distribution": name},
        causes=only_cause.copy,
        single_points=only_cause.copy,
    )
