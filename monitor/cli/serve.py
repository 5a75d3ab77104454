"""`profust run`, `profust worker` and `profust dashboard`."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.cli.signals import run_until_signal
from monitor.cluster.nodes import Nodes
from monitor.config.load import Config
from monitor.service.broker import Broker
from monitor.service.checkpoint import StateFolder
from monitor.service.connection import first_of
from monitor.service.fleet import Fleet
from monitor.service.recorder import Recorder
from monitor.service.service import Service
from monitor.service.systemd import notify_periodically
from monitor.web.access import Access
from monitor.web.overview import Overview
from monitor.web.subscriber import Subscriber

if TYPE_CHECKING:
    from monitor.web.server import Source

log = logging.getLogger("profust")


def run_service(
    config: Config,
    broker: Broker,
    monitor_id: str,
    access: Access | None,
    record: Path | None,
    state: Path | None,
    logbook: Path | None = None,
) -> None:
    folder, overview = StateFolder(state) if state else None, Overview(config)
    with closing(Recorder(record, config.sample_keys)) if record else nullcontext() as recorder:
        fleet = Fleet(config, recorder, overview.take if access else None)
        service = Service(config, broker, monitor_id, fleet, folder)

        async def serve(stop: asyncio.Event) -> None:
            pages = _dashboard(config, overview, service, access, logbook) if access else None
            async with pages or nullcontext():
                await first_of(service.run(stop), notify_periodically())

        run_until_signal(serve)


def run_worker(config: Config, nodes: Nodes, monitor_id: str) -> None:
    from monitor.cluster.worker import Worker  # needs an extra

    worker = Worker(config, nodes, monitor_id)
    run_until_signal(lambda stop: first_of(worker.run(stop), notify_periodically()))


def run_dashboard(
    config: Config, broker: Broker, access: Access, logbook: Path | None = None
) -> None:
    overview = Overview(config)
    subscriber = Subscriber(broker, config, overview)

    async def serve(stop: asyncio.Event) -> None:
        async with _dashboard(config, overview, subscriber, access, logbook):
            await first_of(subscriber.run(), stop.wait(), notify_periodically())

    run_until_signal(serve)


@asynccontextmanager
async def _dashboard(
    config: Config, overview: Overview, source: "Source", access: Access, logbook: Path | None
) -> AsyncIterator[None]:
    from monitor.web.server import Dashboard  # aiohttp is slow to load, and often not needed

    if logbook:
        from monitor.logbook.book import open_book

        with open_book(logbook):  # so that a wrong path is an error now
            pass
    async with Dashboard(config, overview, source, logbook=logbook).serving(access) as address:
        log.info("dashboard at %s", address)
        yield
