"""What PX4's topics say of its battery, sensors, navigation and links.

Fields come and go between versions, so one that a log lacks is passed over.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from monitor.autopilots.px4.topics import (
    Series,
    Topic,
    Topics,
    each_second,
    first,
    latest,
    rows,
    vector,
)
from monitor.autopilots.px4.vibration import OLD_PX4_VIBRATION, PX4_VIBRATION
from monitor.core.numerics import ABSENT, Array

# Each is a key of the samples, with the topic and the field that hold it as it is.
_PLAIN = (
    ("gps_fix", "vehicle_gps_position", "fix_type"),
    ("heading_resets", "vehicle_local_position", "heading_reset_counter"),
    ("failsafe", "vehicle_status", "failsafe"),
    ("radio_lost", "vehicle_status", "rc_signal_lost"),
    ("radio_lost", "failsafe_flags", "manual_control_signal_lost"),
    ("x_sp", "vehicle_local_position_setpoint", "x"),
    ("y_sp", "vehicle_local_position_setpoint", "y"),
    *((f"a{axis}", "vehicle_acceleration", f"xyz[{place}]") for place, axis in enumerate("xyz")),
)
_RATIOS = {
    "vel_test_ratio": "velocity_ratio",
    "pos_test_ratio": "position_ratio",
    "hgt_test_ratio": "height_ratio",
    "mag_test_ratio": "compass_ratio",
    "hdg_test_ratio": "compass_ratio",
}
_LOW, _CRITICAL, _FAILED = 1, 2, 4  # these are values of battery_status.warning


def health_series(topics: Topics) -> list[Series]:
    found = [
        _one(topic, key, topic[field])
        for key, name, field in _PLAIN
        if (topic := first(topics, name)) and field in topic
    ]
    estimator = _primary_estimator(topics)
    found += [
        _one(estimator, key, estimator[name]) for name, key in _RATIOS.items() if name in estimator
    ]
    if (compass := first(topics, "vehicle_magnetometer")) and "magnetometer_ga[2]" in compass:
        strength = np.linalg.norm(vector(compass, "magnetometer_ga", 3), axis=1)
        found.append(_one(compass, "magnetic_field", strength))
    if (position := first(topics, "vehicle_local_position")) and "xy_valid" in position:
        valid = position["xy_valid"] != 0
        found += [_one(position, axis, _known(position[axis], valid)) for axis in "xy"]
    return [*found, *_battery(topics), *_vibration(topics, estimator)]


def _one(topic: Topic, key: str, values: Array) -> Series:
    return Series(topic["timestamp"], (key,), values.astype(float)[:, np.newaxis])


def _known(values: Array, is_known: NDArray[np.bool_]) -> Array:
    return np.where(is_known, values.astype(float), ABSENT)  # which a log's float32 cannot hold


def _primary_estimator(topics: Topics) -> Topic:
    """The messages of whichever filter flew the vehicle at each time."""
    instances = topics.get("estimator_status", [])
    selector = first(topics, "estimator_selector_status")
    if len(instances) < 2 or not selector or "primary_instance" not in selector:
        return instances[0] if instances else {}
    chosen = [
        rows(each, latest(selector, "primary_instance", each["timestamp"], before=0) == number)
        for number, each in enumerate(instances)
    ]
    shared = [name for name in chosen[0] if all(name in each for each in chosen)]
    joined = {name: np.concatenate([each[name] for each in chosen]) for name in shared}
    return rows(joined, np.argsort(joined["timestamp"], kind="stable"))


def _battery(topics: Topics) -> Iterator[Series]:
    packs = [each for each in topics.get("battery_status", []) if "voltage_v" in each]
    if not packs:
        return
    pack = max(packs, key=lambda each: np.median(each["voltage_v"]) > 1)
    yield _one(pack, "voltage", pack["voltage_v"])
    # It writes -1, or 0 for a count, where it does not know.
    for key, name, scale in (
        ("current", "current_a", 1.0),
        ("charge_used", "discharged_mah", 1e-3),
    ):
        if name in pack:
            yield _one(pack, key, _known(pack[name] * scale, pack[name] >= 0))
    for key, name, scale in (("cells", "cell_count", 1.0), ("capacity", "capacity", 1e-3)):
        if name in pack and 0 < (value := np.median(pack[name])) < 65535:
            yield each_second(pack["timestamp"], {key: value * scale})
    if "warning" in pack:
        level = pack["warning"]
        alarm = np.where((level >= _CRITICAL) & (level <= _FAILED), _CRITICAL, level == _LOW)
        yield _one(pack, "battery_alarm", alarm)


def _vibration(topics: Topics, estimator: Topic) -> Iterator[Series]:
    imus = [each for each in topics.get("vehicle_imu_status", []) if "accel_clipping[2]" in each]
    if "accel_device_id" in estimator and len(estimator["timestamp"]):
        used = np.median(estimator["accel_device_id"])
        imus.sort(key=lambda each: np.median(each.get("accel_device_id", np.zeros(1))) != used)
    if imus:
        yield _one(imus[0], "clipped", vector(imus[0], "accel_clipping", 3).sum(axis=1))
    # The estimator lost this field when the metric changed its unit.
    if "vibe[2]" in estimator:
        topic, levels, good = estimator, estimator["vibe[2]"], OLD_PX4_VIBRATION
    elif imus and "accel_vibration_metric" in imus[0]:
        topic, levels, good = imus[0], imus[0]["accel_vibration_metric"], PX4_VIBRATION
    else:
        return
    values = np.column_stack([levels, np.full(len(levels), good)])
    yield Series(topic["timestamp"], ("vibration", "vibration_good"), values)
