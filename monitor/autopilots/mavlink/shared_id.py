"""Detects two vehicles with one system id, by messages that no single vehicle could send."""

import math
from collections import deque
from collections.abc import Hashable
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.mavlink.vehicle import Message

# Time is counted in heartbeats, which a log has too.
_CONTRADICTIONS = 5  # that show a shared id; a reboot or a reset of the estimate gives one or two
_WINDOW = 10  # heartbeats within which they must fall
_CLEAR_AFTER = 5  # heartbeats with no contradiction
_MAX_DELAY = 0.5  # s by which a link may deliver out of order
_ANGLE_NOISE = 0.1  # rad
_MOST_ACCELERATION = 100.0  # rad/s², which takes a racing quad to 1000°/s in under 0.2 s
_HISTORY_LENGTH = 256  # messages


class _Attitude(NamedTuple):
    t: float
    quaternion: tuple[float, ...]
    rate: float  # rad/s

    def contradicts(self, other: "_Attitude") -> bool:
        """Whether the rotation between them, 2 acos |q₁·q₂|, is more than their rates allow."""
        dt = abs(self.t - other.t)
        bound = _ANGLE_NOISE + 2 * max(self.rate, other.rate) * dt + _MOST_ACCELERATION * dt**2 / 4
        cosine = abs(sum(a * b for a, b in zip(self.quaternion, other.quaternion, strict=True)))
        return 2 * math.acos(min(cosine, 1.0)) > bound


class SharedId:
    """It takes the heartbeats and attitudes of one system id."""

    def __init__(self) -> None:
        self.is_shared = False
        self._heartbeats = 0
        self._contradicted_at: deque[int] = deque(maxlen=_CONTRADICTIONS)
        self._identities: dict[int, tuple[int, int, int]] = {}  # of each component
        self._frames: deque[bytes] = deque(maxlen=_HISTORY_LENGTH)
        self._attitudes: deque[_Attitude] = deque(maxlen=_HISTORY_LENGTH)
        self._newest = -math.inf
        self._origins: dict[int, Hashable] = {}

    def observe(self, message: Message, origin: Hashable) -> None:
        """`origin` is the UDP address that it came from, if there is one."""
        kind, component = message.get_type(), message.get_srcComponent()
        if kind == "HEARTBEAT":
            self._heartbeats += 1
            is_contradiction = self._changes_identity(message)
        elif kind == "ATTITUDE" and component in self._identities:  # a gimbal sends it too
            is_contradiction = False
        else:
            return
        if (frame := bytes(message.get_msgbuf())) not in self._frames:  # routers make copies
            self._frames.append(frame)
            is_contradiction |= self._origins.get(component, origin) != origin
            is_contradiction |= kind == "ATTITUDE" and self._jumps(message)
            self._origins[component] = origin
        times = self._contradicted_at
        if is_contradiction:
            times.append(self._heartbeats)
            self.is_shared |= len(times) == _CONTRADICTIONS and times[-1] - times[0] < _WINDOW
        elif self.is_shared and self._heartbeats - times[-1] >= _CLEAR_AFTER:
            self.is_shared = False

    def _changes_identity(self, heartbeat: Message) -> bool:
        armed = heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        identity, component = (
            (heartbeat.autopilot, heartbeat.type, armed),
            heartbeat.get_srcComponent(),
        )
        before, self._identities[component] = self._identities.get(component, identity), identity
        return bool(before != identity)

    def _jumps(self, message: Message) -> bool:
        angles = (message.roll, message.pitch, message.yaw)
        if not math.isfinite(sum(angles)):
            return False
        rate = math.hypot(message.rollspeed, message.pitchspeed, message.yawspeed)
        attitude = _Attitude(message.time_boot_ms / 1e3, _quaternion(*angles), rate)
        if goes_back := attitude.t < self._newest - _MAX_DELAY:
            self._attitudes.clear()
            self._newest = attitude.t
        if attitude.t > self._newest and self._attitudes:
            nearest = self._attitudes[-1]
        else:
            nearest = min(
                self._attitudes, key=lambda each: abs(each.t - attitude.t), default=attitude
            )
        self._attitudes.append(attitude)
        self._newest = max(self._newest, attitude.t)
        return goes_back or attitude.contradicts(nearest)


def _quaternion(roll: float, pitch: float, yaw: float) -> tuple[float, ...]:
    cr, cp, cy = (math.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (math.sin(angle / 2) for angle in (roll, pitch, yaw))
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )
