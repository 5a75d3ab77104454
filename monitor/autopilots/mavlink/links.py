"""Bytes to and from a MAVLink network, over UDP, TCP or a serial port."""

import asyncio
import re
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import serial

from monitor.errors import InputError, brief

_NETWORK = re.compile(r"(udp|udpin|udpout|tcp):(?://)?(?:\[(.+)\]|([^:/\s]+)):(\d{1,5})/?")
_SERIAL = re.compile(r"(?:serial:(?://)?(.+?)|(/.+?|COM\d+))(?:[:,](\d{1,8}))?")
_USUAL_BAUD = 57600
_CHUNK = 65536  # bytes read at once
_CONNECT_TIMEOUT = 5.0  # s
_UDP_BUFFER = 1 << 22  # bytes


class Link(NamedTuple):
    """Both calls raise `OSError` once it is lost. A peer is a UDP address, and otherwise None."""

    receive: Callable[[], Awaitable[tuple[bytes, Hashable]]]
    send: Callable[[bytes, Any], Awaitable[object]]


@dataclass(frozen=True)
class Address:
    kind: str
    place: str  # a host or a device
    number: int  # a port or a baud rate

    @classmethod
    def from_url(cls, url: str) -> Self:
        if (found := _NETWORK.fullmatch(url)) and 0 < int(found[4]) < 65536:
            host = found[2] or found[3]
            if all(0 < len(label) < 64 for label in host.removesuffix(".").split(".")):
                return cls("udp" if found[1] == "udpin" else found[1], host, int(found[4]))
        if (found := _SERIAL.fullmatch(url)) and int(found[3] or _USUAL_BAUD) > 0:
            return cls("serial", found[1] or found[2], int(found[3] or _USUAL_BAUD))
        raise InputError(
            f"{brief(url)} is no MAVLink address; give udp:HOST:PORT to listen, "
            "udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD"
        )

    def __str__(self) -> str:
        return f"{self.kind}:{self.place}:{self.number}"

    def open(self) -> AbstractAsyncContextManager[Link]:
        return {"tcp": _tcp, "serial": _serial}.get(self.kind, _udp)(self)


@asynccontextmanager
async def _udp(address: Address) -> AsyncIterator[Link]:
    loop = asyncio.get_running_loop()
    found = await loop.getaddrinfo(address.place, address.number, type=socket.SOCK_DGRAM)
    family, *_, where = min(found, key=lambda each: each[0] != socket.AF_INET)
    with socket.socket(family, socket.SOCK_DGRAM) as udp:
        udp.setblocking(False)
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER)
        if address.kind == "udp":
            udp.bind(where)
        else:
            udp.connect(where)

        async def send(data: bytes, peer: Any) -> None:
            if address.kind == "udp":
                await loop.sock_sendto(udp, data, peer)
            else:
                await loop.sock_sendall(udp, data)

        yield Link(lambda: loop.sock_recvfrom(udp, _CHUNK), send)


@asynccontextmanager
async def _tcp(address: Address) -> AsyncIterator[Link]:
    async with asyncio.timeout(_CONNECT_TIMEOUT):
        reader, writer = await asyncio.open_connection(address.place, address.number)

    async def receive() -> tuple[bytes, None]:
        if not (data := await reader.read(_CHUNK)):
            raise ConnectionError("closed by the other end")
        return data, None

    async def send(data: bytes, _: None) -> None:
        writer.write(data)
        await writer.drain()

    try:
        yield Link(receive, send)
    finally:
        writer.transport.abort()


@asynccontextmanager
async def _serial(address: Address) -> AsyncIterator[Link]:
    try:
        port = serial.Serial(address.place, address.number, timeout=0.1, write_timeout=2.0)
    except ValueError as error:
        raise InputError(f"{address}: {error}") from None
    reading = asyncio.Lock()

    async def read() -> bytes:
        async with reading:  # in a thread, since Windows cannot wait on a port in the event loop
            return await asyncio.to_thread(lambda: bytes(port.read(max(port.in_waiting, 1))))

    async def receive() -> tuple[bytes, None]:
        return await asyncio.shield(read()), None

    try:
        yield Link(receive, lambda data, _: asyncio.to_thread(port.write, data))
    finally:
        async with reading:
            port.close()
