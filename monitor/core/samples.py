"""The sample in hand, and how a mapping from a user becomes it."""

import math
import numbers
import struct
from collections.abc import Iterable, Mapping
from typing import Any

from monitor.core.clock import next_period
from monitor.core.numerics import ABSENT, usable
from monitor.core.saving import fields
from monitor.errors import SampleError, brief

# Seconds: far beyond any clock, and below today's Unix time in milliseconds.
LATEST_TIME = 1e12
_PAUSE_PERIODS = 3.0  # sample periods; a longer interval is a pause


def plain(text: str) -> str:
    """Compiled code holds only `str` itself, and no subclass such as numpy's or an enum."""
    return str.__str__(text)


class Flag:
    """A truth value that one part of the pipeline sets, and others read."""

    saved = "is_set"

    def __init__(self) -> None:
        self.is_set = False


class Quantity:
    """As `Flag`, for a number, which is NaN until it is set."""

    saved = "value"

    def __init__(self) -> None:
        self.value = math.nan


class Signal:
    """One number that samples may carry."""

    saved = fields("latest", "given_at", pace="period")

    def __init__(self, name: str) -> None:
        self.name = name
        self.is_strict = False  # whether anything but a number has the whole sample refused
        self.value = ABSENT  # in the sample in hand, where it may also be NaN for null
        self.is_given = False  # whether `value` is usable
        self.latest = math.nan  # the last usable value, which came at `given_at`
        self.given_at = math.nan
        self.period = 0.0  # s between its values, or 0 until there have been two
        self.was_null = False  # when it was last mentioned
        self.arrival_flags: tuple[Flag, ...] = ()

    def withhold(self) -> None:
        """Keep this sample's value from the filter and the later checks."""
        self.value, self.is_given = ABSENT, False

    def invalidate(self) -> None:
        """As `withhold`, and for the earlier values too."""
        self.withhold()
        self.latest = self.given_at = math.nan


class Label:
    """A text that samples or records may carry. It holds until another is given."""

    saved = fields("text")

    def __init__(self, name: str) -> None:
        self.name = name
        self.text: str | None = None


class Sample:
    """One object serves for all of a vehicle's samples, so a check must not keep it."""

    saved = fields("by_name", "labels", "flags", "quantities", "is_working")

    def __init__(self) -> None:
        self.t = math.nan  # s
        self.dt = 0.0  # s since the sample before, or 0 after a break
        self.period = 0.0  # s; the recent mean of `dt`
        self.follows_break = False  # it is the first, or follows a gap or a reset of the clock
        self.follows_clock_reset = False
        self.resumes_work = False  # it follows a break, and is said to be at work on both sides
        self.follows_reboot = False  # it follows any other reset of the clock
        self.is_working = False  # the plant is at work, and so to be graded
        self.signals: list[Signal] = []
        self.by_name: dict[str, Signal] = {}
        self.labels: dict[str, Label] = {}
        self.flags: dict[str, Flag] = {}
        self.quantities: dict[str, Quantity] = {}
        # A sample mentions few of the signals. They are the first `_count` of this list.
        self._mentioned: list[Signal] = []
        self._count = 0

    def get(self, name: str) -> float | None:
        """A signal's value, or None if this sample has no usable one."""
        signal = self.by_name.get(name)
        if signal is None:
            raise LookupError(f"{brief(name)} is not among the check's `signals`")
        return float(signal.value) if signal.is_given else None

    def unpaused_dt(self) -> float:
        """`dt`, less a pause of the whole stream, which counts against no one signal."""
        return min(self.dt, _PAUSE_PERIODS * self.period)

    def claim(self, names: Iterable[str], strict: bool = False) -> list[Signal]:
        """Have these signals read from every sample, and give the objects that will hold them."""
        claimed = []
        for name in map(plain, names):
            signal = self.by_name.get(name)
            if signal is None:
                signal = self.by_name[name] = Signal(name)
                self.signals.append(signal)
                self._mentioned.append(signal)
            signal.is_strict = signal.is_strict or strict
            claimed.append(signal)
        return claimed

    def claim_label(self, name: str) -> Label:
        return self.labels.setdefault(name, Label(name))

    def flag(self, name: str) -> Flag:
        """A derived signal, through which one check tells others what it has found."""
        return self.flags.setdefault(name, Flag())

    def quantity(self, name: str) -> Quantity:
        """As `flag`, for a number."""
        return self.quantities.setdefault(name, Quantity())

    def arrival_flag(self, signals: Iterable[Signal]) -> Flag:
        """A flag that is set when one of them has a value, or turns null. Its owner clears it."""
        flag = Flag()
        for signal in signals:
            signal.arrival_flags += (flag,)
        return flag

    def begin(self, t: float) -> None:
        """Start the next sample, with no signals yet."""
        for i in range(self._count):
            self._mentioned[i].withhold()
        self.t, self._count = t, 0

    def put(self, signal: Signal, value: float) -> None:
        if value != ABSENT:
            if signal.value == ABSENT:
                self._mentioned[self._count] = signal
                self._count += 1
            signal.value = value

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
        for i in range(self._count):
            signal = self._mentioned[i]
            if shares_time and signal.given_at == self.t:
                signal.value = ABSENT
                continue
            signal.is_given = usable(signal.value)
            if signal.is_given or not signal.was_null:  # a slow column is mostly NaN
                for flag in signal.arrival_flags:
                    flag.is_set = True
            signal.was_null = not signal.is_given
            if signal.is_given:
                if self.t > signal.given_at:
                    signal.period = next_period(signal.period, self.t - signal.given_at)
                signal.latest, signal.given_at, any_new = signal.value, self.t, True
        return any_new

    def _read_plain(self, given: dict[Any, Any]) -> bool:
        """The quick way, for what JSON gives. False if the sample needs a closer look."""
        t = given.get("t")
        if not (type(t) is float or type(t) is int) or not -LATEST_TIME < t < LATEST_TIME:
            return False
        self.begin(float(t))
        for name, value in given.items():
            signal = self.by_name.get(name)
            if signal is None:
                continue
            if type(value) is float:
                self.put(signal, value)
            elif (type(value) is int or type(value) is bool) and abs(value) < 1e100:
                self.put(signal, float(value))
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
        # Unlike float(), this takes no text.
        return float(struct.unpack("d", struct.pack("d", value))[0])
    except (struct.error, TypeError, ValueError, OverflowError):
        if isinstance(value, numbers.Real):  # an integer too large for a float
            return math.inf
    raise SampleError(f"'{name}' must be a number, not {brief(value)}")
