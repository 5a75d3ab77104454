"""A monitor's own topics: whether it is online, and its counts."""

import asyncio
import math
import secrets
from typing import Any

import aiomqtt

from monitor.jsontext import encode
from monitor.service.tally import Tally
from monitor.vehicles import check_id

_COUNTS_SECONDS = 1.0


class Presence:
    def __init__(self, prefix: str, monitor_id: str, tally: Tally) -> None:
        self._topic, self._tally = f"{prefix}/_monitors/{check_id(monitor_id, 'monitor')}", tally
        self.client_options: dict[str, Any] = {
            # Unique, or two instances would evict each other. Kept across reconnections, so that
            # the broker ends a half-open session, and sends its will, before we say "online".
            "identifier": f"profust{secrets.token_hex(8)}",
            "will": aiomqtt.Will(self._topic, encode({"online": False}), qos=1, retain=True),
        }

    async def announce(self, client: aiomqtt.Client, online: bool) -> None:
        """A clean exit sends no will, so that too must be announced."""
        await self._send_counts(client)
        await client.publish(self._topic, encode({"online": online}), qos=1, retain=True)

    async def keep_counting(self, client: aiomqtt.Client) -> None:
        while True:
            await asyncio.sleep(_COUNTS_SECONDS)
            await self._send_counts(client)

    async def _send_counts(self, client: aiomqtt.Client) -> None:
        await client.publish(f"{self._topic}/counts", encode(self._tally.counts), timeout=math.inf)
