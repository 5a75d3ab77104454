"""`profust sim`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.cli.signals import run_until_signal
from monitor.config.schema import convert, read_toml
from monitor.config.settings import Service
from monitor.errors import ConfigError, InputError, suggest
from monitor.files.writers import open_writer
from sim.flight import fly, sample_keys
from sim.scenario import BUNDLED_SCENARIOS, Scenario

if TYPE_CHECKING:
    from monitor.service.broker import Broker


def load_scenario(name: str) -> Scenario:
    path = BUNDLED_SCENARIOS.get(name, Path(name))
    try:
        if not path.exists() and not path.suffix:
            raise ConfigError(f"no such file or scenario; {suggest(name, BUNDLED_SCENARIOS)}")
        return convert(read_toml(path), Scenario)
    except ConfigError as error:
        raise ConfigError(f"{name}: {error}") from None


def to_file(scenario: Scenario, seed: int, vehicle: str | None, path: Path) -> None:
    if math.isinf(scenario.duration):
        raise InputError("duration: an endless scenario can only go to a broker")
    label = {} if vehicle is None else {"vehicle": vehicle}
    columns = [*sample_keys(scenario), *label]
    with open_writer(path, columns) as write:
        write({**sample, **label} for sample in fly(scenario, seed))


def to_broker(
    scenario: Scenario, seed: int, vehicle: str, broker: "Broker", prefix: str, speed: float
) -> None:
    from monitor.service.connection import first_of
    from monitor.service.publisher import publish_samples

    topic = f"{convert({'prefix': prefix}, Service).prefix}/{vehicle}/samples"
    samples = fly(scenario, seed)
    run_until_signal(
        lambda stop: first_of(publish_samples(broker, topic, samples, speed), stop.wait())
    )
