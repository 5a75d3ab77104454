"""ArduCopter's table: each signal's source in a DataFlash log, and in MAVLink.

The code of the `Computed` sources is in `samples.py`, `derived.py` and `mavlink/ardupilot.py`.
"""

import math
from typing import Any

from monitor.autopilots.ardupilot.instances import (
    ESC_BY_OUTPUT,
    ESC_BY_RECORD_NAME,
    ESC_TELEMETRY,
    ESCS_IN_TELEMETRY,
    IMU_OF_PRIMARY_CORE,
    PRIMARY_CORE,
)
from monitor.autopilots.instances import number_zero
from monitor.autopilots.mavlink import common
from monitor.autopilots.table import (
    Computed,
    Context,
    Field,
    Fields,
    Parameter,
    Row,
    Table,
    nonzero,
)

FIRST = number_zero("I")
FIRST_BATTERY = number_zero("Inst", "Instance")
FIRST_LIVE_IMU = number_zero("id")

_GPS_GLITCH = 1 << 15  # a flag of EKF_STATUS_REPORT that its dialect long left unnamed

# Outside this range a temperature is a marker such as 0 K, or a negative one that has wrapped.
_ESC_TEMPERATURES = (-60.0, 200.0)  # °C
_OLD_ESC_RECORDS = " ".join(f"ESC{number}" for number in range(1, 9))
# Each of these parameters has a bit for each output.
_DRONECAN_MASKS = ("CAN_D1_UC_ESC_BM", "CAN_D2_UC_ESC_BM", "CAN_D3_UC_ESC_BM")
_BIDIRECTIONAL_DSHOT_MASK = "SERVO_BLH_BDMASK"
_ESC_MASKS = " ".join((*_DRONECAN_MASKS, _BIDIRECTIONAL_DSHOT_MASK))


def _ekf(record: int, names: str, **options: Any) -> tuple[Field, ...]:
    """Fields of the newest kind of EKF that the log has."""
    return (
        Field(f"XKF{record}", names, PRIMARY_CORE, **options),
        Field(f"NKF{record}", names, PRIMARY_CORE, unless="XKF4", **options),
        Field(f"EKF{record}", names, PRIMARY_CORE, unless="XKF4 NKF4", **options),
    )


def _battery(name: str) -> tuple[Field, ...]:
    """Before 3.4, when the record also had `Vcc`, its values were whole hundredths."""

    def is_new(fields: Fields, _: Context) -> bool:
        return "Vcc" not in fields

    return (
        Field("BAT CURR", name, FIRST_BATTERY, when=is_new, required=True),
        Field("CURR", name, FIRST_BATTERY, when=lambda fields, _: "Vcc" in fields, scale=0.01),
    )


def _is_dronecan(esc: Fields, context: Context) -> bool:
    """ESC.Err is in per cent, except that the DroneCAN driver puts the ESC's error count there."""
    bit, parameters = 1 << int(esc["Instance"]), context.parameters
    if int(parameters.get(_BIDIRECTIONAL_DSHOT_MASK, 0)) & bit:
        return False
    return any(int(parameters.get(name, 0)) & bit for name in _DRONECAN_MASKS)


def _parameter(signal: str, names: str, scale: float = 1) -> Row:
    return Row(signal, log=Parameter(names, scale), live=Parameter(names, scale))


TABLE = Table(
    # Motion, and its setpoints
    Row(
        "roll pitch yaw",
        log=(
            Computed("ATT"),
            Computed("ANG", unless="ATT"),
            Computed("XKF1", unless="ATT ANG"),
            Computed("NKF1", unless="ATT ANG XKF1"),
        ),
        live=Field("ATTITUDE", "roll pitch yaw", timed=True),
    ),
    Row(
        "p q r",
        log=(
            Field("IMU", "GyrX GyrY GyrZ", FIRST, timed=True, required=True),
            Computed("RATE", unless="IMU"),  # its unit depends on the version
        ),
        live=Field("ATTITUDE", "rollspeed pitchspeed yawspeed", timed=True),
    ),
    Row(
        "roll_sp pitch_sp yaw_sp",
        log=(Computed("ATT MODE"), Computed("ANG", unless="ATT")),
        live=Computed("NAV_CONTROLLER_OUTPUT ATTITUDE_TARGET HEARTBEAT"),
    ),
    Row(
        "z",
        log=(
            Field("CTUN", "Alt", timed=True, required=True),
            Computed("XKF1", unless="CTUN"),
            Computed("NKF1", unless="CTUN XKF1"),
        ),
        live=Field("GLOBAL_POSITION_INT", "relative_alt", divisor=1000, timed=True),
    ),
    Row(
        "vz",
        log=(
            Computed("CTUN"),  # the log declares the unit of CRt
            Computed("XKF1", unless="CTUN"),
            Computed("NKF1", unless="CTUN XKF1"),
        ),
        # Not from GLOBAL_POSITION_INT, whose vz has the opposite sign in old versions.
        live=Field("VFR_HUD", "climb", timed=True),
    ),
    Row(
        "z_sp",
        log=Computed("CTUN MODE"),
        live=Computed("GLOBAL_POSITION_INT NAV_CONTROLLER_OUTPUT HEARTBEAT"),
    ),
    Row(
        "ax ay az",
        log=Field("IMU", "AccX AccY AccZ", FIRST, timed=True),
        live=Field("RAW_IMU", "xacc yacc zacc", FIRST_LIVE_IMU, scale=common.MILLI_G),
    ),
    Row(
        "airborne",
        log=Computed("EV ARM CTUN"),
        live=Computed("EXTENDED_SYS_STATE HEARTBEAT VFR_HUD"),
    ),
    # Motors
    Row("motor{}", log=Computed("RCOU RCO2 RCO3"), live=Computed("SERVO_OUTPUT_RAW")),
    Row("frame spin_min spin_max thrust_expo", log=Computed(), live=Computed()),
    Row("thrust_voltage", log=Computed("BAT CURR"), live=Computed("SYS_STATUS")),
    Row(
        "rpm{}",
        log=Field("ESC", "RPM", ESC_BY_OUTPUT, convert=abs, required=True),
        live=Field(ESC_TELEMETRY, "rpm", ESCS_IN_TELEMETRY, when=nonzero("count")),
    ),
    Row(
        "esc_temperature{}",
        log=(
            Field("ESC CESC", "Temp", ESC_BY_OUTPUT, unknown=(0,), valid=_ESC_TEMPERATURES),
            Field(
                _OLD_ESC_RECORDS, "Temp", ESC_BY_RECORD_NAME, unknown=(0,), valid=_ESC_TEMPERATURES
            ),
        ),
        live=Field(
            ESC_TELEMETRY,
            "temperature",
            ESCS_IN_TELEMETRY,
            unknown=(0,),
            valid=_ESC_TEMPERATURES,
            when=nonzero("online"),
        ),
    ),
    Row(
        "esc_errors{}",  # the `count` in ESC_TELEMETRY_* is of packets
        log=(
            Field("ESC", "Err", ESC_BY_OUTPUT, when=_is_dronecan, parameters=_ESC_MASKS),
            Field("CESC", "ECnt", ESC_BY_OUTPUT),
        ),
    ),
    Row(
        "esc_error_rate{}",
        log=Field(
            "ESC",
            "Err",
            ESC_BY_OUTPUT,
            divisor=100,
            valid=(0, 1),
            when=lambda esc, context: not _is_dronecan(esc, context),
            parameters=_ESC_MASKS,
        ),
    ),
    # Battery
    Row("voltage", log=_battery("Volt"), live=common.VOLTAGE),
    Row("current", log=_battery("Curr"), live=common.CURRENT),
    Row(
        "charge_used",
        log=Field("BAT CURR", "CurrTot", FIRST_BATTERY, divisor=1000),
        live=common.CHARGE_USED,
    ),
    Row("battery_alarm", live=common.BATTERY_ALARM),
    _parameter("low_voltage", "BATT_LOW_VOLT FS_BATT_VOLTAGE"),
    _parameter("critical_voltage", "BATT_CRT_VOLT"),
    _parameter("capacity", "BATT_CAPACITY", scale=1e-3),
    _parameter("low_charge", "BATT_LOW_MAH FS_BATT_MAH", scale=1e-3),
    _parameter("critical_charge", "BATT_CRT_MAH", scale=1e-3),
    _parameter("judges_resting_voltage", "BATT_FS_VOLTSRC"),
    # Vibration
    Row(
        "vibration",
        log=Field("VIBE", "VibeX VibeY VibeZ", IMU_OF_PRIMARY_CORE, convert=max, required=True),
        live=Field("VIBRATION", "vibration_x vibration_y vibration_z", convert=max),
    ),
    Row(
        "clipped",
        log=(Field("VIBE", "Clip0"), Field("VIBE", "Clip", IMU_OF_PRIMARY_CORE)),
        live=Field("VIBRATION", "clipping_0"),
    ),
    # Compass. Despite their names, the variances in EKF_STATUS_REPORT are test ratios.
    Row(
        "compass_ratio",
        log=(*_ekf(4, "SM"), *_ekf(4, "SMX SMY SMZ", convert=max)),
        live=Field("EKF_STATUS_REPORT", "compass_variance"),
    ),
    Row(
        "magnetic_field",
        log=Field("MAG", "MagX MagY MagZ", FIRST, convert=math.hypot, divisor=1000, required=True),
        live=Field(
            "RAW_IMU",
            "xmag ymag zmag",
            FIRST_LIVE_IMU,
            convert=math.hypot,
            divisor=1000,
            unknown=(0,),
        ),
    ),
    Row("heading_resets", log=Computed("EV")),
    # Navigation
    Row(
        "velocity_ratio position_ratio height_ratio",
        log=_ekf(4, "SV SP SH", required=True),
        live=Field("EKF_STATUS_REPORT", "velocity_variance pos_horiz_variance pos_vert_variance"),
    ),
    Row(
        "gps_fix",
        log=Field("GPS", "Status", FIRST, required=True),
        live=Field("GPS_RAW_INT", "fix_type"),
    ),
    Row(
        "gps_glitch",
        log=Computed("ERR"),
        live=Field("EKF_STATUS_REPORT", "flags", convert=lambda bits: int(bits & _GPS_GLITCH > 0)),
    ),
    Row("x y", log=_ekf(1, "PN PE", required=True), live=Field("LOCAL_POSITION_NED", "x y")),
    Row("x_sp y_sp", log=Computed("PSC NTUN PSCN PSCE")),
    # Links, and the timeline
    Row("radio_lost", log=Computed("ERR EV"), live=common.RADIO_LOST),
    Row("failsafe", log=Computed("ERR EV"), live=common.FAILSAFE),
    Row("parameters_unknown shared_id", live=Computed()),
    Row("mode", log=Computed("MODE"), live=Computed("HEARTBEAT")),
    Row("message", log=Computed("MSG ERR"), live=Computed("STATUSTEXT")),
    rates={  # Hz
        "ATTITUDE": 10,
        "NAV_CONTROLLER_OUTPUT": 10,
        "SERVO_OUTPUT_RAW": 10,
        "GLOBAL_POSITION_INT": 5,
        "VFR_HUD": 5,
        "RAW_IMU": 5,
        "EXTENDED_SYS_STATE": 2,
        "SYS_STATUS": 2,
        "VIBRATION": 2,
        "EKF_STATUS_REPORT": 2,
        "LOCAL_POSITION_NED": 2,
        "ATTITUDE_TARGET": 0,  # it is used if it comes
        "HEARTBEAT": 0,
        "STATUSTEXT": 0,
        # A request for ESC_TELEMETRY_1_TO_4 starts all of them, and no other can be requested.
        "ESC_TELEMETRY_5_TO_8": 0,
        "ESC_TELEMETRY_9_TO_12": 0,
    },
)
