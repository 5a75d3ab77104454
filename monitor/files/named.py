"""Turns values under a file's own names, as in JSON or a long table, into a sample's signals."""

import functools
import math
from collections.abc import Mapping
from typing import Any

from monitor.config.load import Config
from monitor.errors import InputError, brief
from monitor.files.columns import (
    Heading,
    column_settings,
    find_columns,
    read_heading,
    text_keys,
)
from monitor.files.numbers import NotANumber
from monitor.files.quantities import QuantityReader
from monitor.io.source import Problems


class NamedValues:
    def __init__(self, config: Config, decimal: str, problems: Problems) -> None:
        self._config, self._decimal, self._problems = config, decimal, problems
        self._texts = text_keys(config)
        self.sources = functools.lru_cache(maxsize=1024)(self._sources)
        self._reader = functools.lru_cache(maxsize=1024)(self._new_reader)

    def _sources(self, names: tuple[str, ...]) -> dict[str, str]:
        """For each key of a sample that the names supply, its name."""
        found = find_columns([read_heading(name) for name in names], self._config)
        for key, indices in found.items():
            if len(indices) > 1:
                first, second = (brief(names[index]) for index in indices[:2])
                raise InputError(
                    f"{first} and {second} could both be '{key}'; set columns.{key}.name"
                )
        return {key: names[indices[0]] for key, indices in found.items()}

    def signals(self, line: int, values: Mapping[str, Any]) -> dict[str, Any]:
        """All but the time. What is neither a number nor text stays, for the monitor to name."""
        sample = {}
        for key, name in self.sources(tuple(values)).items():
            value = values[name]
            if key in self._texts:
                sample[key] = value
            elif key == "t" or value == "":
                continue
            elif isinstance(value, str):
                try:
                    sample[key] = self._reader(key, name).read(value.strip())
                except NotANumber:
                    fault = f"{brief(value)} in {brief(name)} is not a number; left out"
                    self._problems.report(line, fault)
            elif value in (math.inf, -math.inf):
                self._problems.report(line, f"{value} in {brief(name)} is not a number; left out")
            elif isinstance(value, int | float) and abs(value) < 1e300:
                sample[key] = self._reader(key, name).convert(value)
            else:
                sample[key] = value
        return sample

    def _new_reader(self, key: str, name: str) -> QuantityReader:
        heading: Heading = read_heading(name)
        column = column_settings(key, heading, self._config)
        return QuantityReader(key, heading, column, self._config, self._decimal)
