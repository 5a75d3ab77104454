"""The sample in hand, and how a mapping from a user becomes it."""

import math
import numbers
import struct
from collections.abc import Iterable, Mapping
from typing import Any

from monitor.core.clock import follow_pace
from monitor.core.numerics import ABSENT, usable
from monitor.errors import SampleError, brief

# Seconds: far beyond any clock, and below today's Unix time in milliseconds.
LATEST_TIME = 1e12


def plain(text: str) -> str:
    """Compiled code holds only `str` itself, and no subclass such as numpy's or an enum."""
    return str.__str__(text)


class Signal:
    """One number that samples may carry."""

    saved = ("latest", "given_at", "pace")

    def __init__(self, name: str) -> None:
        self.name = name
        self.is_strict = False  # whether anything but a number has the whole sample refused
        self.value = ABSENT  # in the sample in hand, where it may also be NaN for null
        self.is_given = False  # whether `value` is usable
        self.latest = math.nan  # the last usable value, which came at `given_at`
        self.given_at = math.nan
        self.pace = 0.0  # the usual seconds between its values, or 0 until there have been two

    def withhold(self) -> None:
        """Keep this sample's value from the filter."""
        self.value, self.is_given = ABSENT, False


class Label:
    """A text that samples or records may carry. It holds until another is given."""

    saved = ("text",)

    def __init__(self, name: str) -> None:
        self.name = name
        self.text: str | None = None


class Sample:
    """One object serves for all of a vehicle's samples, so a check must not keep it."""

    saved = ("by_name", "labels", "is_working")

    def __init__(self) -> None:
        self.t = math.nan  # seconds
        self.dt = 0.0  # seconds since the sample before, or 0 after a break
        self.pace = 0.0  # the usual seconds between samples
        self.follows_break = False  # it is the first, or follows a gap or a reset of the clock
        self.follows_clock_reset = False
        self.is_working = False  # the plant is at work, and so to be graded
        self.signals: list[Signal] = []
        self.by_name: dict[str, Signal] = {}
        self.labels: dict[str, Label] = {}

    def get(self, name: str) -> float | None:
        """A signal's value, or None if this sample has no usable one."""
        signal = self.by_name.get(name)
        if signal is None:
            raise LookupError(f"{brief(name)} is not among the check's `signals`")
        return float(signal.value) if signal.is_given else None

    def claim(self, names: Iterable[str], strict: bool = False) -> list[Signal]:
        """Have these signals read from every sample, and give the objects that will hold them."""
        claimed = []
        for name in map(plain, names):
            signal = self.by_name.get(name)
            if signal is None:
                signal = self.by_name[name] = Signal(name)
                self.signals.append(signal)
            signal.is_strict = signal.is_strict or strict
            claimed.append(signal)
        return claimed

    def claim_label(self, name: str) -> Label:
        return self.labels.setdefault(name, Label(name))

    def clear(self) -> None:
        for signal in self.signals:
            signal.value = ABSENT

    def read(self, given: Any) -> None:
        """Take the time and the signals of a mapping. Raises `SampleError` if it is malformed."""
        if type(given) is not dict or not self._read_plain(given):
            self._read_plain(self._checked(given))

    def read_labels(self, given: Any) -> None:
        for name, label in self.labels.items():
            text = given.get(name)
            if isinstance(text, str) and text != label.text:
                label.text = plain(text)

    def keep_new_values(self, shares_time: bool) -> bool:
        """Samples may share a time if they bring different signals. False if this brings none."""
        any_new = not shares_time
        for signal in self.signals:
            if shares_time and signal.given_at == self.t:
                signal.value = ABSENT
            signal.is_given = signal.value != ABSENT and usable(signal.value)
            if signal.is_given:
                if self.t > signal.given_at:
                    signal.pace = follow_pace(signal.pace, self.t - signal.given_at)
                signal.latest, signal.given_at, any_new = signal.value, self.t, True
        return any_new

    def _read_plain(self, given: dict[Any, Any]) -> bool:
        """The quick way, for what JSON gives. False if the sample needs a closer look."""
        t = given.get("t")
        if not (type(t) is float or type(t) is int) or not abs(t) < LATEST_TIME:
            return False
        self.t = float(t)
        self.clear()
        for name, value in given.items():
            signal = self.by_name.get(name)
            if signal is None:
                continue
            if type(value) is float:
                signal.value = value
            elif (type(value) is int or type(value) is bool) and abs(value) < 1e100:
                signal.value = float(value)
            else:
                return False
        return True

    def _checked(self, given: Any) -> dict[str, float]:
        if not isinstance(given, Mapping) and not (
            hasattr(given, "get") and hasattr(given, "keys")
        ):
            raise SampleError(f"a sample must be an object of signals, not {brief(given)}")
        if "t" not in given:
            raise SampleError("the sample has no 't'")
        values = {"t": _number("t", given["t"])}
        for signal in self.signals:
            if signal.name in given:
                try:
                    values[signal.name] = _number(signal.name, given[signal.name])
                except SampleError:
                    if signal.is_strict:
                        raise
        if not abs(values["t"]) < LATEST_TIME or isinstance(given["t"], bool):
            raise SampleError(f"'t' must be a time in seconds, not {brief(given['t'])}")
        return values


def _number(name: str, value: Any) -> float:
    if value is None:
        return math.nan
    try:
        return float(
            struct.unpack("d", struct.pack("d", value))[0]
        )  # unlike float(), takes no text
    except (struct.error, TypeError, ValueError, OverflowError):
        if isinstance(value, numbers.Real):  # an integer too large for a float
            return math.inf
    raise SampleError(f"'{name}' must be a number, not {brief(value)}")
