"""What a page must know of the configuration to draw records."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from monitor.checks.kind import Kind, Output
from monitor.checks.rotors.kind import KIND as ROTOR_KIND
from monitor.config.load import Config
from monitor.config.vehicle_classes import KINDS
from monitor.core.records import OVERALL_PPR, Record
from monitor.loading.bundled import bundled_module
from monitor.replay.summary import HEALTHY_PPR, NOTABLE_LOSS
from monitor.web.plots import describe_plots

STATIC = Path(__file__).with_name("static")


def known_kinds(config: Config) -> list[Kind]:
    """One dashboard may show aircraft of several classes, so it knows the others' kinds too."""
    names, keys = {kind.name for kind in config.kinds}, set(config.record_keys)
    others = KINDS.values() if config.vehicle_class.flies else ()
    return [
        *config.kinds,
        *(kind for kind in others if kind.name not in names and keys.isdisjoint(kind.keys)),
    ]


def known_outputs(config: Config) -> list[Output]:
    return [output for kind in known_kinds(config) for output in kind.outputs]


class OverallPpr:
    """Reads `ppr_overall` from a record, or else works it out as the least PPR of the kinds.

    A monitor of an earlier release does not give it, and a user's variable may have its key.
    """

    def __init__(self, config: Config) -> None:
        self._keys = [key for kind in known_kinds(config) for key in kind.ppr_keys]
        self.is_in_records = "overall" not in config.variables and OVERALL_PPR not in self._keys

    def of(self, record: Record) -> float | None:
        if self.is_in_records and OVERALL_PPR in record:
            return float(record[OVERALL_PPR])
        return min((record[key] for key in self._keys if key in record), default=None)


def describe_layout(config: Config) -> dict[str, Any]:
    settings, outputs = config.settings, known_outputs(config)
    variables = [
        {
            "name": name,
            "unit": config.units.get(name, "") if config.vehicle_class.flies else "",
            "angle": name in config.model.angles,
            "corners": [at if math.isfinite(at) else None for at in variable.corners],
        }
        for name, variable in config.variables.items()
    ]
    rotors = config.settings_of(ROTOR_KIND)
    advised = known_kinds(config) if config.shown_kinds else ()
    return {
        "variables": variables,
        "warning": settings.status.warning_below,
        "critical": settings.status.critical_below,
        "horizon": settings.forecast.horizon,
        "period": settings.evaluation.period,
        "compact": settings.service.compact,
        "plotsOverall": OverallPpr(config).is_in_records,
        "kinds": [_describe_kind(config, kind) for kind in config.shown_kinds],
        "inspect": {kind.name: kind.advice for kind in advised if kind.advice},
        "inspectByCause": {
            kind.name: dict(kind.inspect_by_cause) for kind in advised if kind.inspect_by_cause
        },
        "plots": describe_plots(config),
        "diagnosis": _describe_diagnosis(config),
        "headlines": [_describe_output(each, each.headline) for each in outputs if each.headline],
        "limitKeys": [each.key for each in outputs if each.is_time_to_limit],
        "compactKeys": [OVERALL_PPR, *(each.key for each in outputs if each.is_compact)],
        "flies": config.vehicle_class.flies,
        "rotors": config.rotors,
        "rotorKind": ROTOR_KIND.name,
        "rotorBand": [rotors.limit, rotors.good],
        "unconfirmed": {"under": NOTABLE_LOSS, "ppr": HEALTHY_PPR},
        "frames": bundled_module("frames").FRAMES,
        "frame": config.vehicle_class.frame or settings.airframe.frame,
    }


def _describe_diagnosis(config: Config) -> dict[str, Any] | None:
    faults = [{"target": each.target, "healthy": each.healthy} for each in config.faults]
    declared = (kind.diagnosis for kind in config.kinds if kind.diagnosis)
    return next((asdict(each) | {"faults": faults} for each in declared), None)


def _describe_kind(config: Config, kind: Kind) -> dict[str, Any]:
    is_off = config.is_switched_off(kind)
    return {
        "name": kind.name,
        "index": None if is_off else kind.index_key,
        "ppr": None if is_off else kind.ppr_key,
        "forecast": None if is_off else kind.forecast_key,
        "figures": [_describe_output(each, each.tile) for each in kind.outputs if each.tile],
        "unwatched": config.why_unwatched(kind),
        "isExpected": config.is_expected(kind),
        "isOwn": kind.is_own,
    }


def _describe_output(output: Output, text: str) -> dict[str, Any]:
    return {
        "key": output.key,
        "text": text,
        "unit": output.unit,
        "decimals": output.decimals,
        "interval": output.interval,
    }
