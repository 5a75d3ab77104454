"""Ways to choose among PX4's filters, IMUs, batteries and ESCs."""

import numpy as np

from monitor.autopilots.instances import Chosen
from monitor.autopilots.px4.airframe import MOTOR_1
from monitor.autopilots.px4.topics import Topic, Topics, first, latest, rows
from monitor.autopilots.table import Context, Instance

_LEAST_PACK_VOLTAGE = 1.0  # V; a power module with no pack on it reads less


def _primary_estimator(name: str, topics: Topics, _: Context) -> Chosen:
    """The messages of whichever filter flew the vehicle at each time."""
    instances, selector = topics.get(name, []), first(topics, "estimator_selector_status")
    if len(instances) < 2 or not selector or "primary_instance" not in selector:
        return [(0, each) for each in instances[:1]]
    chosen = [
        rows(each, latest(selector, "primary_instance", each["timestamp"], before=0) == number)
        for number, each in enumerate(instances)
    ]
    shared = [field for field in chosen[0] if all(field in each for each in chosen)]
    joined = {field: np.concatenate([each[field] for each in chosen]) for field in shared}
    return [(0, rows(joined, np.argsort(joined["timestamp"], kind="stable")))]


def _imu_in_use(name: str, topics: Topics, context: Context) -> Chosen:
    """The one that the primary filter mostly uses, or else the first."""
    imus = [each for each in topics.get(name, []) if "accel_clipping[2]" in each]
    for _, estimator in _primary_estimator("estimator_status", topics, context):
        if "accel_device_id" in estimator and len(estimator["timestamp"]):
            used = np.median(estimator["accel_device_id"])
            imus.sort(key=lambda each: np.median(each.get("accel_device_id", np.zeros(1))) != used)
    return [(0, each) for each in imus[:1]]


def _first_pack(name: str, topics: Topics, _: Context) -> Chosen:
    """The first that has a voltage, or else the first."""
    packs = [each for each in topics.get(name, []) if "voltage_v" in each]
    packs.sort(key=lambda each: not np.median(each["voltage_v"]) > _LEAST_PACK_VOLTAGE)
    return [(0, each) for each in packs[:1]]


def _escs_by_function(name: str, topics: Topics, context: Context) -> Chosen:
    """Each motor's ESC, with the fields of its `esc[i]` under their own names."""
    status, count = first(topics, name) or {}, len(context.channels)
    if f"esc[{count - 1}].esc_rpm" not in status:
        return
    for index in range(count):
        esc = _esc(status, index)
        motor = int(np.nan_to_num(np.median(esc.get("actuator_function", 0)))) - MOTOR_1
        yield (motor if 0 <= motor < count else index) + 1, esc


def _esc(status: Topic, index: int) -> Topic:
    prefix = f"esc[{index}]."
    own = {name[len(prefix) :]: each for name, each in status.items() if name.startswith(prefix)}
    return {**own, **status}  # the topic's timestamp replaces the ESC's


PRIMARY_ESTIMATOR = Instance(_primary_estimator, topics="estimator_selector_status")
IMU_IN_USE = Instance(_imu_in_use, topics="estimator_status estimator_selector_status")
FIRST_PACK = Instance(_first_pack)
ESCS_BY_FUNCTION = Instance(_escs_by_function)
