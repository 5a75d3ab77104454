"""Tells systemd that the service is ready, and that its event loop still runs (sd_notify(3))."""

import asyncio
import math
import os
import socket
from contextlib import suppress


async def notify_periodically() -> None:
    """Until it is cancelled. It does nothing unless systemd asks for it."""
    watched = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    interval = int(microseconds) / 3e6 if watched and microseconds.isdecimal() else 0.0
    _notify(b"READY=1")
    try:
        while True:
            await asyncio.sleep(interval or math.inf)
            _notify(b"WATCHDOG=1")
    finally:
        _notify(b"STOPPING=1")


def _notify(state: bytes) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link, suppress(OSError):
            link.setblocking(False)
            link.sendto(state, "\0" + address[1:] if address[0] == "@" else address)
