"""Writes what the checks hold after an evaluation as a health record, or as a row of numbers."""

import math
from collections.abc import Sequence
from typing import Any

from monitor.core.check import Check
from monitor.core.findings import OK, STATUS_NAMES, Assessment
from monitor.core.numerics import Array

Record = dict[str, Any]


class Reporter:
    def __init__(self, vehicle: str, checks: Sequence[Check]) -> None:
        self.vehicle = vehicle
        self.indices = [index for check in checks for index in check.indices]
        self.labels = [label for check in checks for label in check.labels]

    def keys(self) -> list[str]:
        """Every key that a record can have."""
        numbers, texts = [each.key for each in self.indices], [each.name for each in self.labels]
        return ["vehicle", "t", "status", "status_code", "cause", "cause_kinds", *numbers, *texts]

    def record(self, assessment: Assessment) -> Record:
        code = int(assessment.status)
        record: Record = {
            "vehicle": self.vehicle,
            "t": float(assessment.t),
            "status": STATUS_NAMES[code],
            "status_code": code,
        }
        if assessment.status is not OK:
            record["cause"], record["cause_kinds"] = assessment.cause(), assessment.cause_kinds()
        for index in self.indices:
            if not math.isfinite(index.value):
                continue
            if index.is_whole:
                record[index.key] = int(index.value)
            else:
                record[index.key] = float(index.value)
        for label in self.labels:
            if label.text is not None:
                record[label.name] = label.text
        return record

    def column_keys(self) -> list[str]:
        return ["t", "status_code", *[index.key for index in self.indices]]

    def write_row(self, assessment: Assessment, table: Array, row: int) -> None:
        """Fill in a row of `table`, whose columns are `column_keys`."""
        table[row, 0], table[row, 1] = assessment.t, int(assessment.status)
        column = 2
        for index in self.indices:
            table[row, column] = index.value
            column += 1
