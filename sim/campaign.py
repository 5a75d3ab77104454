"""A fault-injection campaign, which measures a monitor's detection and false-alarm rates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec.structs import replace

from sim.faults import RotorFault
from sim.flight import Sample, fly
from sim.scenario import Scenario

RunMonitor = Callable[[Iterable[Sample]], list[dict[str, Any]]]

HEALTHY_SECONDS = 60.0  # s, the length of a flight with no fault
_EARLIEST_ONSET = 5.0  # s; the flight settles before a fault is injected
_LATEST_ONSET = 7.0  # s
_FAULT_SECONDS = 10.0  # s for which the fault acts
_RECOVERY_SECONDS = 6.0  # s flown after it is removed


@dataclass
class AlarmStatistics:
    """The time with the alarm off and on, and the number of transitions out of each state."""

    seconds: list[float] = field(default_factory=lambda: [0.0, 0.0])
    changes: list[int] = field(default_factory=lambda: [0, 0])

    def exit_rate(self, alarm: bool) -> float:
        """The maximum-likelihood rate of leaving that state, per second: transitions / time."""
        return self.changes[alarm] / self.seconds[alarm] if self.changes[alarm] else 0.0

    def add(self, alarms: list[tuple[float, bool]], start: float, end: float) -> None:
        previous_time, was_on = start, next((on for t, on in reversed(alarms) if t <= start), False)
        for t, on in alarms:
            if start < t <= end:
                self.seconds[was_on] += t - previous_time
                self.changes[was_on] += on != was_on
                previous_time, was_on = t, on


@dataclass
class Campaign:
    """`run_monitor` gives a flight's health records. The alarm is on while one names a rotor."""

    scenario: Scenario
    run_monitor: RunMonitor
    seed: int
    healthy: AlarmStatistics = field(default_factory=AlarmStatistics)
    recovering: AlarmStatistics = field(default_factory=AlarmStatistics)  # after a fault is removed
    faulty: dict[float, AlarmStatistics] = field(default_factory=dict)  # by effectiveness
    # By effectiveness, the seconds from each fault until the right rotor is named.
    delays: dict[float, list[float]] = field(default_factory=dict)

    def fly_healthy(self, flight: int) -> None:
        records = self._fly(
            replace(self.scenario, duration=HEALTHY_SECONDS), self._random(1, flight)
        )
        self.healthy.add(_alarms(records), 0.0, HEALTHY_SECONDS)

    def fly_faulty(self, effectiveness: float, flight: int) -> None:
        random, rotor = self._random(effectiveness, flight), flight % self.scenario.rotors + 1
        start = round(random.uniform(_EARLIEST_ONSET, _LATEST_ONSET), 1)
        end = start + _FAULT_SECONDS
        fault = RotorFault(rotors=[rotor], effectiveness=effectiveness, start=start, end=end)
        scenario = replace(self.scenario, duration=end + _RECOVERY_SECONDS, rotor_faults=[fault])
        records = self._fly(scenario, random)
        self.faulty.setdefault(effectiveness, AlarmStatistics()).add(
            _alarms(records, rotor), start, end
        )
        self.recovering.add(_alarms(records), end, scenario.duration)
        detection_delays = (
            t - start for t, on in _alarms(records, rotor) if on and start < t <= end
        )
        self.delays.setdefault(effectiveness, []).extend(list(detection_delays)[:1])

    def _random(self, effectiveness: float, flight: int) -> np.random.Generator:
        """Each flight has its own stream, so that adding a level leaves the others as they were."""
        return np.random.default_rng([self.seed, round(effectiveness * 1e6), flight])

    def _fly(self, scenario: Scenario, random: np.random.Generator) -> list[dict[str, Any]]:
        return self.run_monitor(fly(scenario, int(random.integers(2**32))))


def _alarms(records: list[dict[str, Any]], rotor: int | None = None) -> list[tuple[float, bool]]:
    return [
        (record["t"], "weak_rotor" in record and rotor in (None, record["weak_rotor"]))
        for record in records
    ]
