"""Builds one vehicle's pipeline from a configuration."""

from collections.abc import Mapping, Sequence

from monitor.config.load import Config
from monitor.core.monitor import Monitor
from monitor.core.numerics import Array
from monitor.core.records import Record, Reporter


class Pipeline(Monitor):
    def update_table(
        self, keys: Sequence[str], table: Array, texts: Mapping[str, str] | None = None
    ) -> list[Record]:
        """Take a sample from each row, whose columns are `keys`. `texts` hold from the first row."""
        if texts and self._follows_frame and self._names_new_frame(texts):
            self._change_frame(texts["frame"])
        columns = dict(zip(keys, table.T, strict=True))
        rows = self._evaluate(self._packer.rows_from_columns(columns)).tolist()
        return [self._reporter.record(row, self._vehicle, self._known_frame) for row in rows]


def assemble(config: Config, vehicle: str) -> Pipeline:
    return Pipeline(config, vehicle)


def record_keys(config: Config) -> list[str]:
    """Every key that a record can have."""
    return Reporter(config).keys
