"""Ways to choose an instance of a DataFlash record or MAVLink message, for either autopilot."""

from collections.abc import Iterable

from monitor.autopilots.table import Context, Fields, Instance

Chosen = Iterable[tuple[int, Fields]]

ESCS_PER_MESSAGE = 4  # in ESC_INFO and in ESC_TELEMETRY_*


def number_zero(name: str) -> Instance:
    """The instance with 0 in this field. Old versions lack the field, and have only that one."""

    def select(_: str, fields: Fields, __: Context) -> Chosen:
        return ((0, fields),) if fields.get(name, 0) == 0 else ()

    return Instance(select)


def element(fields: Fields, place: int) -> dict[str, object]:
    """A message about several ESCs, with each of its arrays reduced to one ESC's element."""
    return {
        name: each[place] if isinstance(each, list) and len(each) == ESCS_PER_MESSAGE else each
        for name, each in fields.items()
    }
