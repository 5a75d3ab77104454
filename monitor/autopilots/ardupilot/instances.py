"""Ways to choose among ArduPilot's filters, IMUs, GPS receivers and ESCs."""

from monitor.autopilots.instances import ESCS_PER_MESSAGE, Chosen, element
from monitor.autopilots.table import Context, Fields, Instance

# The messages of MAVLink's ESC telemetry, each with its first output, counted from 0.
_FIRST_OUTPUTS = {f"ESC_TELEMETRY_{first + 1}_TO_{first + 4}": first for first in (0, 4, 8)}
ESC_TELEMETRY = " ".join(_FIRST_OUTPUTS)
_OFFSET = "ESC_TLM_MAV_OFS"  # the parameter that moves those messages on to later outputs
_IMU_PARAMETERS = "AHRS_EKF_TYPE EK2_IMU_MASK EK3_IMU_MASK"


def is_primary_core(fields: Fields, context: Context) -> bool:
    """Records with no `C` are of the first core, in versions that give the others other names."""
    return bool(fields.get("C", context.primary_core) == context.primary_core)


def _primary_core(name: str, fields: Fields, context: Context) -> Chosen:
    if name.endswith("4") and "C" in fields:  # XKF4 and NKF4 name the primary core
        context.primary_core = int(fields.get("PI", 0))
    return ((0, fields),) if is_primary_core(fields, context) else ()


def imu_in_use(context: Context) -> int:
    """Each bit of the filter's IMU mask starts a core on that IMU, in their order."""
    kind = 2 if context.parameters.get("AHRS_EKF_TYPE") == 2 else 3
    mask = int(context.parameters.get(f"EK{kind}_IMU_MASK", 0))
    imus = [imu for imu in range(mask.bit_length()) if mask >> imu & 1]
    return (
        imus[context.primary_core]
        if 0 <= context.primary_core < len(imus)
        else context.primary_core
    )


def _imu_in_use(name: str, fields: Fields, context: Context) -> Chosen:
    """Or else the first, if the log has no such record of that one."""
    imu = fields["I"] if "I" in fields else fields.get("IMU")
    if imu is None:  # an old version, which logs one IMU under this name
        return ((0, fields),)
    logged, used = context.imus.setdefault(name, set()), imu_in_use(context)
    logged.add(imu)
    return ((0, fields),) if imu == (used if used in logged else 0) else ()


def _clipping_in_use(_: str, fields: Fields, context: Context) -> Chosen:
    """From a record that has each IMU's count, it gives that one in place of the first."""
    imu = imu_in_use(context)
    count = fields.get(f"Clip{imu}", fields.get(f"clipping_{imu}"))
    return () if count is None else ((0, {"Clip0": count, "clipping_0": count}),)


def _gps_in_use(name: str, fields: Fields, context: Context) -> Chosen:
    """`U` marks it. Until one has been marked, as in old versions, it is the first."""
    context.names_gps_in_use |= bool(fields.get("U"))
    is_first = name == "GPS" and fields.get("I", 0) == 0
    return ((0, fields),) if (fields.get("U") if context.names_gps_in_use else is_first) else ()


def _esc_by_output(_: str, fields: Fields, context: Context) -> Chosen:
    """The ESC's instance, which CESC calls `Id`, is its output, counted from 0."""
    output = fields["Instance"] if "Instance" in fields else fields.get("Id")
    return ((context.channels.index(output) + 1, fields),) if output in context.channels else ()


def _esc_by_record_name(name: str, fields: Fields, context: Context) -> Chosen:
    """ESC1 to ESC8 count the motors' outputs upward, whichever pins those are on."""
    outputs = sorted(context.channels)[int(name[-1]) - 1 :]
    return ((context.channels.index(outputs[0]) + 1, fields),) if outputs else ()


def _escs_in_telemetry(name: str, fields: Fields, context: Context) -> Chosen:
    """It adds the field `online`: the last values of a silent ESC are sent again and again.

    It also adds `has_rpm`, since bidirectional DShot gives a speed and counts no packets.
    """
    first = _FIRST_OUTPUTS[name] + int(context.parameters.get(_OFFSET, 0))
    for motor, channel in enumerate(context.channels, start=1):
        if 0 <= (place := channel - first) < ESCS_PER_MESSAGE:
            packets = fields["count"][place]
            is_online = packets != context.packet_counts.get(motor, 0)
            context.packet_counts[motor] = packets
            if packets or fields["rpm"][place]:
                context.turning.add(motor)
            flags = {"online": is_online, "has_rpm": motor in context.turning}
            yield motor, element(fields, place) | flags


PRIMARY_CORE = Instance(_primary_core)
IMU_IN_USE = Instance(_imu_in_use, parameters=_IMU_PARAMETERS)
CLIPPING_IN_USE = Instance(_clipping_in_use, parameters=_IMU_PARAMETERS)
GPS_IN_USE = Instance(_gps_in_use)
ESC_BY_OUTPUT = Instance(_esc_by_output)
ESC_BY_RECORD_NAME = Instance(_esc_by_record_name)
ESCS_IN_TELEMETRY = Instance(_escs_in_telemetry, parameters=_OFFSET)
