"""Builds the range check of each vehicle class, from the signals' valid ranges."""

import math
from collections.abc import Container, Sequence

from monitor.checks.context import Context
from monitor.checks.data.ranges import RangeCheck, UnitGroup
from monitor.checks.signals import ANGLE_RANGE, MOTOR, RATE_RANGE
from monitor.core.check import Check

# An aircraft falls 500 m in this time. As milliseconds, it is an ordinary 100 Hz.
LONGEST_AIRCRAFT_PERIOD = 10.0  # s


def of_any_plant(context: Context) -> list[Check]:
    """Only angles have a known range. Each may come from a sensor of its own, and may wind."""
    groups = [_angle_group(context, [name], [name]) for name in _angles(context)]
    return [RangeCheck(groups, math.inf)] if groups else []


def of_motor_commands(context: Context) -> Check:
    """For an aircraft under an autopilot, which wraps roll and pitch."""
    commands = context.estimator.inputs
    group = UnitGroup(commands, MOTOR.valid[1], "motors not from 0 to 1", '"pwm" or "%"')
    return _of_aircraft(context, ["yaw"], group)


def of_lift_commands(context: Context) -> Check:
    """For an aircraft that is commanded in newtons."""
    commands = context.estimator.inputs
    most = MOTOR.valid[1] * len(commands) * context.estimator.model.plant.full_lift
    group = UnitGroup(commands, most, "lifts not in newtons", '"kgf", or a scale')
    return _of_aircraft(context, _angles(context), group)


def _of_aircraft(context: Context, winding: Container[str], commands: UnitGroup) -> Check:
    """Its angles come from one source, and so in one unit."""
    angles = _angle_group(context, _angles(context), winding)
    rates = UnitGroup(context.sample.claim("pqr"), RATE_RANGE[1], "p, q, r not in rad/s", '"deg/s"')
    longest = math.inf if "t" in context.stated_units else LONGEST_AIRCRAFT_PERIOD
    return RangeCheck([angles, rates, commands], longest)


def _angles(context: Context) -> list[str]:
    """A column that is stated to be in radians is left out, however many turns it has made."""
    model = context.estimator.model
    angles = [name for name in model.outputs if name in model.angles]
    return [name for name in angles if context.stated_units.get(name) != "rad"]


def _angle_group(context: Context, names: Sequence[str], winding: Container[str]) -> UnitGroup:
    signals = [*names, *(f"{name}_sp" for name in names if name in context.variables)]
    may_wind = [name for name in signals if name in winding or name.removesuffix("_sp") in winding]
    text = f"{', '.join(names)} not in radians"
    return UnitGroup(context.sample.claim(signals), ANGLE_RANGE[1], text, '"deg"', may_wind)
