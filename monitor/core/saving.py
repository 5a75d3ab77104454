"""Saves and restores running state by named fields.

An object takes part by naming its changing attributes in `saved`. Each may be a number, a text, a
flag, None, an enum, an array, another such object, or a list, tuple, set, deque or dict of those.
"""

from collections import deque
from collections.abc import Iterable
from enum import Enum
from typing import Any

import numpy as np


def save(part: Any) -> Any:
    """The state of `part` as plain data."""
    kind = type(part)
    if kind is float or kind is bool or kind is int or kind is str or part is None:
        return part
    if (names := getattr(part, "saved", None)) is not None:
        return {name: save(getattr(part, name)) for name in names}
    if isinstance(part, dict):
        return {key: save(value) for key, value in part.items()}
    if isinstance(part, (list, tuple, set, deque)):
        return [save(item) for item in part]
    if isinstance(part, Enum):
        return part.value
    if not hasattr(part, "shape"):
        raise TypeError(f"a {kind.__name__} cannot be saved")
    return np.asarray(part).tolist()


def restore(part: Any, state: dict[str, Any], names: Iterable[str] | None = None) -> None:
    """Put back what `save` gave. A field that either side lacks is passed over."""
    for name in part.saved if names is None else names:
        if name in state:
            current = getattr(part, name)
            if (value := _restored(current, state[name])) is not current:
                setattr(part, name, value)


def _restored(current: Any, value: Any) -> Any:
    """Objects, arrays and what holds objects are filled in place, since others refer to them."""
    if hasattr(current, "saved"):
        restore(current, value)
    elif isinstance(current, dict) and current == value:
        pass
    elif isinstance(current, dict) and _holds_parts(current.values()):
        for key in current.keys() & value.keys():
            restore(current[key], value[key])
    elif isinstance(current, list) and _holds_parts(current):
        for item, state in zip(current, value, strict=False):
            restore(item, state)
    elif getattr(current, "ndim", 0):
        if np.shape(value) == tuple(current.shape):
            np.asarray(current)[...] = value
    elif isinstance(current, deque):
        return deque(value, current.maxlen)
    elif isinstance(current, (tuple, set, Enum)) and value is not None:
        return type(current)(value)
    else:
        return value
    return current


def _holds_parts(items: Iterable[Any]) -> bool:
    return hasattr(next(iter(items), None), "saved")
