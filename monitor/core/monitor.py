"""The monitor of one vehicle."""

import logging
from collections.abc import Callable, Iterable, Mapping
from typing import Self
from weakref import WeakKeyDictionary

from numpy.typing import ArrayLike

from monitor.config.load import Config, ConfigSource, load_config
from monitor.core.aircraft.rotors import set_frame
from monitor.core.ekf import FilterpyEkf
from monitor.core.numerics import Array
from monitor.core.pipeline import Pipeline
from monitor.core.records import Record, Reporter
from monitor.core.samples import Sample, SamplePacker
from monitor.core.tracker import COUNTS
from monitor.errors import SampleError, brief
from monitor.vehicles import DEFAULT_VEHICLE

log = logging.getLogger("profust")

_FEW_SAMPLES = 6  # quicker one at a time than as an array
_SHARED: WeakKeyDictionary[Config, tuple[SamplePacker, Reporter]] = WeakKeyDictionary()


class Monitor:
    """Turns one vehicle's samples into health records. Make one with `from_config`.

    The records depend on the samples alone: not on the wall clock, nor on how they are batched.

    >>> monitor = Monitor.from_config("quadrotor")
    >>> for step in range(21):
    ...     record = monitor.update({"t": step / 10, "z": 10, "roll": 0, "pitch": 0, "yaw": 0})
    >>> record["t"], record["status"]
    (2.0, 'ok')
    """

    def __init__(self, config: Config, vehicle: str = DEFAULT_VEHICLE) -> None:
        self._vehicle = vehicle
        self._packer, self._reporter = _shared_parts(config)
        self._pipeline = Pipeline(config)
        self._follows_frame = config.has_frame and config.settings.airframe.frame is None
        self._frame: str | None = None
        self._known_frame = config.settings.airframe.frame if config.has_frame else None
        self._plant_may_complain = isinstance(self._pipeline.ekf, FilterpyEkf)

    @classmethod
    def from_config(
        cls, config: ConfigSource = "quadrotor", *, vehicle: str = DEFAULT_VEHICLE
    ) -> Self:
        """`config` is a bundled name, a TOML file's path, or a mapping shaped like such a file.

        Raises `ConfigError` if it is wrong.
        """
        return cls(load_config(config), vehicle)

    def update(self, sample: Sample) -> Record | None:
        """Take one sample, and return a record if one is due. Raises `SampleError`."""
        row = self._packer.pack(sample)
        if self._follows_frame and self._names_new_frame(sample):
            self._change_frame(sample["frame"])
        evaluation = self._pipeline.process_one(row)
        if self._plant_may_complain:
            self._log_plant_error()
        return (
            self._reporter.record(evaluation, self._vehicle, self._known_frame)
            if evaluation
            else None
        )

    def update_many(
        self,
        samples: Iterable[Sample],
        *,
        on_error: Callable[[int, SampleError], None] | None = None,
    ) -> list[Record]:
        """As `update` on each sample in turn, and faster.

        A malformed sample raises `SampleError` before any is taken. With `on_error`, it is
        skipped instead, and reported there with its index.
        """
        packed: list[bytes] = []
        framed = []
        for index, sample in enumerate(samples):
            try:
                packed.append(self._packer.pack(sample))
            except SampleError as error:
                if on_error is None:
                    raise SampleError(f"sample at index {index}: {error}") from None
                on_error(index, error)
                continue
            if self._follows_frame and "frame" in sample:
                framed.append((len(packed) - 1, sample))

        records, done = [], 0
        for place, sample in framed:
            if self._names_new_frame(sample):
                records += self._process(packed[done:place])
                self._change_frame(sample["frame"])
                done = place
        return records + self._process(packed[done:])

    def update_arrays(self, samples: Mapping[str, ArrayLike]) -> dict[str, Array]:
        """The fastest way: a column for each signal in, one for each of a record's numbers out.

        NaN stands for a missing value on both sides. Raises `SampleError`.
        """
        return self._reporter.columns(self._evaluate(self._packer.rows_from_columns(samples)))

    @property
    def counts(self) -> dict[str, int]:
        """Samples `processed`, `duplicate` and `late`; values `gated`; filter `restarts`."""
        return dict(zip(COUNTS, self._pipeline.tracker.state.item()[-len(COUNTS) :], strict=True))

    @property
    def sample_interval(self) -> float:
        """The usual seconds between samples lately; 0 until there have been two."""
        return float(self._pipeline.tracker.clock.state[0]["pace"])

    def _names_new_frame(self, sample: Sample) -> bool:
        frame = sample.get("frame")
        return isinstance(frame, str) and frame != self._frame

    def _change_frame(self, frame: str) -> None:
        is_known = set_frame(self._pipeline.tracker.rotors, frame)
        if not is_known and self._frame is None:
            log.warning(
                "%s: the rotors of the frame %s cannot be told apart; set airframe.frame",
                *(self._vehicle, brief(frame)),
            )
        self._frame, self._known_frame = frame, " ".join(frame.split()) if is_known else None

    def _process(self, packed: list[bytes]) -> list[Record]:
        if len(packed) <= _FEW_SAMPLES and not self._plant_may_complain:
            evaluations = list(filter(None, map(self._pipeline.process_one, packed)))
        else:
            evaluations = self._evaluate(self._packer.rows(packed)).tolist()
        return [self._reporter.record(row, self._vehicle, self._known_frame) for row in evaluations]

    def _evaluate(self, rows: Array) -> Array:
        evaluations = self._pipeline.process(rows)
        if self._plant_may_complain:
            self._log_plant_error()
        return evaluations

    def _log_plant_error(self) -> None:
        if error := getattr(self._pipeline.ekf, "last_error", ""):
            self._plant_may_complain = False
            log.warning("%s: restarting, as the plant raised %s", self._vehicle, error)


def _shared_parts(config: Config) -> tuple[SamplePacker, Reporter]:
    if config not in _SHARED:
        _SHARED[config] = SamplePacker(config.sample_keys), Reporter(config)
    return _SHARED[config]
