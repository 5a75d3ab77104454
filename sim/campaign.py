"""Injects rotor faults into seeded flights, and counts how a monitor's alarm comes and goes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec.structs import replace

from sim.faults import RotorFault
from sim.flight import Sample, fly
from sim.scenario import Scenario

Watch = Callable[[Iterable[Sample]], list[dict[str, Any]]]

HEALTHY_SECONDS = 60.0
# A flight settles, has a fault for a while, and then has it taken away again.
_EARLIEST, _LATEST, _FAULT_SECONDS, _AFTER_SECONDS = 5.0, 7.0, 10.0, 6.0


@dataclass
class Tally:
    """The seconds that the alarm was off and on, and how often it left each."""

    seconds: list[float] = field(default_factory=lambda: [0.0, 0.0])
    changes: list[int] = field(default_factory=lambda: [0, 0])

    def rate(self, alarm: bool) -> float:
        """Of leaving that state, per second: the most likely one, given the counts."""
        return self.changes[alarm] / self.seconds[alarm] if self.changes[alarm] else 0.0

    def add(self, alarms: list[tuple[float, bool]], start: float, end: float) -> None:
        then, was = start, next((on for t, on in reversed(alarms) if t <= start), False)
        for t, on in alarms:
            if start < t <= end:
                self.seconds[was] += t - then
                self.changes[was] += on != was
                then, was = t, on


@dataclass
class Campaign:
    """`watch` gives a flight's health records. The alarm is on while one names a weak rotor."""

    scenario: Scenario
    watch: Watch
    seed: int
    healthy: Tally = field(default_factory=Tally)
    recovering: Tally = field(default_factory=Tally)  # once a fault has been taken away
    faulty: dict[float, Tally] = field(default_factory=dict)
    delays: dict[float, list[float]] = field(default_factory=dict)  # to name the right rotor

    def fly_healthy(self, flight: int) -> None:
        records = self._fly(
            replace(self.scenario, duration=HEALTHY_SECONDS), self._random(1, flight)
        )
        self.healthy.add(_alarms(records), 0.0, HEALTHY_SECONDS)

    def fly_faulty(self, effectiveness: float, flight: int) -> None:
        random, rotor = self._random(effectiveness, flight), flight % self.scenario.rotors + 1
        start = round(random.uniform(_EARLIEST, _LATEST), 1)
        end = start + _FAULT_SECONDS
        fault = RotorFault(rotors=[rotor], effectiveness=effectiveness, start=start, end=end)
        scenario = replace(self.scenario, duration=end + _AFTER_SECONDS, rotor_faults=[fault])
        records = self._fly(scenario, random)
        self.faulty.setdefault(effectiveness, Tally()).add(_alarms(records, rotor), start, end)
        self.recovering.add(_alarms(records), end, scenario.duration)
        named = (t - start for t, on in _alarms(records, rotor) if on and start < t <= end)
        self.delays.setdefault(effectiveness, []).extend(list(named)[:1])

    def _random(self, effectiveness: float, flight: int) -> np.random.Generator:
        """Each flight has its own stream, so that adding a level leaves the others as they were."""
        return np.random.default_rng([self.seed, round(effectiveness * 1e6), flight])

    def _fly(self, scenario: Scenario, random: np.random.Generator) -> list[dict[str, Any]]:
        return self.watch(fly(scenario, int(random.integers(2**32))))


def _alarms(records: list[dict[str, Any]], rotor: int | None = None) -> list[tuple[float, bool]]:
    return [
        (record["t"], "weak_rotor" in record and rotor in (None, record["weak_rotor"]))
        for record in records
    ]
