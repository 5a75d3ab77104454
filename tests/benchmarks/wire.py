"""An MQTT client that costs almost nothing, so that a benchmark measures the other end."""

import json
import socket
import struct
import subprocess
import sys
from contextlib import contextmanager

import psutil

from sim.flight import fly
from sim.scenario import Scenario
from tests.support import SCRIPTS

HOVER = list(fly(Scenario(duration=8, step=0.01)))[:800]
# It loops, so the sideways drift is scaled away.
_BODIES = [
    json.dumps(
        {
            key: each[key] / (1e3 if key in ("x", "y", "vx", "vy") else 1)
            for key in each
            if key != "t"
        },
        separators=(",", ":"),
    )[1:]
    for each in HOVER
]

BARE = """
import asyncio, socket, sys, aiomqtt

async def main(port, every):
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", port, socket_options=no_delay) as client:
        await client.subscribe("bare/+/samples", 1)
        await client.publish("bare/_monitors/m", '{"online":true}', retain=True)
        count = 0
        async for message in client.messages:
            count += 1
            if count % every == 0:
                await client.publish("bare/v0/health", message.payload)

asyncio.run(main(*map(int, sys.argv[1:])))
"""


def sample(step):
    return f'{{"t":{step / 100},{_BODIES[step % 800]}'


def message(first, count):
    samples = [sample(step) for step in range(first, first + count)]
    return (samples[0] if count == 1 else f"[{','.join(samples)}]").encode()


def column_message(first, count):
    rows = json.loads(message(first, count))
    columns = {key: [each[key] for each in rows] for key in rows[0]}
    return json.dumps(columns, separators=(",", ":")).encode()


def _packet(kind, body):
    size, length = len(body), b""
    while size > 127:
        size, length = size >> 7, length + bytes([size & 127 | 128])
    return bytes([kind]) + length + bytes([size]) + body


def _text(text):
    return struct.pack(">H", len(text)) + text.encode()


def publication(topic, payload, qos=0):
    return _packet(0x30 | qos << 1, _text(topic) + b"\0\1" * qos + payload)


class Wire:
    def __init__(self, port, *topics, login=()):
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=120)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._file, self.send = self._socket.makefile("rb"), self._socket.sendall
        header = _text("MQTT") + bytes([4, 0xC2 if login else 2, 0, 0])
        self.send(_packet(0x10, header + b"".join(map(_text, ("", *login)))))
        self._read()
        if topics:
            self.send(_packet(0x82, b"\0\1" + b"".join(_text(each) + b"\0" for each in topics)))
            self._read()

    def _read(self):
        kind, size, shift = self._file.read(1)[0], 0, 0
        while (byte := self._file.read(1)[0]) > 127:
            size, shift = size | (byte & 127) << shift, shift + 7
        return kind >> 4, self._file.read(size | byte << shift)

    def await_acknowledgements(self, count):
        while count:
            count -= self._read()[0] == 4

    def receive(self, ending=""):
        """The topic and payload of the next message whose topic has this ending."""
        while True:
            kind, body = self._read()
            end = 2 + int.from_bytes(body[:2])
            if kind == 3 and (topic := body[2:end].decode()).endswith(ending):
                return topic, body[end:]


@contextmanager
def _online(command, broker, prefix):
    listener = Wire(broker.port, f"{prefix}/_monitors/m")
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            while b"true" not in listener.receive()[1]:
                assert process.poll() is None
            yield psutil.Process(process.pid)
        finally:
            process.terminate()
    Wire(broker.port).send(_packet(0x31, _text(f"{prefix}/_monitors/m")))


def service(broker, folder, config="", *arguments):
    (folder / "service.toml").write_text(config)
    command = [
        SCRIPTS / "profust",
        "run",
        "--broker",
        broker.url,
        "--id",
        "m",
        "--config",
        folder / "service.toml",
    ]
    return _online([*command, *arguments], broker, "profust")


def bare_client(broker, answer_every):
    """It receives, and sends back one message in every `answer_every`."""
    return _online(
        [sys.executable, "-c", BARE, str(broker.port), str(answer_every)], broker, "bare"
    )


def cpu_seconds(process):
    return sum(process.cpu_times()[:2])


def fly(broker, vehicles, seconds=4, since=0):
    """Each vehicle's samples, a second to a message, as fast as they are processed."""
    marked = [*vehicles[99::100], vehicles[-1]]
    link = Wire(broker.port, *(f"profust/v{each}/health" for each in marked))
    for second in range(since, since + seconds):
        payload = message(100 * second, 100)
        for start in range(0, len(vehicles), 100):  # in groups that the inbox can hold
            group = vehicles[start : start + 100]
            link.send(b"".join(publication(f"profust/v{each}/samples", payload) for each in group))
            while json.loads(link.receive(f"/v{group[-1]}/health")[1])["t"] < second + 0.79:
                pass
