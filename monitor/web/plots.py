"""The plots that the kinds declare, as a page draws them, and the keys that they need."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from monitor.checks.kind import Diagnosis, Kind, Line, Plot
from monitor.checks.model.kind import KIND as MODEL_KIND
from monitor.config.load import Config
from monitor.core.records import OVERALL_PPR, Record

_GROUND_TRACK_KEYS = ("north", "east")
_SIZES = {
    "sensor": "Bias of the sensor {}",
    "actuator": "Effectiveness of the actuator {}",
    "parameter": "Value of the parameter {}",
}


def plotted_keys(config: Config) -> tuple[str, ...]:
    """Those of the records, which a history keeps."""
    keys = ["status_code", "ppr", "forecast", *([OVERALL_PPR] if config.shown_kinds else [])]
    keys += (f"{each}_{name}" for name in config.variables for each in ("est", "std", "offset"))
    keys += (f"{prefix}{name}" for name in config.rotor_names for prefix in ("", "std_"))
    keys += (kind.index_key or "" for kind in config.shown_kinds)
    keys += (key for line in _lines(config) for key in (line.key, line.std, *(line.interval or ())))
    keys += _GROUND_TRACK_KEYS if config.vehicle_class.flies else ()
    sizes = (
        key for _, _, plot in _fault_plots(config) for key in (plot.lines[0].key, plot.lines[0].std)
    )
    return (*(key for key in dict.fromkeys(keys) if key in config.record_keys), *sizes)


def with_size_by_fault(config: Config, record: Record) -> Record:
    """Each fault's size has its own unit, so a history keeps it under a key of its own."""
    for kind in config.diagnosing_kinds:
        if (diagnosis := kind.diagnosis) and isinstance(named := record.get(diagnosis.named), str):
            line, keys = (
                _size_line(diagnosis, named.partition(",")[0]),
                (diagnosis.size, f"std_{diagnosis.size}"),
            )
            pairs = zip((line.key, line.std), keys, strict=True)
            record = record | {own: record[key] for own, key in pairs if key in record}
    return record


def plotted_signals(config: Config) -> tuple[str, ...]:
    """Those of the samples, which only a report has."""
    keys = [*command_keys(config), *(line.key for line in _lines(config))]
    return tuple(key for key in dict.fromkeys(keys) if key not in config.record_keys)


def command_keys(config: Config) -> tuple[str, ...]:
    """The signals of the motors' commands."""
    return tuple(config.model.inputs) if config.vehicle_class.flies else ()


def describe_plots(config: Config) -> list[dict[str, Any]]:
    """`kinds` are those that a plot is chiefly evidence for. Plots of one title are joined."""
    plots = [_describe_commands(config)] if command_keys(config) else []
    by_title: dict[str, dict[str, Any]] = {}
    for kind, plot in _declared(config):
        if plot.title not in by_title:
            by_title[plot.title] = _describe(plot, _levels(config, kind, plot))
        by_title[plot.title]["kinds"].append(kind.name)
        by_title[plot.title]["lines"] += map(asdict, _own_lines(config, kind, plot))
    for kind, healthy, plot in _fault_plots(config):
        described = _describe(plot, [(healthy, "dim", "healthy")])
        plots.append(described | {"kinds": [kind.name], "lines": list(map(asdict, plot.lines))})
    return [*plots, *by_title.values()]


def _fault_plots(config: Config) -> Iterator[tuple[Kind, float, Plot]]:
    """One for each declared fault, with its healthy size."""
    for kind in config.diagnosing_kinds:
        assert kind.diagnosis
        for fault in config.faults:
            title = f"{_SIZES[fault.part].format(fault.name)}, ± 2σ"
            line = _size_line(kind.diagnosis, fault.target)
            yield (
                kind,
                fault.healthy,
                Plot(title, (line,), decimals=None, also_for=(MODEL_KIND.name,)),
            )


def _size_line(diagnosis: Diagnosis, target: str) -> Line:
    key = f"{diagnosis.size},{target}"  # no key of a record has a comma
    return Line(key, "size", f"std_{key}", sigmas=2.0)


def _declared(config: Config) -> Iterator[tuple[Kind, Plot]]:
    for kind in sorted(config.kinds, key=lambda kind: kind.position):
        if not config.is_switched_off(kind):
            yield from ((kind, plot) for plot in kind.plots)


def _own_lines(config: Config, kind: Kind, plot: Plot) -> list[Line]:
    """A signal is left out if a user's index has its name, since the two would share a column."""
    lines = [
        line for line in plot.lines if line.key in kind.keys or line.key not in config.record_keys
    ]
    prefixed = [
        key for key in config.record_keys if plot.most_prefixed and key.startswith(kind.key_prefix)
    ]
    return [*lines, *(Line(key, key.removeprefix(kind.key_prefix)) for key in prefixed)]


def _lines(config: Config) -> list[Line]:
    return [line for kind, plot in _declared(config) for line in _own_lines(config, kind, plot)]


def _describe(plot: Plot, levels: list[tuple[float, str, str]]) -> dict[str, Any]:
    return {
        "title": plot.title,
        "kinds": [],
        "alsoFor": plot.also_for,
        "lines": [],
        "unit": plot.unit,
        "decimals": plot.decimals,
        "spans": plot.spans,
        "levels": levels,
        "hidesZero": plot.hides_zero,
        "isSmall": plot.is_small,
        "mostLines": plot.most_prefixed,
        "normal": plot.normal,
    }


def _describe_commands(config: Config) -> dict[str, Any]:
    keys = command_keys(config)
    unit = config.units[keys[0]]
    title = f"Motor commands ({unit})" if unit else "Motor commands"
    plot = Plot(title, (), spans=(0.0,) if unit else (0.0, 1.0))
    return _describe(plot, []) | {
        "kinds": [kind.name for kind in config.kinds if kind.concerns_commands],
        "lines": [
            asdict(Line(key, f"{key.removesuffix(str(n))} {n}")) for n, key in enumerate(keys, 1)
        ],
        "isCommands": True,
    }


def _levels(config: Config, kind: Kind, plot: Plot) -> list[tuple[float, str, str]]:
    """Each level's value, colour and label. The axis always includes the first."""
    levels = [(plot.limit[0], "warning", plot.limit[1])] if plot.limit else []
    if plot.levels:
        band, status = getattr(config.settings_of(kind), plot.levels), config.settings.status
        pprs = {"warning": status.warning_below, "critical": status.critical_below}
        for name in ["warning"] if plot.only_warns else pprs:
            levels.append((band.limit - pprs[name] * (band.limit - band.good), name, name))
    return levels
