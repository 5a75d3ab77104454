"""`profust bridge`."""

import asyncio
import logging

from monitor.autopilots.mavlink.links import Address
from monitor.autopilots.mavlink.listener import Listener
from monitor.cli.signals import run_until_signal
from monitor.config.schema import convert
from monitor.config.settings import Service
from monitor.service.broker import Broker
from monitor.service.connection import first_of
from monitor.service.forwarder import Forwarder
from monitor.service.systemd import keep_notifying

log = logging.getLogger("profust")


def run_bridge(url: str, broker: Broker, prefix: str) -> None:
    address, prefix = Address.from_url(url), convert({"prefix": prefix}, Service).prefix
    run_until_signal(lambda stop: _bridge(address, Forwarder(broker, prefix), stop))


async def _bridge(address: Address, forwarder: Forwarder, stop: asyncio.Event) -> None:
    async def listen() -> None:
        await first_of(Listener(address, forwarder.put).run(), stop.wait())
        await forwarder.drain()

    await first_of(listen(), forwarder.run(), keep_notifying())
    fates = f"{forwarder.published} samples published, {forwarder.dropped} dropped"
    refusals = f", {forwarder.refused} refused by the broker" if forwarder.refused else ""
    log.info("stopped: %s%s", fates, refusals)
