"""Ways to choose among ArduPilot's filters, IMUs and ESCs."""

from monitor.autopilots.instances import ESCS_PER_MESSAGE, Chosen, element
from monitor.autopilots.table import Context, Fields, Instance

# The messages of MAVLink's ESC telemetry, each with its first output, counted from 0.
_FIRST_OUTPUTS = {f"ESC_TELEMETRY_{first + 1}_TO_{first + 4}": first for first in (0, 4, 8)}
ESC_TELEMETRY = " ".join(_FIRST_OUTPUTS)
_OFFSET = "ESC_TLM_MAV_OFS"  # the parameter that moves those messages on to later outputs


def is_primary_core(fields: Fields, context: Context) -> bool:
    """Records with no `C` are of the first core, in versions that give the others other names."""
    return bool(fields.get("C", context.primary_core) == context.primary_core)


def _primary_core(name: str, fields: Fields, context: Context) -> Chosen:
    if name.endswith("4") and "C" in fields:  # XKF4 and NKF4 name the primary core
        context.primary_core = int(fields.get("PI", 0))
    return ((0, fields),) if is_primary_core(fields, context) else ()


def _imu_of_primary_core(_: str, fields: Fields, context: Context) -> Chosen:
    """Each core uses the IMU of its own number."""
    is_used = fields.get("IMU", context.primary_core) == context.primary_core
    return ((0, fields),) if is_used else ()


def _esc_by_output(_: str, fields: Fields, context: Context) -> Chosen:
    """The ESC's instance, which CESC calls `Id`, is its output, counted from 0."""
    output = fields["Instance"] if "Instance" in fields else fields.get("Id")
    return ((context.channels.index(output) + 1, fields),) if output in context.channels else ()


def _esc_by_record_name(name: str, fields: Fields, context: Context) -> Chosen:
    """ESC1 to ESC8 count the motors' outputs upward, whichever pins those are on."""
    outputs = sorted(context.channels)[int(name[-1]) - 1 :]
    return ((context.channels.index(outputs[0]) + 1, fields),) if outputs else ()


def _escs_in_telemetry(name: str, fields: Fields, context: Context) -> Chosen:
    """It adds the field `online`: the last values of a silent ESC are sent again and again."""
    first = _FIRST_OUTPUTS[name] + int(context.parameters.get(_OFFSET, 0))
    for motor, channel in enumerate(context.channels, start=1):
        if 0 <= (place := channel - first) < ESCS_PER_MESSAGE:
            packets = fields["count"][place]
            is_online = packets != context.packet_counts.get(motor, 0)
            context.packet_counts[motor] = packets
            yield motor, {**element(fields, place), "online": is_online}


PRIMARY_CORE = Instance(_primary_core)
IMU_OF_PRIMARY_CORE = Instance(_imu_of_primary_core)
ESC_BY_OUTPUT = Instance(_esc_by_output)
ESC_BY_RECORD_NAME = Instance(_esc_by_record_name)
ESCS_IN_TELEMETRY = Instance(_escs_in_telemetry, parameters=_OFFSET)
