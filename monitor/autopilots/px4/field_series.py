"""Reads the `Field` and `Parameter` sources of PX4's table from a log, a column at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.autopilots.instances import Chosen
from monitor.autopilots.px4.topics import Series, Topic, Topics, each_second
from monitor.autopilots.table import Column, Context, Field, Instance
from monitor.core.numerics import ABSENT, Array
from monitor.io.source import Problems


def field_series(
    column: Column, topics: Topics, context: Context, problems: Problems
) -> tuple[list[Series], list[Series]]:
    """The series that are `timed`, and the others."""
    timed: list[Series] = []
    slow: list[Series] = []
    instances: dict[tuple[str, Instance | None], Chosen] = {}
    missing: dict[str, KeyError] = {}  # the first required field that each topic lacks
    logged = {each for each in column.replacements() if _has(topics, each)}
    for inputs, source in column.fields(logged):
        for name in source.messages.split():
            if (choice := (name, source.instance)) not in instances:
                instances[choice] = list(_select(name, source.instance, topics, context))
            for number, topic in instances[choice]:
                key_of = source.instance.key if source.instance else str.format
                named = {key_of(key, number): names for key, names in inputs.items()}
                try:
                    (timed if source.timed else slow).extend(_series(source, named, topic, context))
                except KeyError as error:
                    if source.required:
                        missing.setdefault(name, error)
    for error_text in map(str, missing.values()):
        problems.report(0, f"the log lacks the field {error_text}; the rest is replayed")
    if values := column.from_parameters(context.parameters, context.packs):
        slow.append(each_second(topics["vehicle_attitude"][0]["timestamp"], values))
    return timed, slow


def _has(topics: Topics, path: str) -> bool:
    name, _, field = path.partition(".")
    return any(not field or field in each for each in topics.get(name, ()))


def _select(name: str, instance: Instance | None, topics: Topics, context: Context) -> Chosen:
    if instance:
        return instance.select(name, topics, context)
    return [(0, each) for each in topics.get(name, [])[:1]]


def _series(
    source: Field, inputs: dict[str, list[str]], topic: Topic, context: Context
) -> list[Series]:
    """One series, or none if it would be empty. Raises `KeyError` if it has no field to read."""
    times = topic["timestamp"]
    is_wanted = source.when(topic, context) if source.when else True
    if not source.required:
        inputs = {key: names for key, names in inputs.items() if topic.keys() >= set(names)}
    if not inputs:
        return []
    table = np.column_stack([_values(source, names, topic) for names in inputs.values()])
    table = np.where(np.reshape(is_wanted, (-1, 1)), table, ABSENT)
    if source.timed:  # its sample exists in any case, so it is NaN there
        return [Series(times, tuple(inputs), np.where(table == ABSENT, np.nan, table))]
    if (table == ABSENT).all():
        return []
    if source.constant:
        return [each_second(times, dict(zip(inputs, table[0], strict=True)))]
    return [Series(times, tuple(inputs), table)]


def _values(source: Field, names: list[str], topic: Topic) -> Array:
    columns = [topic[name] for name in names]
    raw: NDArray[Any] = source.convert(*columns) if source.convert else columns[0]
    raw = np.broadcast_to(np.median(raw) if source.constant else raw, len(columns[0]))
    values = raw
    if (source.scale, source.divisor) != (1, 1):
        values = raw * float(source.scale) / source.divisor
    is_known = ~np.isin(raw, source.unknown) if source.unknown else np.True_
    if source.valid:
        is_known = is_known & (values >= source.valid[0]) & (values <= source.valid[1])
    return np.where(is_known, values.astype(float), ABSENT)  # which a log's float32 cannot hold
