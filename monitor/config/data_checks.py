"""Builds the checks of the samples themselves, which every plant has."""

import math
from collections.abc import Iterator

from monitor.checks.idle_motors import IdleMotors
from monitor.checks.scales import Scale, Scales
from monitor.checks.sensors.frozen import FrozenSensors
from monitor.checks.source import SourceDoubts
from monitor.config.checked import Config
from monitor.config.units import find_unit
from monitor.core.check import Check
from monitor.core.estimator import Estimator
from monitor.core.omissions import Omissions
from monitor.core.samples import Sample
from monitor.core.tracking import Tracking

# An aircraft falls 500 m in this many seconds. As milliseconds, it is an ordinary 100 Hz.
LONGEST_AIRCRAFT_INTERVAL = 10.0
_MOST_ANGLE = 1.01 * math.tau  # rad: one turn, and room for noise and rounding
_MOST_BODY_RATE = 70.0  # rad/s: 4000°/s, the widest range of an autopilot's gyros
_MOST_COMMAND = 2.0  # times the full command


def data_checks(
    config: Config, vehicle: str, sample: Sample, estimator: Estimator, tracking: Tracking
) -> tuple[list[Check], list[Check]]:
    """Those that go before the plant's own checks, and those that go after."""
    stream, clock = config.settings.stream, config.settings.columns.get("t")
    scales = list(_scales(config, sample, estimator))
    is_timed = config.is_aircraft and not (clock and clock.unit)
    first: list[Check] = []
    if config.settings.plant == "multirotor":
        first.append(SourceDoubts(sample, estimator.inputs, config.rotors > 0))
    if scales:
        first.append(Scales(scales, LONGEST_AIRCRAFT_INTERVAL if is_timed else math.inf))

    last: list[Check] = [Omissions(vehicle, estimator, tracking)]
    if config.has_frame:
        last.append(IdleMotors(sample, estimator.inputs, stream.stale_after))
    elif not config.is_aircraft:
        noises = zip(config.model.outputs, config.model.R.diagonal(), strict=True)
        noisy = [name for name, noise in noises if noise > 0 and name not in stream.may_rest]
        last.append(FrozenSensors(sample.claim(noisy), stream.stale_after))
    return first, last


def _scales(config: Config, sample: Sample, estimator: Estimator) -> Iterator[Scale]:
    model, is_multirotor = config.model, config.settings.plant == "multirotor"
    angles = [
        name
        for name, is_angle in zip(model.outputs, model.output_angles, strict=True)
        if is_angle and not _is_said_to_be_radians(name, config)
    ]
    # An aircraft's angles come from one source, and so in one unit.
    for names in [angles] if config.is_aircraft else [[name] for name in angles]:
        setpoints = [f"{name}_sp" for name in names if name in config.variables]
        text = f"{', '.join(names)} not in radians"
        scale = Scale(sample.claim([*names, *setpoints]), _MOST_ANGLE, text, '"deg"')
        for signal in scale.signals:
            if not is_multirotor or signal.name.startswith("yaw"):
                scale.allow_winding(signal)
        yield scale
    if config.is_aircraft:
        yield Scale(sample.claim("pqr"), _MOST_BODY_RATE, "p, q, r not in rad/s", '"deg/s"')
    if is_multirotor:
        yield Scale(estimator.inputs, _MOST_COMMAND, "motors not from 0 to 1", '"pwm" or "%"')
    elif config.is_aircraft:
        most = _MOST_COMMAND * len(estimator.inputs) * model.plant.full_lift
        yield Scale(estimator.inputs, most, "lifts not in newtons", '"kgf", or a scale')


def _is_said_to_be_radians(name: str, config: Config) -> bool:
    """A column's declared unit settles it, however many turns the angle has made."""
    column = config.settings.columns.get(name)
    return bool(column and column.unit and find_unit(column.unit) == find_unit("rad"))
