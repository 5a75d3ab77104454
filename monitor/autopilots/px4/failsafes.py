"""Names the failsafes in a PX4 log."""

import numpy as np

from monitor.autopilots.px4.topics import SECOND, Series, Topics, first, latest
from monitor.checks.signals import failsafe_bit

# The fields that show each cause: in failsafe_flags from 1.14, and in vehicle_status before.
_CAUSES = {
    "radio": "manual_control_signal_lost rc_signal_lost",
    "battery": "battery_warning battery_low_remaining_time battery_unhealthy",
    "GPS": "local_position_invalid global_position_invalid",
    "ground station": "gcs_connection_lost data_link_lost",
    "fence": "geofence_breached primary_geofence_breached geofence_violated",
    "EKF": "attitude_invalid local_altitude_invalid",
    "offboard": "offboard_control_signal_lost",
    "wind": "wind_limit_exceeded",
    "mission": "mission_failure flight_time_limit_exceeded",
    "failure detector": "fd_critical_failure fd_motor_failure failure_detector_status",
}
# A vehicle with no radio or no ground station has that flag set throughout. So a flag is a cause
# only if it was still clear this shortly before the failsafe.
_LONGEST_DELAY = 10 * SECOND  # twice the default of COM_FAIL_ACT_T


def failsafe_series(topics: Topics) -> list[Series]:
    """`failsafe`, and `failsafes` if any has a name. A fence counts even if it only warns."""
    if not (status := first(topics, "vehicle_status")) or "failsafe" not in status:
        return []
    times, is_on = status["timestamp"].astype(float), status["failsafe"] != 0
    began = np.maximum.accumulate(np.where(is_on, times[0], times))
    bits = np.zeros(len(times), dtype=int)
    for topic in filter(None, (status, first(topics, "failsafe_flags"))):
        for name, flags in _CAUSES.items():
            for flag in topic.keys() & flags.split():
                is_set = latest(topic, flag, status["timestamp"], before=np.nan)
                clear_at = np.maximum.accumulate(np.where(is_set == 0, times, -np.inf))
                is_cause = (is_on & (clear_at >= began - _LONGEST_DELAY)) | (name == "fence")
                bits |= failsafe_bit(name) * (is_cause & (is_set > 0))
    keys = ("failsafe", "failsafes") if bits.any() else ("failsafe",)
    values = np.column_stack([is_on | (bits > 0), bits]).astype(float)
    return [Series(status["timestamp"], keys, values[:, : len(keys)])]
