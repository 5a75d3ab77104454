"""pymavlink's ardupilotmega dialect, with PX4's ESC_INFO, which none of its dialects has.

The message is defined in MAVLink's common.xml. Its layout changed under the same id, so it cannot
be added to pymavlink's map: frames of the other layout would then count as damage.
"""

import struct
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

_ESC_INFO = 290
_ESC_INFO_BYTES = _ESC_INFO.to_bytes(3, "little")
_HEADER = 10  # bytes in MAVLink 2, ending in the message's id
# Each layout has a CRC_EXTRA of its own, which the checksum includes.
_CRC_EXTRA = 251
_LAYOUT = struct.Struct("<Q4IH4H4h4B")
_FIRST_CRC_EXTRA = 221
_FIRST_LAYOUT = struct.Struct("<Q4IH4H4B4B")  # its temperatures come last, in whole °C


def message_id(name: str) -> int:
    return _ESC_INFO if name == "ESC_INFO" else int(getattr(mavlink, f"MAVLINK_MSG_ID_{name}"))


class EscInfo(mavlink.MAVLink_message):  # type: ignore[misc]
    """Four ESCs from `index` on. `info` has a bit for each one that is online."""

    def __init__(self, frame: bytearray, crc_extra: int) -> None:
        super().__init__(_ESC_INFO, "ESC_INFO")
        length, incompatible, compatible, *sequence_and_sender = frame[1:7]
        self._msgbuf = frame
        self._header = mavlink.MAVLink_header(
            _ESC_INFO, incompatible, compatible, length, *sequence_and_sender
        )
        layout = _LAYOUT if crc_extra == _CRC_EXTRA else _FIRST_LAYOUT
        # MAVLink 2 cuts the trailing zeros off a payload.
        values = list(layout.unpack_from(frame[_HEADER : _HEADER + length] + bytes(layout.size)))
        self.time_usec, self.error_count = values[0], values[1:5]
        self.counter, self.failure_flags = values[5], values[6:10]
        if layout is _LAYOUT:
            temperatures, rest = values[10:14], values[14:]
        else:
            temperatures, rest = [100 * each for each in values[14:]], values[10:14]
        self.temperature = temperatures  # hundredths of °C
        self.index, self.count, self.connection_type, self.info = rest


class Decoder(mavlink.MAVLink):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(None)

    def decode(self, msgbuf: bytearray) -> Any:
        if msgbuf[7:_HEADER] == _ESC_INFO_BYTES and msgbuf[0] == mavlink.PROTOCOL_MARKER_V2:
            end = _HEADER + msgbuf[1]
            for crc_extra in (_CRC_EXTRA, _FIRST_CRC_EXTRA):
                checksum = mavlink.x25crc(msgbuf[1:end] + bytes([crc_extra])).crc
                if msgbuf[end : end + 2] == checksum.to_bytes(2, "little"):
                    return EscInfo(msgbuf, crc_extra)
        return super().decode(msgbuf)
