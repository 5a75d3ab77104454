"""A monitor whose running state can be saved, and taken up again by another process."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec import Struct

from monitor.config.load import Config
from monitor.core.monitor import Monitor
from monitor.core.numerics import Rows
from monitor.core.records import Record

# Large, and either fixed by the configuration or worked out anew before each use.
_NOT_STATE = {
    *("R", "floored_R", "P0", "curve", "layouts"),
    *("rungs", "start_tails", "end_tails"),
}
_LEARNT_OF_THE_ROTORS = "tracker.rotors."


class SavedState(Struct):
    arrays: bytes
    frame: str | None = None


class ArrayLayout(Struct):
    name: str
    shape: tuple[int, ...]
    kind: str | list[tuple[str, str]]  # a numpy type, or named fields

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.kind)


class StateLayout(Struct):
    """How to read saved states, by name, so that a later release can still do it."""

    plant: list[str]
    grading: list[str]
    arrays: list[ArrayLayout]
    # Values that are as in a new monitor came from the configuration, and are not restored.
    new: bytes

    def unpack(self, packed: bytes) -> dict[str, Rows]:
        """Raises `ValueError` if it does not fit."""
        arrays, start = {}, 0
        for each in self.arrays:
            flat = np.frombuffer(packed, each.dtype, int(np.prod(each.shape)), start)
            arrays[each.name], start = flat.reshape(each.shape), start + flat.nbytes
        return arrays


class ResumableMonitor(Monitor):
    @property
    def frame(self) -> str | None:
        """The last that a sample named."""
        return self._frame

    def update_packed(self, rows: list[bytes]) -> list[Record]:
        return self._process(rows)

    def save(self) -> SavedState:
        return SavedState(b"".join(each.tobytes() for each in self._arrays.values()), self._frame)

    def resume(self, saved: SavedState, layout: StateLayout, own: StateLayout) -> None:
        """A state of the same plant. Under other variables or timing, only the rotors' part."""
        if self._follows_frame and saved.frame is not None:
            self._change_frame(saved.frame)
        then, new = layout.unpack(saved.arrays), layout.unpack(layout.new)
        for name, array in self._arrays.items():
            wanted = layout.grading == own.grading or name.startswith(_LEARNT_OF_THE_ROTORS)
            if wanted and name in then and then[name].shape == array.shape:
                _copy_changes(then[name], new[name], array)

    @functools.cached_property
    def _arrays(self) -> dict[str, Rows]:
        parts = {"tracker": self._pipeline.tracker, "assessor": self._pipeline.assessor}
        return dict(item for name, part in parts.items() for item in _walk(name, part))


def state_layout(config: Config) -> StateLayout:
    monitor, model, timing = ResumableMonitor(config), config.model, config.settings.evaluation
    arrays = [
        ArrayLayout(name, each.shape, _fields(each) if each.dtype.names else each.dtype.str)
        for name, each in monitor._arrays.items()
    ]
    return StateLayout(
        plant=[*model.states, "/", *model.outputs, "/", *model.inputs],
        grading=[*config.variables, *map(str, (config.rotors, timing.period, timing.window))],
        arrays=arrays,
        new=monitor.save().arrays,
    )


def _fields(array: Rows) -> list[tuple[str, str]]:
    return [(name, array.dtype[name].str) for name in array.dtype.names or ()]


def _walk(name: str, part: Any) -> Iterator[tuple[str, Rows]]:
    if isinstance(part, np.ndarray):
        yield name, part
        return
    members = ("x", "P") if name.endswith(".ekf") else getattr(part, "_fields", ())
    for member in members:
        if member not in _NOT_STATE:
            yield from _walk(f"{name}.{member}", getattr(part, member))


def _copy_changes(then: Rows, new: Rows, target: Rows) -> None:
    if target.dtype.names:
        for field in set(target.dtype.names) & set(then.dtype.names or ()):
            _copy_changes(then[field], new[field], target[field])
    elif not then.dtype.names:
        changed = (then != new) & ((then == then) | (new == new))
        if changed.any():
            target[changed] = then[changed]
