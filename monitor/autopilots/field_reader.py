"""Reads a table's `Field` sources from one DataFlash record or MAVLink message at a time."""

from collections.abc import Callable, Container
from operator import itemgetter
from typing import Any

from monitor.autopilots.table import Column, Context, Field, Fields, Instance

_Getter = Callable[[Fields], Any]  # gives None for a value that is unknown
_Entry = tuple[str, _Getter, Field]  # a signal, how to get its value, and its source


class FieldReader:
    def __init__(self, column: Column, context: Context, logged: Container[str] = ()) -> None:
        self.pending: dict[str, Any] = {}  # the values that join the next sample
        self._context = context
        groups: dict[str, dict[Instance | None, list[_Entry]]] = {}
        for inputs, source in column.fields(logged):
            entries = [
                (key, _getter(source, each, context), source) for key, each in inputs.items()
            ]
            for name in source.messages.split():
                groups.setdefault(name, {}).setdefault(source.instance, []).extend(entries)
        self._groups = {name: list(each.items()) for name, each in groups.items()}

    def read(self, name: str, message: Fields) -> dict[str, Any]:
        """Gives the `timed` values, and adds the rest to `pending`.

        Raises `KeyError` if the message lacks a `required` field.
        """
        timed: dict[str, Any] = {}
        for instance, entries in self._groups.get(name, ()):
            chosen = instance.select(name, message, self._context) if instance else ((0, message),)
            for number, fields in chosen:
                for key, get, source in entries:
                    try:
                        value = get(fields)
                    except KeyError:
                        if source.required:
                            raise
                        continue
                    if value is not None:
                        values = timed if source.timed else self.pending
                        values[instance.key(key, number) if instance and number else key] = value
        return timed

    def take_pending(self) -> dict[str, Any]:
        taken, self.pending = self.pending, {}
        return taken


def _getter(source: Field, names: list[str], context: Context) -> _Getter:
    raw, convert, when = itemgetter(*names), source.convert, source.when
    scale, divisor, unknown, valid = source.scale, source.divisor, source.unknown, source.valid
    is_scaled, has_several = (scale, divisor) != (1, 1), len(names) > 1
    if not (convert or when or is_scaled or unknown or valid):
        return raw

    def get(fields: Fields) -> Any:
        if when and not when(fields, context):
            return None
        value: Any = raw(fields)
        if convert:
            value = convert(*value) if has_several else convert(value)
        if value is None or value in unknown:
            return None
        if is_scaled:
            value = value * scale / divisor
        return value if not valid or valid[0] <= value <= valid[1] else None

    return get
