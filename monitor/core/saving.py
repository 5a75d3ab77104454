"""Saves and restores running state by named fields.

An object takes part by naming its changing attributes in `saved`. Each may be a number, a text, a
flag, None, an enum, an array, another such object, or a list, tuple, set, deque or dict of those.
"""

from collections import deque
from collections.abc import Iterable
from enum import Enum
from typing import Any

import numpy as np

# A dict with this key stands for a container that plain data lacks, and the key's value says which.
_TAG = "$type"


def save(part: Any) -> Any:
    """The state of `part` as plain data."""
    kind = type(part)
    if kind is float or kind is bool or kind is int or kind is str or part is None:
        return part
    if (names := getattr(part, "saved", None)) is not None:
        return {name: save(getattr(part, name)) for name in names}
    if isinstance(part, dict):
        return {_save_key(key): save(value) for key, value in part.items()}
    if isinstance(part, list):
        return [save(item) for item in part]
    if isinstance(part, Enum):
        return part.value
    if isinstance(part, np.ndarray):
        items = part.ravel().tolist()
        return {_TAG: "array", "items": items, "dtype": part.dtype.str, "shape": list(part.shape)}
    if isinstance(part, deque):
        return {_TAG: "deque", "items": [save(item) for item in part], "most": part.maxlen}
    if isinstance(part, (tuple, set)):
        tag = "tuple" if isinstance(part, tuple) else "set"
        return {_TAG: tag, "items": [save(item) for item in part]}
    if not hasattr(part, "shape"):
        raise TypeError(f"a {kind.__name__} cannot be saved")
    return np.asarray(part).tolist()  # numpy's scalars, and the arrays of compiled code


def _save_key(key: Any) -> Any:
    return tuple([_save_key(each) for each in key]) if isinstance(key, tuple) else save(key)


def restore(part: Any, state: dict[str, Any], names: Iterable[str] | None = None) -> None:
    """Put back what `save` gave. A field that either side lacks is passed over."""
    for name in part.saved if names is None else names:
        if name in state:
            current = getattr(part, name)
            if (value := _restored(current, state[name])) is not current:
                setattr(part, name, value)


def _restored(current: Any, state: Any) -> Any:
    """Objects, arrays and what holds objects are filled in place, since others refer to them."""
    if hasattr(current, "saved"):
        restore(current, state)
        return current
    if isinstance(current, dict) and _holds_parts(current.values()):
        for key in current.keys() & state.keys():
            restore(current[key], state[key])
        return current
    if isinstance(current, (list, tuple)) and _holds_parts(current):
        items = state if isinstance(state, list) else state["items"]
        for item, item_state in zip(current, items, strict=False):
            restore(item, item_state)
        return current
    value = _value(state)
    if getattr(current, "ndim", 0) and value is not None:
        if np.shape(value) != tuple(current.shape):
            has_grown = isinstance(current, np.ndarray) and isinstance(value, np.ndarray)
            return value if has_grown else current
        np.asarray(current)[...] = value
        return current
    if isinstance(current, list) and isinstance(value, list):
        current[:] = value
        return current
    if isinstance(current, dict) and isinstance(value, dict):  # it may be a Counter, say
        current.clear()
        dict.update(current, value)
        return current
    return type(current)(value) if isinstance(current, Enum) and value is not None else value


def _value(state: Any) -> Any:
    if isinstance(state, list):
        return [_value(item) for item in state]
    if not isinstance(state, dict):
        return state
    if _TAG not in state:
        return {key: _value(item) for key, item in state.items()}
    tag, items = state[_TAG], _value(state["items"])
    if tag == "array":
        return np.array(items, state["dtype"]).reshape(state["shape"])
    if tag == "deque":
        return deque(items, state["most"])
    return tuple(items) if tag == "tuple" else set(items)


def _holds_parts(items: Iterable[Any]) -> bool:
    return hasattr(next(iter(items), None), "saved")
