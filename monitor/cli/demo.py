"""`profust demo`: the embedded broker, simulated vehicles, their monitors and the dashboard."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence

import aiomqtt

from monitor.cli.board import Board
from monitor.cli.signals import run_until_signal
from monitor.cli.simulate import example_config
from monitor.config.load import load_config
from monitor.config.schema import convert, read_toml
from monitor.errors import BrokerError
from monitor.service.broker import Broker
from monitor.service.connection import first_of
from monitor.service.embedded import embedded_broker
from monitor.service.fleet import Fleet
from monitor.service.publisher import publish_samples
from monitor.service.service import Service
from monitor.web.access import Access
from monitor.web.overview import Overview
from monitor.web.server import Dashboard
from sim.battery import CELLS
from sim.demo import DemoFleet, repeated_motor_runs
from sim.flight import Sample
from sim.motor_scenario import MOTOR_SCENARIOS, MotorScenario

_MOTOR = "dc-motor"  # its name on the dashboard
# A monitor has one configuration, so the motor has a monitor and a prefix of its own.
_AIRCRAFT_PREFIX, _MOTOR_PREFIX = "profust", "machines"


def run_demo(duration: float, access: Access) -> None:
    # The navigation check is what puts the position in the records, for the ground track.
    config = load_config({"battery": {"cells": CELLS}, "navigation": {"enabled": True}})
    wear = convert(read_toml(MOTOR_SCENARIOS["motor-wear"]), MotorScenario)
    of_motor = load_config(read_toml(example_config(wear)) | {"service": {"prefix": _MOTOR_PREFIX}})
    aircraft, overview = DemoFleet(), Overview(config, {_MOTOR: of_motor})
    streams = {f"{_AIRCRAFT_PREFIX}/{name}": each for name, each in aircraft.flights().items()}
    streams[f"{_MOTOR_PREFIX}/{_MOTOR}"] = repeated_motor_runs(wear)

    async def with_broker(stop: asyncio.Event) -> None:
        with embedded_broker() as url:
            broker, finished = Broker.from_url(url), asyncio.Event()
            services = [
                Service(each, broker, name, Fleet(each, listener=overview.take))
                for each, name in ((config, "demo"), (of_motor, "demo-motor"))
            ]
            dashboard = Dashboard(config, overview, services[0], aircraft.weaken)
            async with dashboard.serving(access) as page:
                print(f"Dashboard: {page}", flush=True)
                serving = [asyncio.create_task(each.run(finished)) for each in services]
                for task in serving:
                    task.add_done_callback(lambda _: stop.set())
                try:
                    with Board(config) as board:
                        watching = _run_and_watch(streams, services, broker, board, duration)
                        await first_of(watching, stop.wait())
                finally:
                    finished.set()
                    await asyncio.gather(*serving)

    run_until_signal(with_broker)


async def _run_and_watch(
    streams: Mapping[str, Iterator[Sample]],
    services: Sequence[Service],
    broker: Broker,
    board: Board,
    duration: float,
) -> None:
    """`streams` has each vehicle's samples, by the start of its topics."""

    async def watch(client: aiomqtt.Client) -> None:
        async for message in client.messages:
            board.take(message.topic.value, message.payload)

    for service in services:
        await service.online.wait()
    try:
        async with broker.client() as client:
            await client.subscribe([("+/+/health", 0), ("+/+/status", 0)])
            runs = (publish_samples(broker, f"{at}/samples", each) for at, each in streams.items())
            await first_of(watch(client), asyncio.sleep(duration), *runs)
    except (aiomqtt.MqttError, BrokerError):
        raise BrokerError("the embedded broker has stopped") from None
