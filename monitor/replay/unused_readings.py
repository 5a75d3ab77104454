"""What a monitor could not use of a file's samples, in words."""

from collections.abc import Iterator

from monitor.checks.data.ranges import RangeCheck
from monitor.checks.sensors.check import FrozenSensorCheck
from monitor.core.pipeline import Pipeline
from monitor.errors import InputError

MANY = 0.01  # of the samples; any real file has an outlier or a repeated row now and then
_WRONG_UNIT = 0.2  # of the samples out of range, from which a file is in another unit throughout
_MANY_REPEATS = 100  # readings; a sensor that never moved cannot be called frozen, but is named


def check_units(monitor: Pipeline) -> None:
    """Raises `InputError`, with the settings that would mend it."""
    check = monitor.find(RangeCheck)
    for group in check.groups if check else ():
        if group.withheld > _WRONG_UNIT * group.seen:
            keys = ", ".join(
                f"columns.{each.signal.name}.unit" for each in group.tests if each.was_given
            )
            raise InputError(f"{group.finding.text}; set {keys} to {group.units}")


def unused_readings(monitor: Pipeline) -> Iterator[str]:
    for gate in monitor.estimator.gates:
        if gate.discarded > max(MANY * (total := gate.used + gate.discarded), 1):
            name = gate.signal.name
            yield f"{gate.discarded} of {total} readings of {name} set aside as outliers"
    if check := monitor.find(FrozenSensorCheck):
        # An aircraft's log may well end on a jolt, but a series ends with its latest news.
        for gate in monitor.estimator.gates:
            if gate.rejections:
                yield f"{gate.signal.name} ends on a jump that too few readings confirm"
        for name, channel in check.by_name.items():
            is_still = channel.repeats >= max(_MANY_REPEATS, 0.9 * channel.readings)
            if is_still and not channel.is_frozen:
                yield f"{name} hardly ever changes"
