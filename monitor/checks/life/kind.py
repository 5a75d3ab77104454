"""Declares the kind `life`."""

from monitor.checks.context import Context
from monitor.checks.kind import Kind, Line, Output, Plot
from monitor.checks.life.check import KEYS, LIMITED_BY, DegradationCheck, LifeCheck
from monitor.checks.life.learnt_check import LearntLifeCheck
from monitor.checks.life.quantity import WearingQuantity
from monitor.checks.life.readings import direct_readings
from monitor.checks.life.settings import LifeSettings
from monitor.core.tracking import Tracking
from monitor.errors import check_names

# The other kinds grade a test statistic, or something that comes and goes, such as a charge.
_KINDS_THAT_WEAR = ("tracking", "fault", "rotor", "vibration", "esc")


def _check(context: Context) -> LifeCheck:
    settings = context.settings(LifeSettings)
    levels = settings.warning_within, settings.critical_within
    if settings.learnt:
        model = context.estimator.model
        known = (*model.outputs, *model.inputs)
        check_names("life.learnt.index.signals", settings.learnt.index.signals, known, "signal")
        return LearntLifeCheck(settings.learnt, context.sample, *levels)
    readings = {
        each.gauge: direct_readings(each, context.estimator)
        for each in context.get(Tracking).variables
    }
    quantities = [
        WearingQuantity(
            gauge,
            context.grading.status.critical_below,
            settings.cycle,
            check.kind == "fault",
            readings.get(gauge),
        )
        for check in context.checks
        if check.kind in _KINDS_THAT_WEAR
        for gauge in check.gauges
    ]
    return DegradationCheck(quantities, *levels)


KIND = Kind(
    "life",
    check=_check,
    settings=LifeSettings,
    index=None,
    outputs=(
        Output(
            KEYS[0],
            "s",
            "The median of the remaining life.",
            metric="remaining_life_seconds",
            decimals=0,
            headline="remaining life",
            latest="Remaining life",
            interval=KEYS[1:],
            set_by=LIMITED_BY,
        ),
        Output(
            KEYS[1],
            "s",
            "The low end of the remaining life's 90 % interval.",
            metric="remaining_life_low_seconds",
        ),
        Output(
            KEYS[2],
            "s",
            "The high end of the remaining life's 90 % interval.",
            metric="remaining_life_high_seconds",
        ),
    ),
    plots=(
        Plot(
            "Remaining life, with its 90 % interval",
            (Line(KEYS[0], "median", interval=KEYS[1:]),),
            unit="s",
            decimals=0,
            spans=(0.0,),
            also_for=("fault", "tracking"),
        ),
    ),
    inspect="the part that is wearing out",
    runs_last=True,
)
