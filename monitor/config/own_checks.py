"""Finds the checks that a configuration names under `[checks]`, and tries them out."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from monitor.config.assemble import record_keys
from monitor.config.checked import Config
from monitor.config.references import resolve
from monitor.config.settings import OwnCheck
from monitor.core.check import Check, Index
from monitor.core.saving import save
from monitor.errors import ConfigError, brief, describe

BUNDLED_KINDS = (
    *("rotor", "thrust", "battery", "vibration", "compass", "navigation", "oscillation", "link"),
    *("sensor", "tracking", "fall", "data", "phase", "mission", "motors", "journal"),
)

# A kind goes into a list that commas part, and a key into metrics and spreadsheets.
_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)


def load_own_checks(
    tables: Mapping[str, OwnCheck], folder: Path, reserved: Sequence[str]
) -> tuple[Callable[[], Check], ...]:
    """A function for each that makes one vehicle's check. `reserved` may not be its signals."""
    makers = []
    for kind, table in tables.items():
        key = f"checks.{kind}"
        if kind in BUNDLED_KINDS or not _NAME.fullmatch(kind):
            raise ConfigError(f"{key}: name it with letters, digits and _, unlike a bundled kind")
        found = resolve(table.check, f"{key}.check", folder, ())
        if not (isinstance(found, type) and issubclass(found, Check)):
            raise ConfigError(f"{key}.check: {brief(table.check)} is no subclass of monitor.Check")
        makers.append(functools.partial(_make, found, kind, table.parameters))
        try:
            check = makers[-1]()
        except Exception as error:
            raise ConfigError(f"{key}: cannot be built: {describe(error)}") from error
        if problem := _problem(check, reserved):
            raise ConfigError(f"{key}: {problem}")
    return tuple(makers)


def try_own_checks(config: Config) -> None:
    if config.own_checks:
        [(key, count)] = Counter(record_keys(config)).most_common(1)
        if count > 1:
            raise ConfigError(
                f"checks: the key '{key}' is in the records already; rename the index"
            )


def _make(check_class: type[Check], kind: str, parameters: dict[str, Any]) -> Check:
    check = check_class(**parameters)
    check.kind = kind
    return check


def _problem(check: Check, reserved: Sequence[str]) -> str | None:
    for member in ("gauges", "labels"):
        if getattr(check, member) is not getattr(Check, member):
            return f"{member} is a name that monitor.Check uses; rename yours"
    for member in ("signals", "saved", "learnt"):
        names = getattr(check, member)
        if not isinstance(names, list | tuple) or not all(isinstance(each, str) for each in names):
            return f"{member} must be a list of names"
    for name in set(check.signals) & set(reserved) - {"airborne"}:
        return f"signals: '{name}' is no signal; the time is sample.t"
    indices = check.indices
    if not isinstance(indices, list | tuple) or not all(isinstance(i, Index) for i in indices):
        return "indices must be a list of monitor.Index"
    for index in indices:
        if not _NAME.fullmatch(index.key):
            return f"indices: {brief(index.key)} must be letters, digits and _"
    if indices and indices is type(check).indices:
        return "make the indices in __init__, or all vehicles would share them"
    try:
        save(check)
    except (AttributeError, TypeError) as error:
        return f"saved: {error}"
    if type(check).assess is Check.assess:
        return "it has no method `assess`, so it could never find anything"
    return None
