"""What people are told of each kind of finding on an aircraft."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from monitor.config.assemble import record_keys
from monitor.config.load import Config
from monitor.core.records import Record


@dataclass(frozen=True)
class Kind:
    name: str
    index: str  # the key of the records that shows it to be watched
    lack: str  # why it may not be


# These have a `ppr_<kind>` and a table of settings each.
WHOLE_AIRCRAFT = {
    "battery": "no plausible voltage",
    "vibration": "no vibration level",
    "compass": "no test ratio or field",
    "navigation": "no test ratios or GPS fix",
    "oscillation": "no body rates",
    "link": "no radio or failsafe flags",
}
SWITCHED_OFF = "switched off"
_PPR_KEYS = {"rotor": "ppr_rotors", "tracking": "ppr"}

INSPECT = {
    "rotor": "the propeller, motor and ESC there",
    "thrust": "the load, its balance, and that motor and its propeller",
    "battery": "the battery's charge, cells and connectors",
    "vibration": "the propellers, the motors' bearings and the autopilot's mounting",
    "compass": "the compass's calibration, and iron or power leads near it",
    "navigation": "the GPS antenna, the barometer and the estimator's other sensors",
    "oscillation": "the controller's gains, and any loose part",
    "link": "what set off the failsafe, and the radio and its antennas",
    "sensor": "that sensor and its wiring",
    "tracking": "the motors, the load and the tuning",
    "fall": "the landing detector's settings, the motors and their power",
    "data": "what sends or logs the samples",
}


def aircraft_kinds(config: Config) -> list[Kind]:
    """Those that this plant could be watched for, which is none unless it is an aircraft."""
    if not config.is_aircraft:
        return []
    keys = set(record_keys(config))
    lacks = [
        ("rotor", "ppr_rotors", "no motor commands, too few, or no layout"),
        ("thrust", "thrust_margin", "no motor commands"),
        ("tracking", "ppr", "no attitude or height with a setpoint"),
        *(
            (name, f"ppr_{name}", lack)
            for name, lack in WHOLE_AIRCRAFT.items()
            if config.settings.plant == "multirotor" or f"ppr_{name}" in keys
        ),
    ]
    return [Kind(name, key, lack if key in keys else SWITCHED_OFF) for name, key, lack in lacks]


def overall_pprs(config: Config) -> tuple[str, ...]:
    """The keys whose least is a vehicle's health in one figure."""
    kinds = WHOLE_AIRCRAFT if config.is_aircraft else ()
    return ("ppr", "ppr_rotors", *(f"ppr_{name}" for name in kinds))


def findings_of(
    record: Record, critical_below: float, before: Mapping[str, tuple[str, str]]
) -> dict[str, tuple[str, str]]:
    """The status and the words of each kind in a record's cause, root first.

    A record has one status for them all, so a critical one is shared out by the kinds' own PPRs.
    `before` is what this gave for the last record.
    """
    status = record["status"]
    if status in ("ok", "idle") or "cause_kinds" not in record:
        return {}
    kinds, cause = record["cause_kinds"].split(","), record.get("cause", "")
    texts = cause.split("; ") if len(kinds) > 1 else [cause]
    if len(texts) != len(kinds):  # a kind has two findings, so only the root's words are certain
        texts = [texts[0], *(before.get(kind, ("", kind))[1] for kind in kinds[1:])]
    blamed = []
    if status == "stale":
        blamed = ["data"]
    elif status == "critical":
        pprs = {kind: record.get(_PPR_KEYS.get(kind, f"ppr_{kind}"), math.nan) for kind in kinds}
        unscored = [kind for kind in kinds if math.isnan(pprs[kind])]
        were_critical = [kind for kind in kinds if before.get(kind, ("",))[0] == status]
        blamed = [kind for kind in kinds if pprs[kind] < critical_below]
        blamed += [kind for kind in unscored if kind in were_critical]
        blamed = blamed or were_critical or unscored[:1] or kinds[:1]
    return {
        kind: (status if kind in blamed else "warning", text)
        for kind, text in zip(kinds, texts, strict=True)
    }
