"""A flight as a table, and the ways to spoil it as links, clocks and sensors do."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from monitor.config.assemble import assemble
from monitor.config.load import load_config
from monitor.core.causes import findings_of
from monitor.core.numerics import ABSENT

ALARMS = ("warning", "critical")
MOTORS = tuple(f"motor{number}" for number in range(1, 13))
# The signals that one message carries, and that a link therefore loses or delays together.
STREAMS = {
    "attitude": ("roll", "pitch", "yaw"),
    "rates": ("p", "q", "r"),
    "setpoints": ("roll_sp", "pitch_sp", "yaw_sp"),
    "height": ("z", "vz"),
    "height setpoint": ("z_sp",),
    "accelerations": ("ax", "ay", "az"),
    "motors": MOTORS,
    "position": ("x", "y"),
    "position setpoint": ("x_sp", "y_sp"),
    "ratios": ("compass_ratio", "velocity_ratio", "position_ratio", "height_ratio"),
    "vibration": ("vibration", "clipped"),
    "voltage": ("voltage",),
    "current": ("current",),
    "heartbeat": ("airborne",),
    "link": ("radio_lost", "failsafe"),
}
MAY_REST = ("setpoints", "height setpoint", "position setpoint", "heartbeat", "link")


@dataclass(frozen=True)
class Flight:
    """`rows` has a column for each of `keys`, and a last one that says which `texts` hold."""

    keys: list
    rows: np.ndarray
    texts: list

    @classmethod
    def of(cls, samples):
        numbers = {key for each in samples for key in each if not isinstance(each[key], str)}
        keys, texts = ["t", *sorted(numbers - {"t"})], [{}]
        columns = {key: i for i, key in enumerate(keys)}
        rows = np.full((len(samples), len(keys) + 1), ABSENT)
        for row, sample in zip(rows, samples, strict=True):
            for key in sample.keys() & columns.keys():
                row[columns[key]] = np.nan if sample[key] is None else sample[key]
            held = texts[-1] | {key: sample[key] for key in ("frame", "mode") if key in sample}
            texts += [held] if held != texts[-1] else []
            row[-1] = len(texts) - 1
        return cls(keys, rows, texts)

    @property
    def t(self):
        return self.rows[:, 0]

    def columns(self, names):
        return [self.keys.index(name) for name in names if name in self.keys]

    def series(self, name):
        """The times and values of one signal."""
        values = self.rows[:, self.keys.index(name)] if name in self.keys else self.t * 0 + ABSENT
        return self.t[values != ABSENT], values[values != ABSENT]

    def with_rows(self, rows):
        return replace(self, rows=rows)

    def between(self, start=-np.inf, end=np.inf):
        return self.with_rows(self.rows[(start <= self.t) & (self.t < end)])

    def records(self, config=None, *checks):
        pipeline = assemble(config or load_config("multirotor"), "default", *checks)
        cuts = [0, *np.flatnonzero(np.diff(self.rows[:, -1])) + 1, len(self.rows)]
        return [
            record
            for part in (self.rows[start:end] for start, end in itertools.pairwise(cuts))
            for record in pipeline.update_table(
                self.keys, part[:, :-1], self.texts[int(part[0, -1])]
            )
        ]


def thinned(flight, hertz, random, in_step=False):
    """Each stream comes `hertz` times a second: at a phase of its own, or all in one sample."""
    rows, phases = flight.rows.copy(), dict.fromkeys(flight.keys, random.random())
    for names in () if in_step else STREAMS.values():
        phases |= dict.fromkeys(names, random.random())
    for column, key in enumerate(flight.keys[1:], 1):
        slots = np.floor(flight.t * hertz + phases[key])
        given = np.flatnonzero(flight.rows[:, column] != ABSENT)
        last = given[np.diff(slots[given], append=np.inf) != 0]
        rows[:, column] = ABSENT
        ends = np.flatnonzero(np.diff(slots, append=np.inf) != 0)
        rows[ends[np.searchsorted(ends, last)] if in_step else last, column] = flight.rows[
            last, column
        ]
    return flight.with_rows(rows[(rows[:, 1:-1] != ABSENT).any(axis=1)])


def jittered(flight, seconds, random):
    """Each sample is stamped up to `seconds` late, as by a receiver's clock, and stays in order."""
    rows = flight.rows.copy()
    for part in np.split(rows, np.flatnonzero(np.diff(flight.t) < 0) + 1):
        part[:, 0] = np.sort(part[:, 0] + random.uniform(0, seconds, len(part)))
    return flight.with_rows(rows)


def lossy(flight, share, random, burst=0.0):
    """A `share` of the samples is lost: each by itself, or in bursts of `burst` seconds."""
    slots = np.floor(flight.t / burst) if burst else np.arange(len(flight.t))
    _, slot_of = np.unique(slots, return_inverse=True)
    return flight.with_rows(flight.rows[random.random(slot_of.max() + 1)[slot_of] >= share])


def doubled(flight, share, random):
    """A `share` of the samples comes twice, as MQTT allows."""
    return flight.with_rows(np.repeat(flight.rows, 1 + (random.random(len(flight.t)) < share), 0))


def resent(flight, at, seconds):
    """The `seconds` before `at` come again, as after a reconnection."""
    end = np.argmax(flight.t >= at)
    start = np.flatnonzero(flight.t[:end] < at - seconds).max(initial=0)
    return flight.with_rows(np.vstack([flight.rows[:end], flight.rows[start:]]))


def stepped(flight, at, seconds, count=None):
    """The clock steps by `seconds` at `at`: for good, or for `count` samples."""
    rows, first = flight.rows.copy(), np.argmax(flight.t >= at)
    rows[first:][:count, 0] += seconds
    return flight.with_rows(rows)


def with_stray(flight, at, key, value):
    """One sample has a key, or a text, that the others do not."""
    first = np.argmax(flight.t >= at)
    if isinstance(value, str):
        rows, texts = flight.rows.copy(), flight.texts[int(flight.rows[first, -1])]
        rows[first, -1] = len(flight.texts)
        return Flight(flight.keys, rows, [*flight.texts, texts | {key: value}])
    rows = np.insert(flight.rows, len(flight.keys), ABSENT, axis=1)
    rows[first, -2] = value
    return Flight([*flight.keys, key], rows, flight.texts)


def stopped(flight, at, names):
    rows = flight.rows.copy()
    rows[np.ix_(flight.t >= at, flight.columns(names))] = ABSENT
    return flight.with_rows(rows)


def frozen(flight, at, names):
    """They go on coming, with the values that they had at `at`."""
    rows = flight.rows.copy()
    for column in flight.columns(names):
        later = np.flatnonzero((flight.t >= at) & (rows[:, column] != ABSENT))
        rows[later, column] = rows[later[:1], column]
    return flight.with_rows(rows)


def thinnings(flight, random):
    """Each name, with the flight as a slow link would give it."""
    for hertz in (1, 2):
        yield f"{hertz} Hz", thinned(flight, hertz, random)
        yield f"{hertz} Hz, in step", thinned(flight, hertz, random, in_step=True)


def link_faults(flight, random):
    yield "jitter of 50 ms", jittered(flight, 0.05, random)
    yield "30 % lost", lossy(flight, 0.3, random)
    yield "15 % lost, 1.5 s at a time", lossy(flight, 0.15, random, burst=1.5)
    yield "20 % sent twice", doubled(flight, 0.2, random)


def glitches(flight, at):
    yield "one time far ahead", stepped(flight, at, 1000, count=1)
    yield "one time 5 s ahead", stepped(flight, at, 5, count=1)
    yield "the clock steps back 5 s", stepped(flight, at, -5)
    yield "the clock steps on 30 s", stepped(flight, at, 30)
    yield "5 s sent again", resent(flight, at, 5)
    yield "a stray motor", with_stray(flight, at, "motor11", 0.5)
    yield "a wrong frame", with_stray(flight, at, "frame", "octo-plus")


def stream_faults(flight, at):
    for name, signals in STREAMS.items():
        if flight.columns(signals):
            yield f"{name} stopped", stopped(flight, at, signals)
            if name not in MAY_REST:
                yield f"{name} frozen", frozen(flight, at, signals)


def airborne_span(flight):
    times, flags = flight.series("airborne")
    return times[flags > 0][[0, -1]]


def alarms_beyond_the_data(records, allowed=""):
    """The records with an alarm that is about the aircraft, and not of a kind that is `allowed`."""
    return [
        record
        for record in records
        if record["status"] in ALARMS
        and any(
            status in ALARMS and not text.endswith("data stopped")
            for kind, (status, text) in findings_of(record).items()
            if kind not in ("data", "sensor", *allowed.split(","))
        )
    ]


def oks_after_diagnosis(records, kind, start):
    """The records that are ok after the first from `start` on that has an alarm of `kind`."""
    later = itertools.dropwhile(lambda each: each["t"] < start, records)
    later = itertools.dropwhile(lambda each: not is_alarm(each, kind), later)
    return [each for each in later if each["status"] == "ok"]


def is_alarm(record, kind):
    return record["status"] in ALARMS and kind in ("any", *record["cause_kinds"].split(","))


def _curve(flight):
    """Motor commands, and the thrust that each gives."""
    low, high, expo = (
        np.append(default, flight.series(key)[1])[-1]
        for key, default in (("spin_min", 0.0), ("spin_max", 1.0), ("thrust_expo", 0.65))
    )
    drives = np.linspace(0, 1, 1001)
    return low + (high - low) * drives, drives * (1 - expo + expo * drives)


def grafted(flight, rotor, effectiveness, onset, seconds=0.0):
    """A rotor weakens over `seconds`, and its controller hides that at once, as far as it can."""
    (commands, thrusts), rows = _curve(flight), flight.rows.copy()
    column = flight.keys.index(f"motor{rotor}")
    later = (flight.t >= onset) & (rows[:, column] > commands[0])
    left = np.interp(flight.t[later], (onset - 1e-9, onset + seconds), (1, effectiveness))
    needed = np.interp(rows[later, column], commands, thrusts) / left
    rows[later, column] = np.interp(needed, thrusts, commands)
    return flight.with_rows(rows)


def loaded(flight, layout, share, forward, right, onset, seconds=2.0):
    """It picks up `share` of its weight, so many arms from the centre of its `layout`."""
    extra = share * (1 + 2 * (forward * layout[1] - right * layout[0]))
    for rotor, more in enumerate(extra, 1):
        flight = grafted(flight, rotor, 1 / (1 + more), onset, seconds)
    return flight
