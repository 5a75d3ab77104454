"""Ways to choose among PX4's filters, IMUs, GPS receivers and ESCs."""

import functools
import re

import numpy as np

from monitor.autopilots.instances import ESCS_PER_MESSAGE, Chosen, element
from monitor.autopilots.px4.airframe import MOTOR_1
from monitor.autopilots.px4.topics import SECOND, Topic, Topics, first, latest, rows
from monitor.autopilots.table import Context, Fields, Instance

CAN = 4  # the connection type of DroneCAN ESCs, in esc_status and in ESC_INFO
_ESC_FIELD = re.compile(r"esc\[(\d{1,2})\]\.")
# ESC_INFO once went by the driver's order. Versions with this parameter go by the motors' order.
_NUMBERS_BY_MOTOR = "ESC_TEMP_WARN_TH"
_FIX_TIMEOUT = 3 * SECOND  # after which a receiver that logs at 1 Hz or faster has died


def _primary_estimator(name: str, topics: Topics, _: Context) -> Chosen:
    """The messages of whichever filter flew the vehicle at each time."""
    instances, selector = topics.get(name, []), first(topics, "estimator_selector_status")
    if len(instances) < 2 or not selector or "primary_instance" not in selector:
        return [(0, each) for each in instances[:1]]
    chosen = [
        rows(each, latest(selector, "primary_instance", each["timestamp"], before=0) == number)
        for number, each in enumerate(instances)
    ]
    return [(0, _joined(chosen))]


def _joined(parts: list[Topic]) -> Topic:
    shared = [field for field in parts[0] if all(field in each for each in parts)]
    joined = {field: np.concatenate([each[field] for each in parts]) for field in shared}
    return rows(joined, np.argsort(joined["timestamp"], kind="stable"))


def _imu_in_use(name: str, topics: Topics, context: Context) -> Chosen:
    """The messages of whichever IMU the primary filter used at each time, or else the first's."""
    imus = [each for each in topics.get(name, []) if "accel_clipping[2]" in each]
    for _, estimator in _primary_estimator("estimator_status", topics, context):
        if len(imus) < 2 or not all("accel_device_id" in each for each in (estimator, *imus)):
            break
        if len(used := estimator["accel_device_id"]):
            in_use = functools.partial(latest, estimator, "accel_device_id", before=used[0])
            joined = _joined(
                [rows(imu, imu["accel_device_id"] == in_use(imu["timestamp"])) for imu in imus]
            )
            imus = [joined] if len(joined["timestamp"]) else imus
    return [(0, each) for each in imus[:1]]


def _best_fix(name: str, topics: Topics, _: Context) -> Chosen:
    """From 1.12 the topic has the receiver in use. Before, it had an instance for each."""
    receivers = [each for each in topics.get(name, []) if "fix_type" in each]
    if len(receivers) < 2:
        return [(0, each) for each in receivers]
    times = np.sort(np.concatenate([each["timestamp"] for each in receivers]))
    fixes = [
        latest(each, "fix_type", times, before=0)
        * (times - latest(each, "timestamp", times, before=0) < _FIX_TIMEOUT)
        for each in receivers
    ]
    return [(0, {"timestamp": times, "fix_type": np.max(fixes, axis=0)})]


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
BEST_FIX = Instance(_best_fix)
ESCS_BY_FUNCTION = Instance(_escs_by_function)
ESCS_IN_INFO = Instance(_escs_in_info, parameters=_NUMBERS_BY_MOTOR)
