"""Steps a monitor in lockstep: one sample out, and its record back before the next.

Use `Lockstep` in your rig's loop, or pipe samples through this file as JSON Lines:

    python rig.py HOST PORT < samples.jsonl > health.jsonl
"""

import json
import queue
import secrets
import socket
import sys
import threading
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

PATIENCE_SECONDS = 10.0
START_SECONDS = 60.0
HEARTBEATS = "profust/_monitors/+/heartbeat"


class Lockstep:
    def __init__(self, host: str, port: int, vehicle: str | None = None) -> None:
        """Each run needs a new `vehicle`, so that it starts from a new filter."""
        self._topic = f"profust/{vehicle or 'rig-' + secrets.token_hex(4)}"
        self._records: queue.Queue[dict[str, Any]] = queue.Queue()
        self._online = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = lambda _client, _data, message: self._take(message)
        self._client.on_socket_open = lambda _client, _data, link: link.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        self._client.connect(host, port)
        self._client.subscribe([(f"{self._topic}/health", 0), (HEARTBEATS, 0)])
        self._client.loop_start()
        if not self._online.wait(START_SECONDS):
            raise TimeoutError("no monitor is online")

    def step(self, sample: dict[str, Any]) -> dict[str, Any]:
        self._client.publish(f"{self._topic}/samples", json.dumps(sample), qos=1)
        try:
            return self._records.get(timeout=PATIENCE_SECONDS)
        except queue.Empty:
            raise TimeoutError(
                f"no record for t = {sample.get('t')}: each t must be a period after the last"
            ) from None

    def _take(self, message: Any) -> None:
        if message.topic.endswith("/health"):
            self._records.put(json.loads(message.payload))
        else:
            self._online.set()


if __name__ == "__main__":
    monitor = Lockstep(sys.argv[1], int(sys.argv[2]))
    for line in sys.stdin:
        print(json.dumps(monitor.step(json.loads(line)), separators=(",", ":")))
