"""MAVLink 2 signatures: the key, and the check of what arrives."""

import hashlib
import hmac
import os
import re
import time
from enum import Enum
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.mavlink.vehicle import Message
from monitor.errors import InputError
from monitor.io.encoding import first_line

_EPOCH = 1_420_070_400  # s of Unix time: timestamps count from 2015
_TICKS_A_SECOND = 100_000


class SignatureResult(Enum):
    VALID = "are valid"
    UNSIGNED = "are not signed"
    WRONG_KEY = "are signed with another key"
    OLD = "have signatures that are older than its last"


def signing_key(file: Path | None) -> bytes | None:
    """64 hexadecimal digits are the key itself. A passphrase is hashed, as MAVProxy does."""
    secret = first_line(file, "--signing-key-file") if file else os.getenv("PROFUST_SIGNING_KEY")
    if not secret:
        if file:
            raise InputError(f"--signing-key-file {file}: its first line is empty")
        return None
    if re.fullmatch("[0-9a-fA-F]{64}", secret.strip()):
        return bytes.fromhex(secret)
    return hashlib.sha256(secret.encode(errors="surrogateescape")).digest()


def is_signed(message: Message) -> bool:
    return bool(message.get_header().incompat_flags & mavlink.MAVLINK_IFLAG_SIGNED)


class Signatures:
    """pymavlink's check keeps the time of a forged frame, and then refuses every true one."""

    def __init__(self, key: bytes) -> None:
        self.key = key
        self._newest = 0
        self._streams: dict[tuple[int, int, int], int] = {}  # the last timestamp of each

    def verify(self, message: Message) -> SignatureResult:
        """A stream may begin at any time, since a vehicle with no GPS does not know the date."""
        if not is_signed(message):
            return SignatureResult.UNSIGNED
        frame = bytes(message.get_msgbuf())  # it ends in a link's id, a timestamp and a hash
        if not hmac.compare_digest(hashlib.sha256(self.key + frame[:-6]).digest()[:6], frame[-6:]):
            return SignatureResult.WRONG_KEY
        stream = (message.get_srcSystem(), message.get_srcComponent(), frame[-13])
        timestamp = int.from_bytes(frame[-12:-6], "little")
        if timestamp <= self._streams.get(stream, -1):
            return SignatureResult.OLD
        self._streams[stream], self._newest = timestamp, max(self._newest, timestamp)
        return SignatureResult.VALID

    def next_timestamp(self) -> int:
        """No earlier than the vehicle's, which refuses a sender that is a minute behind it."""
        self._newest = max(self._newest + 1, int((time.time() - _EPOCH) * _TICKS_A_SECOND))
        return self._newest
