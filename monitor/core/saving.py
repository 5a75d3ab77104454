"""Saves and restores running state, as plain data under fixed keys.

An object takes part by listing its changing attributes in `saved`. Each may be a number, a text, a
flag, None, an enum, an array, another such object, or a list, tuple, set, deque or dict of those.
`saved` is one of:

- a mapping from each key of a checkpoint to the attribute that holds it, made by `fields`;
- a sequence of attributes, which are their own keys, as in a user's check;
- the name of one attribute, whose value then stands for the whole object.

Users keep checkpoints, so a key never changes. To rename an attribute, point its key at the new
name. An object's `moved` maps each key that is no longer written to the keys that replace it,
and its `dropped` names those that nothing needs any more.
"""

import functools
from collections import deque
from collections.abc import Iterable
from enum import Enum
from typing import Any

import numpy as np

# A dict with this key stands for a container that plain data lacks, and the key's value says which.
_TAG = "$type"


def fields(*keys: str, **attributes: str) -> dict[str, str]:
    """A value for `saved`. A key whose attribute has another name is given as `key="a.path"`."""
    return {key: key for key in keys} | attributes


def save(part: Any) -> Any:
    """The state of `part` as plain data."""
    kind = type(part)
    if kind is float or kind is bool or kind is int or kind is str or part is None:
        return part
    if (saved := getattr(part, "saved", None)) is not None:
        if type(saved) is str:
            return save(getattr(part, saved))
        return {key: save(_get(part, path)) for key, path in _by_key(saved).items()}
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


def restore(part: Any, state: Any, keys: Iterable[str] | None = None) -> list[str]:
    """Put back what `save` gave, or only its `keys`. An attribute that it lacks stays as it is.

    Returns the path of each key of `state` that nothing takes, so that the caller can report it.
    """
    if type(part.saved) is str:
        setattr(part, part.saved, state)
        return []
    paths, unknown = _by_key(part.saved), []
    if type(moved := getattr(part, "moved", None)) is dict:
        state = _with_moved_keys(part, state, moved)
    for key in state if keys is None else filter(state.__contains__, keys):
        if key not in paths:
            unknown += [] if key in _dropped(part) else [key]
            continue
        owner, _, name = paths[key].rpartition(".")
        holder = _get(part, owner) if owner else part
        current = getattr(holder, name)
        if (value := _restored(current, state[key], key, unknown)) is not current:
            setattr(holder, name, value)
    return unknown


def _dropped(part: Any) -> tuple[str, ...]:
    """A user's check may have an attribute of this name for something else."""
    return keys if type(keys := getattr(part, "dropped", None)) is tuple else ()


def _by_key(saved: Any) -> dict[str, str]:
    return saved if type(saved) is dict else fields(*saved)


def _get(part: Any, path: str) -> Any:
    if "." in path:
        return functools.reduce(getattr, path.split("."), part)
    return getattr(part, path)


def _with_moved_keys(part: Any, state: dict[str, Any], moved: dict[str, Any]) -> dict[str, Any]:
    """Each new place is a key of `part` that holds a dict of parts, one of those, and its key."""
    state = dict(state)
    for old in moved.keys() & state.keys():
        (key, name, inner), value = moved[old], state.pop(old)
        if name in _get(part, part.saved[key]):
            state.setdefault(key, {}).setdefault(name, {})[inner] = value
    return state


def _restored(current: Any, state: Any, key: str, unknown: list[str]) -> Any:
    """Objects, arrays and what holds objects are filled in place, since others refer to them."""
    if hasattr(current, "saved"):
        unknown += [f"{key}.{each}" for each in restore(current, state)]
        return current
    if isinstance(current, dict) and _holds_parts(current.values()):
        for name in state:
            if name in current:
                _restored(current[name], state[name], f"{key}.{name}", unknown)
            else:
                unknown.append(f"{key}.{name}")
        return current
    if isinstance(current, (list, tuple)) and _holds_parts(current):
        items = state if isinstance(state, list) else state["items"]
        for item, item_state in zip(current, items, strict=False):
            _restored(item, item_state, key, unknown)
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
