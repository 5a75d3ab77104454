"""`profust bridge`."""

import asyncio
import logging

from monitor.autopilots.mavlink.links import Address
from monitor.autopilots.mavlink.listener import Listener
from monitor.cli.signals import run_until_signal, until_stopped
from monitor.config.schema import convert
from monitor.config.settings import Service
from monitor.service.broker import Broker
from monitor.service.forwarder import Forwarder

log = logging.getLogger("profust")


def run_bridge(url: str, broker: Broker, prefix: str) -> None:
    address, prefix = Address.from_url(url), convert({"prefix": prefix}, Service).prefix
    run_until_signal(lambda stop: _bridge(address, Forwarder(broker, prefix), stop))


async def _bridge(address: Address, forwarder: Forwarder, stop: asyncio.Event) -> None:
    listened = asyncio.Event()
    forwarding = asyncio.create_task(until_stopped(forwarder.run(), listened))
    forwarding.add_done_callback(lambda _: stop.set())  # early only if its login is refused
    try:
        await until_stopped(Listener(address, forwarder.put).run(), stop)
        await forwarder.drain()
    finally:
        listened.set()
        await forwarding
    log.info("stopped: %d samples published, %d dropped", forwarder.published, forwarder.dropped)
