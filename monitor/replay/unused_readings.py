"""What a monitor could not use of a file's samples, in words."""

from collections.abc import Iterator

from monitor.checks.sensors.frozen import FrozenSensors
from monitor.core.pipeline import Pipeline
from monitor.errors import InputError

# Any real file has a wild reading or a repeated row now and then. More than this share is many.
MANY = 0.01
# With this share of its samples beyond a signal's range, a file is in another unit throughout.
_WRONG_UNIT = 0.2
# A sensor that was never lively cannot be called frozen, but this many repeats are worth a word.
_MANY_REPEATS = 100


def check_units(monitor: Pipeline) -> None:
    """Raises `InputError`, with the settings that would mend it."""
    for scale in monitor.by_kind["data"].scales if "data" in monitor.by_kind else ():
        if scale.withheld > _WRONG_UNIT * scale.seen:
            keys = ", ".join(
                f"columns.{each.signal.name}.unit" for each in scale.readings if each.is_heard
            )
            raise InputError(f"{scale.finding.text}; set {keys} to {scale.units}")


def doubtful_readings(monitor: Pipeline) -> Iterator[str]:
    for sensor in monitor.estimator.sensors:
        if sensor.lost > max(MANY * (total := sensor.taken + sensor.lost), 1):
            yield f"{sensor.lost} of {total} readings of {sensor.signal.name} set aside as outliers"
    if isinstance(check := monitor.by_kind.get("sensor"), FrozenSensors):
        # An aircraft's log may well end on a jolt, but a series ends with its latest news.
        for sensor in monitor.estimator.sensors:
            if sensor.strikes:
                yield f"{sensor.signal.name} ends on a jump that too few readings confirm"
        for name, channel in check.by_name.items():
            is_still = channel.repeats >= max(_MANY_REPEATS, 0.9 * channel.readings)
            if is_still and not channel.is_frozen:
                yield f"{name} hardly ever changes"
