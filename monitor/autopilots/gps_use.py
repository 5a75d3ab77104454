"""Tells whether the estimator navigates by other sensors than the GPS, as it does indoors."""

import re

from monitor.autopilots.airframe import Parameters

FIX_3D = 3  # of GPS_FIX_TYPE, which both autopilots' logs use too

# These bits are alike in MAVLink's EKF_STATUS_FLAGS and ESTIMATOR_STATUS_FLAGS, and in XKF4.SS.
_RELATIVE_POSITION = 1 << 3
_ABSOLUTE_POSITION = 1 << 4
_CONSTANT_POSITION = 1 << 7

_GPS_SOURCE = 3  # a value of EK3_SRCn_POSXY and EK3_SRCn_VELXY
_NO_GPS = 3  # a value of EK2_GPS_TYPE
_SOURCE_SET = re.compile(r"Using EKF Source Set ([123])")
ARDUPILOT_PARAMETERS = " ".join(
    (
        "AHRS_EKF_TYPE EK2_GPS_TYPE",
        *(f"EK3_SRC{n}_{name}" for n in (1, 2, 3) for name in ("POSXY", "VELXY")),
    )
)
PX4_PARAMETERS = "EKF2_GPS_CTRL"


class GpsUse:
    def __init__(self, parameters: Parameters) -> None:
        self.source_set = 1  # of ArduPilot's EKF3
        self._parameters = parameters
        self._has_fix = self._is_relative = self._was_unused = False

    def read_text(self, text: str) -> None:
        if found := _SOURCE_SET.match(text):
            self.source_set = int(found[1])

    def read_flags(self, flags: int) -> None:
        """They count only while there is a fix: dead reckoning gives a relative position too."""
        kind = flags & (_RELATIVE_POSITION | _ABSOLUTE_POSITION | _CONSTANT_POSITION)
        self._is_relative = kind == _RELATIVE_POSITION and (self._has_fix or self._is_relative)

    def signals(self, fix: float) -> dict[str, float]:
        """To go with a reading of the fix. There are none until the GPS has once been unused."""
        self._has_fix = fix >= FIX_3D
        is_unused = self._is_relative or self._is_deselected()
        self._was_unused |= is_unused
        return {"gps_unused": int(is_unused)} if self._was_unused else {}

    def _is_deselected(self) -> bool:
        get = self._parameters.get
        if get("AHRS_EKF_TYPE") == 2:
            return get("EK2_GPS_TYPE") == _NO_GPS
        sources = [get(f"EK3_SRC{self.source_set}_{name}") for name in ("POSXY", "VELXY")]
        return get(PX4_PARAMETERS) == 0 or (None not in sources and _GPS_SOURCE not in sources)
