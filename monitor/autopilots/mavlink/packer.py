"""Makes the frames of the bridge's requests."""

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.mavlink.signing import Signatures
from monitor.autopilots.mavlink.vehicle import Message

_SYSTEM = 254  # not 255, which an autopilot takes for its ground station
_COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER


class Packer:
    def __init__(self, signatures: Signatures | None) -> None:
        self._link, self._signatures = mavlink.MAVLink(None, _SYSTEM, _COMPONENT), signatures
        if signatures:
            self._link.signing.secret_key, self._link.signing.sign_outgoing = signatures.key, True

    def pack(self, message: Message, like: Message | None = None) -> bytes:
        """Unless signed, in the version that `like` came in, or the first, which all understand."""
        old = like is None or like.get_msgbuf()[0] == mavlink.PROTOCOL_MARKER_V1
        if self._signatures:
            self._link.signing.timestamp, old = self._signatures.next_timestamp(), False
        frame = bytes(message.pack(self._link, force_mavlink1=old))
        self._link.seq = (self._link.seq + 1) % 256
        return frame
