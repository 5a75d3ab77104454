"""Turns one vehicle's MAVLink messages into multirotor samples: what every autopilot shares."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.airframe import require_multirotor
from monitor.autopilots.attitude import ANGLE_SETPOINTS, ANGLES, RATES, euler_angles
from monitor.autopilots.mavlink.health import Health
from monitor.autopilots.repeater import Sample, StaticSignals
from monitor.autopilots.timeline import Timeline

Message = Any  # pymavlink's classes are generated, and have no types
Reader = Callable[[Message], Sample | None]

_MAX_LAG = 0.5  # s by which a message may lag the clock, and still be compared with others
_MAX_LEAD = 2.0  # s by which one may lead the clock; an attitude that far behind is a reboot
_ATTITUDE_TIMEOUT = 0.1  # s after an attitude, from when values are held for the next one
_REBOOT_SETTLING_TIME = 3.0  # s after a reboot, in which only attitudes make samples
_LANDED_STATE_TIMEOUT = 5.0  # s, after which the heartbeat decides whether it is airborne
_MICROSECOND_WRAP = 2**32 / 1e6  # s


class Vehicle(ABC):
    STREAMS: ClassVar[Mapping[str, float]]  # the messages that it needs, and at what rate in Hz

    def __init__(self, heartbeat: Message) -> None:
        require_multirotor(heartbeat.type)
        self.system: int = heartbeat.get_srcSystem()
        self.component: int = heartbeat.get_srcComponent()
        self.heartbeat = heartbeat
        self.parameters: dict[str, float] = {}
        self.knows_wiring = False  # the parameters give its frame and each motor's output
        self.has_new_clock = False  # earlier samples of its id were on another vehicle's clock
        self.reboots = 0
        self.timeline = Timeline()
        self._airborne: bool | None = None
        self._has_landed_state = False
        self._attitude_at = self._rebooted_at = self._landed_state_at = -math.inf
        self._held: dict[str, tuple[float, float]] = {}  # times and values, for the next attitude
        self._frame: str | None = None
        self._static: StaticSignals = {}
        self._health = Health()
        self._readers: dict[str, Reader] = {
            "HEARTBEAT": self._read_heartbeat,
            "EXTENDED_SYS_STATE": self._read_landed_state,
            "PARAM_VALUE": self._read_parameter,
            "ATTITUDE": self._read_attitude,
            "ATTITUDE_TARGET": self._read_attitude_target,
            **self._health.readers,
        }

    def read(self, message: Message) -> Sample | None:
        reader = self._readers.get(message.get_type())
        return reader(message) if reader else None

    @abstractmethod
    def wanted_parameters(self) -> Iterable[str]:
        """The parameters to request, given those already received."""

    @abstractmethod
    def _parameter_value(self, message: Message) -> float | None:
        """None for a parameter that tells nothing of the airframe."""

    @abstractmethod
    def _update_airframe(self) -> None:
        """Called whenever a parameter has changed."""

    @abstractmethod
    def _update_static(self) -> None:
        """Called whenever a parameter or the flight mode has changed."""

    @abstractmethod
    def _holds_attitude(self) -> bool:
        """Whether the flight mode follows an attitude target."""

    def _is_airborne_by_heartbeat(self) -> bool:
        """Whether the armed vehicle is airborne, when it does not send its landed state."""
        return True

    def _sample(self, t: float, values: Mapping[str, float]) -> Sample | None:
        # ATTITUDE alone may make the clock jump: PX4 resends old targets with their old times.
        if not -_MAX_LAG <= t - self.timeline.now <= _MAX_LEAD:
            return None
        # A sample long after an attitude would have the monitor grade its own extrapolation.
        # And the monitor knows a new clock by a run of samples that each have a later time.
        if (
            t - self._attitude_at > _ATTITUDE_TIMEOUT
            or t < self._rebooted_at + _REBOOT_SETTLING_TIME
        ):
            self._held |= {key: (t, value) for key, value in values.items()}
            return None
        return self.timeline.place(t, values, bool(self._airborne), self._frame, self._static)

    def _time_of_outputs(self, message: Message) -> float:
        """Their 32 bits of microseconds wrap every 71 minutes."""
        t: float = message.time_usec / 1e6
        if math.isinf(self.timeline.now):
            return t
        return round(t + _MICROSECOND_WRAP * round((self.timeline.now - t) / _MICROSECOND_WRAP), 6)

    def _read_heartbeat(self, message: Message) -> None:
        mode_before, self.heartbeat = self.heartbeat.custom_mode, message
        if message.custom_mode != mode_before:
            self._update_static()
        self._health.read_heartbeat(message)
        if not message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED:
            self._airborne = False
        elif not self._knows_landed_state():
            self._airborne = self._is_airborne_by_heartbeat()

    def _knows_landed_state(self) -> bool:
        if math.isinf(self.timeline.now):  # no clock yet by which it could grow old
            return self._has_landed_state
        return 0 <= self.timeline.now - self._landed_state_at < _LANDED_STATE_TIMEOUT

    def _read_landed_state(self, message: Message) -> None:
        if message.landed_state != mavlink.MAV_LANDED_STATE_UNDEFINED:
            self._airborne = message.landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND
            self._landed_state_at, self._has_landed_state = self.timeline.now, True

    def _read_parameter(self, message: Message) -> None:
        value = self._parameter_value(message)
        if value is None or not math.isfinite(value):
            return
        if self.parameters.get(message.param_id) != value:
            self.parameters[message.param_id] = value
            self._update_airframe()
            self._update_static()

    def _read_attitude(self, message: Message) -> Sample | None:
        t = message.time_boot_ms / 1e3
        if t < self.timeline.now - _MAX_LEAD:
            self.timeline.restart()
            self.reboots += 1
            self._rebooted_at = t
        elif t < self.timeline.now - _MAX_LAG:
            return None
        elif self.has_new_clock:
            self._rebooted_at, self.has_new_clock = t, False
        angles = (message.roll, message.pitch, message.yaw)
        rates = (message.rollspeed, message.pitchspeed, message.yawspeed)
        values: dict[str, Any] = dict(zip(ANGLES + RATES, angles + rates, strict=True))
        values |= {key: value for key, (at, value) in self._held.items() if abs(t - at) < _MAX_LAG}
        self._held.clear()
        self._attitude_at = t
        values |= self._health.take()
        return self.timeline.place(t, values, bool(self._airborne), self._frame, self._static)

    def _read_attitude_target(self, message: Message) -> Sample | None:
        with np.errstate(all="ignore"):
            angles = euler_angles(np.array([message.q]))[0].tolist()
        return self._attitude_target(message.time_boot_ms / 1e3, angles)

    def _attitude_target(self, t: float, angles: Iterable[float]) -> Sample | None:
        if not self._holds_attitude():
            t, angles = self.timeline.now, [math.nan] * 3
        return self._sample(t, dict(zip(ANGLE_SETPOINTS, angles, strict=True)))
