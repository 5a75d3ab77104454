"""Ways to choose among PX4's filters, IMUs, batteries and ESCs."""

import re

import numpy as np

from monitor.autopilots.instances import ESCS_PER_MESSAGE, Chosen, element
from monitor.autopilots.px4.airframe import MOTOR_1
from monitor.autopilots.px4.topics import Topic, Topics, first, latest, rows
from monitor.autopilots.table import Context, Fields, Instance

CAN = 4  # the connection type of DroneCAN ESCs, in esc_status and in ESC_INFO
_ESC_FIELD = re.compile(r"esc\[(\d{1,2})\]\.")
# ESC_INFO once went by the driver's order. Versions with this parameter go by the motors' order.
_NUMBERS_BY_MOTOR = "ESC_TEMP_WARN_TH"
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
    """Each motor's ESC. If no ESC names its output function, they are in the motors' order."""
    status = first(topics, name) or {}
    indices = sorted({int(found[1]) for field in status if (found := _ESC_FIELD.match(field))})
    escs = {index: _esc(status, index) for index in indices}
    functions = {index: _function(esc) for index, esc in escs.items()}
    for index, esc in escs.items():
        motor = functions[index] - MOTOR_1 if any(functions.values()) else index
        if 0 <= motor < len(context.channels):
            yield motor + 1, esc


def _esc(status: Topic, index: int) -> Topic:
    """The topic's fields, those of its `esc[index]` without that prefix, and the field `online`."""
    prefix = f"esc[{index}]."
    own = {name[len(prefix) :]: each for name, each in status.items() if name.startswith(prefix)}
    if "esc_online_flags" in status:
        online = status["esc_online_flags"] // 2.0**index % 2 == 1
    else:  # up to 1.9
        online = status.get("esc_count", np.full(len(status["timestamp"]), np.inf)) > index
    return {**own, **status, "online": online}  # the topic's timestamp replaces the ESC's


def _function(esc: Topic) -> int:
    """0 if it has none. A driver may fill it in only once the ESC has answered."""
    functions = esc.get("actuator_function", np.zeros(0))
    named = functions[np.isfinite(functions) & (functions > 0)]
    return int(np.median(named)) if len(named) else 0


def _escs_in_info(_: str, fields: Fields, context: Context) -> Chosen:
    """Each motor's ESC in an ESC_INFO, with the field `online`."""
    channels = context.channels
    if _NUMBERS_BY_MOTOR in context.parameters:
        indices = list(range(len(channels)))
    elif fields["index"] > 0:  # older versions repeat the first four ESCs in the later messages
        return
    elif fields["connection_type"] == CAN:
        indices = list(channels)
    else:  # the DShot driver counts only the outputs that are in use
        indices = [sorted(channels).index(each) for each in channels]
    for motor, index in enumerate(indices, start=1):
        if 0 <= (place := index - fields["index"]) < ESCS_PER_MESSAGE:
            yield motor, {**element(fields, place), "online": fields["info"] >> place & 1}


PRIMARY_ESTIMATOR = Instance(_primary_estimator, topics="estimator_selector_status")
IMU_IN_USE = Instance(_imu_in_use, topics="estimator_status estimator_selector_status")
FIRST_PACK = Instance(_first_pack)
ESCS_BY_FUNCTION = Instance(_escs_by_function)
ESCS_IN_INFO = Instance(_escs_in_info, parameters=_NUMBERS_BY_MOTOR)
