"""`profust sim`."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.cli.signals import run_until_signal
from monitor.config.schema import convert, read_toml
from monitor.config.settings import Service
from monitor.config.vehicle_classes import MULTIROTOR, QUADROTOR
from monitor.errors import ConfigError, InputError, suggest
from monitor.files.writers import open_writer, replacing
from monitor.loading.bundled import MODELS_FOLDER
from sim.flight import fly, sample_keys
from sim.motor_scenario import MOTOR_SCENARIOS, MotorScenario
from sim.scenario import BUNDLED_SCENARIOS, Scenario

if TYPE_CHECKING:
    from monitor.service.broker import Broker


def load_scenario(name: str) -> Scenario | MotorScenario:
    """A scenario that names no plant is of an aircraft."""
    bundled = BUNDLED_SCENARIOS | MOTOR_SCENARIOS
    path = bundled.get(name, Path(name))
    try:
        if not path.exists() and not path.suffix:
            raise ConfigError(f"no such file or scenario; {suggest(name, bundled)}")
        data = read_toml(path)
        return convert(data, MotorScenario) if "plant" in data else convert(data, Scenario)
    except ConfigError as error:
        raise ConfigError(f"{name}: {error}") from None


def example_config(scenario: Scenario | MotorScenario) -> Path:
    """The bundled configuration that monitors its plant."""
    if isinstance(scenario, MotorScenario):
        return MODELS_FOLDER / "configs" / f"{scenario.plant}.toml"
    vehicle_class = MULTIROTOR if scenario.multirotor else QUADROTOR
    return MODELS_FOLDER / "configs" / f"{vehicle_class.name}.toml"


def write_config(scenario: Scenario | MotorScenario, path: Path) -> None:
    if path.suffix.lower() != ".toml":
        raise InputError(f"--config-out {path}: a configuration's name must end in .toml")
    text = example_config(scenario).read_bytes()
    if path.is_file() and path.read_bytes() != text:
        raise InputError(f"--config-out {path}: it holds another configuration; name a new file")
    with replacing(path) as file:
        file.write(text)


def _samples(scenario: Scenario | MotorScenario, seed: int) -> Iterator[dict[str, float]]:
    return scenario.samples(seed) if isinstance(scenario, MotorScenario) else fly(scenario, seed)


def to_file(scenario: Scenario | MotorScenario, seed: int, vehicle: str | None, path: Path) -> None:
    if math.isinf(scenario.duration):
        raise InputError("duration: an endless scenario can only go to a broker")
    label = {} if vehicle is None else {"vehicle": vehicle}
    keys = sample_keys(scenario) if isinstance(scenario, Scenario) else next(scenario.samples(seed))
    with open_writer(path, [*keys, *label]) as write:
        write({**sample, **label} for sample in _samples(scenario, seed))


def to_broker(
    scenario: Scenario | MotorScenario,
    seed: int,
    vehicle: str,
    broker: "Broker",
    prefix: str,
    speed: float,
) -> None:
    from monitor.service.connection import first_of
    from monitor.service.publisher import publish_samples

    topic = f"{convert({'prefix': prefix}, Service).prefix}/{vehicle}/samples"
    samples = _samples(scenario, seed)
    run_until_signal(
        lambda stop: first_of(publish_samples(broker, topic, samples, speed), stop.wait())
    )
