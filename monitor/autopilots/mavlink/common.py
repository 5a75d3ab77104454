"""The sources that mean the same in both autopilots' telemetry.

The numbers are those of MAVLink's common.xml. They are written out so that reading a log does not
import pymavlink, which is slow.
"""

from monitor.autopilots.instances import LOWEST_BATTERY_ID
from monitor.autopilots.table import NOT_NEGATIVE, Field

MILLI_G = 9.80665e-3  # m/s²

_ARMED = 1 << 7  # MAV_MODE_FLAG_SAFETY_ARMED
_CRITICAL = 5  # MAV_STATE_CRITICAL
_RECEIVER = 1 << 16  # MAV_SYS_STATUS_SENSOR_RC_RECEIVER
_ALARMS = {1: 0, 2: 1, 3: 2, 4: 2, 5: 2}  # by MAV_BATTERY_CHARGE_STATE, from OK to FAILED

VOLTAGE = Field("SYS_STATUS", "voltage_battery", divisor=1000, unknown=(65535,))
CURRENT = Field("SYS_STATUS", "current_battery", divisor=100, valid=NOT_NEGATIVE)
CHARGE_USED = Field(
    "BATTERY_STATUS", "current_consumed", LOWEST_BATTERY_ID, divisor=1000, valid=NOT_NEGATIVE
)
BATTERY_ALARM = Field("BATTERY_STATUS", "charge_state", LOWEST_BATTERY_ID, convert=_ALARMS.get)
RADIO_LOST = Field(
    "SYS_STATUS",
    "onboard_control_sensors_health",
    convert=lambda healthy: int(not healthy & _RECEIVER),
    when=lambda status, _: status["onboard_control_sensors_present"] & _RECEIVER,
)
FAILSAFE = Field(
    "HEARTBEAT",
    "system_status",
    convert=lambda state: int(state == _CRITICAL),
    when=lambda heartbeat, _: heartbeat["base_mode"] & _ARMED,
)
