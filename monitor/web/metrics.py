"""The fleet's health and the service's counts, for Prometheus."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from monitor.core.records import Record
from monitor.replay.kinds import WHOLE_AIRCRAFT
from monitor.service.counters import COUNTS
from monitor.service.counters import DURATION_BOUNDS as TURN_BOUNDS
from monitor.service.counters import Counters as Tally

_PER_VEHICLE = {
    "status_code": ("status_code", "0 ok, 1 warning, 2 critical, 3 stale, 4 idle."),
    "ppr": ("ppr", "The system's profust performance reliability."),
    "forecast": ("forecast", "The system PPR forecast at the horizon."),
    "time_to_limit": ("time_to_limit_seconds", "Until the system PPR is forecast to be critical."),
    "ppr_rotors": ("rotors_ppr", "The lowest PPR of any rotor."),
    "weak_rotor": ("weak_rotor", "The number of the weak rotor."),
    "thrust_margin": ("thrust_margin_ratio", "The busiest rotor's reserve of thrust."),
    "mission_reliability": ("mission_reliability", "From the offline model, for the mode now."),
    "control_margin": ("control_margin_ratio", "The share of the healthy control authority."),
    "battery_voltage": ("battery_volts", "The battery's voltage, under its load."),
    "battery_resting_voltage": ("battery_resting_volts", "Its estimated voltage with no load."),
    "battery_resistance": ("battery_resistance_ohms", "Its estimated internal resistance."),
    "battery_time_left": ("battery_time_left_seconds", "Until it is flat, at the present load."),
    "vibration_level": ("vibration_level", "On ArduPilot's scale, where 15 is good."),
    "oscillation_frequency": ("oscillation_frequency_hertz", "Of a limit cycle, while it lasts."),
}
_MOST_FINDINGS = 16  # of one vehicle, since another's monitor may name any number of kinds


@dataclass(frozen=True)
class Snapshot:
    """A collector of what was true at one moment, so that another thread can render it."""

    records: list[tuple[str, Record]]
    variables: Iterable[str]
    rotors: int
    connected: bool
    tally: Tally | None
    monitored: bool = False
    is_aircraft: bool = False

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("profust_broker_connected", "1 while it is.", float(self.connected))
        yield GaugeMetricFamily(
            "profust_monitor_online", "1 while a monitor is at work.", float(self.monitored)
        )
        yield GaugeMetricFamily("profust_vehicles", "Vehicles known.", len(self.records))
        for key, (name, meaning) in _PER_VEHICLE.items():
            yield self._gauge(name, meaning, {key: {}})
        variables = {f"ppr_{name}": {"variable": name} for name in self.variables}
        yield self._gauge("variable_ppr", "A variable's PPR.", variables)
        rotors = {f"eta{i}": {"rotor": str(i)} for i in range(1, self.rotors + 1)}
        yield self._gauge("rotor_effectiveness_ratio", "Thrust delivered over commanded.", rotors)
        kinds = WHOLE_AIRCRAFT if self.is_aircraft else ()
        for index, meaning in (("ppr", "A kind's PPR."), ("forecast", "Its forecast.")):
            keys = {f"{index}_{kind}": {"kind": kind} for kind in kinds}
            yield self._gauge(f"kind_{index}", f"{meaning} Absent if it is not watched.", keys)
        yield self._findings()
        if self.tally:
            yield from _tallied(self.tally)

    def _findings(self) -> Metric:
        family = GaugeMetricFamily("profust_finding", "A kind's place in the cause; 1 is the root.")
        for vehicle, record in self.records:
            # A silent vehicle keeps only its status, and being at rest is no finding.
            is_silent = (record["status"], record.get("cause_kinds")) == ("stale", "data")
            if (
                not is_silent
                and record["status"] != "idle"
                and (kinds := record.get("cause_kinds"))
            ):
                for place, kind in enumerate(dict.fromkeys(kinds.split(",")[:_MOST_FINDINGS]), 1):
                    family.add_sample(family.name, {"vehicle": vehicle, "kind": kind}, place)
        return family

    def _gauge(self, name: str, meaning: str, keys: dict[str, dict[str, str]]) -> Metric:
        family = GaugeMetricFamily(f"profust_{name}", meaning)
        for vehicle, record in self.records:
            for key, labels in keys.items():
                if key in record:
                    family.add_sample(family.name, {"vehicle": vehicle, **labels}, record[key])
        return family


def _tallied(tally: Tally) -> Iterator[Metric]:
    for name, meaning in COUNTS.items():
        yield CounterMetricFamily(f"profust_samples_{name}", meaning, tally.counts[name])
    yield CounterMetricFamily(
        "profust_records_shed", "Health records that the link had no room for.", tally.records_shed
    )
    bounds = [*map(str, TURN_BOUNDS), "+Inf"]
    yield HistogramMetricFamily(
        "profust_processing_seconds",
        "Time to turn one vehicle's waiting messages into records.",
        buckets=list(zip(bounds, itertools.accumulate(tally.turns), strict=True)),
        sum_value=tally.busy_seconds,
    )
