"""`profust demo`: the embedded broker, simulated vehicles, the service and a subscriber."""

import asyncio
import logging
import math
from collections.abc import Iterator

import aiomqtt

from monitor.cli.board import Board
from monitor.cli.signals import run_until_signal, until_stopped
from monitor.config.load import Config, load_config
from monitor.core.monitor import Monitor
from monitor.errors import BrokerError
from monitor.service.broker import Broker
from monitor.service.embedded import embedded_broker
from monitor.service.publisher import publish_samples
from monitor.service.service import Service
from sim.faults import RotorFault, SensorFault
from sim.flight import fly
from sim.scenario import Scenario

log = logging.getLogger("profust")

# The paper's faults, brought forward and repeated so that there is always something to see.
_VEHICLES = {
    "healthy": Scenario(duration=math.inf),
    "hidden-fault": Scenario(
        duration=math.inf,
        integral_rate=0.5,
        rotor_faults=[RotorFault(rotors=[4], effectiveness=0.88, start=3)],
    ),
    "lossy-link": Scenario(
        duration=math.inf,
        sensor_faults=[SensorFault(kind="dropout", start=8, period=20, duty=0.25)],
    ),
    "weak-rotors": Scenario(
        duration=math.inf,
        rotor_faults=[
            RotorFault(kind="intermittent", rotors=[2, 3], effectiveness=0.85, start=2, period=24)
        ],
    ),
    "wearing-out": Scenario(
        duration=60.0,
        rotor_faults=[RotorFault(kind="ramp", rotors=[2, 3], effectiveness=0.8, start=2, end=50)],
    ),
}


def run_demo(duration: float) -> None:
    config = load_config("quadrotor")
    Monitor(config)  # compile now, while there is still no child process to look after

    async def with_broker(stop: asyncio.Event) -> None:
        with embedded_broker() as url:
            await _show(config, Broker.from_url(url), duration, stop)

    run_until_signal(with_broker)


async def _show(config: Config, broker: Broker, duration: float, stop: asyncio.Event) -> None:
    service, finished = Service(config, broker, "demo"), asyncio.Event()
    serving = asyncio.create_task(service.run(finished))
    serving.add_done_callback(lambda _: stop.set())
    try:
        with Board(list(config.variables)) as board:
            await until_stopped(_fly_and_watch(service, broker, board, duration, stop), stop)
    finally:
        finished.set()
        await serving


async def _fly_and_watch(
    service: Service, broker: Broker, board: Board, duration: float, stop: asyncio.Event
) -> None:
    await service.online.wait()
    try:
        async with broker.client() as client, asyncio.TaskGroup() as flights:
            await client.subscribe([("profust/+/health", 0), ("profust/+/status", 0)])
            asyncio.get_running_loop().call_later(min(duration, 1e9), stop.set)
            for seed, (name, scenario) in enumerate(_VEHICLES.items()):
                samples = _again_and_again(scenario, seed)
                flights.create_task(publish_samples(broker, f"profust/{name}/samples", samples))
            async for message in client.messages:
                board.take(message.topic.value, message.payload)
    except* (aiomqtt.MqttError, BrokerError):
        raise BrokerError("the embedded broker has stopped") from None


def _again_and_again(scenario: Scenario, seed: int) -> Iterator[dict[str, float]]:
    began = 0.0
    while True:
        for sample in fly(scenario, seed):
            yield sample | {"t": round(began + sample["t"], 9)}
        began += scenario.duration + scenario.step
