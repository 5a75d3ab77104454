"""A whole configuration, and the settings of files and the service. See docs/configuration.md."""

import codecs
import re
from typing import Annotated, Any, Literal, TypeVar, cast

from msgspec import Meta, defstruct, structs

from monitor.checks.airframe import Airframe
from monitor.config.units import UNITS, find_unit
from monitor.config.vehicle_classes import KINDS
from monitor.core.settings import (
    Evaluation,
    Finite,
    Forecast,
    Interval,
    NonNegative,
    Status,
    Steps,
    Stream,
    Table,
    Variable,
)
from monitor.errors import brief, suggest

T = TypeVar("T", bound=Table)


class OwnCheck(Table, frozen=True):
    check: Any
    parameters: dict[str, Any] = {}


class Noise(Table, frozen=True):
    states: dict[str, NonNegative] = {}  # the variance that each gains in a second
    outputs: dict[str, NonNegative] = {}  # the variance of a reading


class Service(Table, frozen=True):
    prefix: str = "profust"
    silent_after: Interval = 2.0
    forget_after: Interval = 3600.0
    checkpoint_every: Annotated[float, Meta(ge=0.05, le=1e9)] = 2.0
    max_vehicles: Steps = 10_000
    compact: bool = False
    black_box_megabytes: Annotated[float, Meta(ge=0, le=1e9)] = 500.0

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w.:-]+(/[\w.:-]+)*", self.prefix):
            raise ValueError(
                f"prefix {brief(self.prefix)} must be topic levels of letters, digits and _.:-"
            )


class Column(Table, frozen=True):
    name: str | None = None
    unit: str | None = None
    scale: Finite = 1.0
    offset: Finite = 0.0

    def __post_init__(self) -> None:
        if self.unit is not None and find_unit(self.unit) is None:
            raise ValueError(f"unit {brief(self.unit)} is unknown; {suggest(self.unit, UNITS)}")
        if self.scale == 0:
            raise ValueError("scale must not be 0")


class Csv(Table, frozen=True):
    delimiter: Annotated[str, Meta(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    time_format: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter in ('"', "\n", "\r"):
            raise ValueError("delimiter cannot be a quote or a line break")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(f"encoding {brief(self.encoding)} is unknown") from None


class Settings(Table, frozen=True):
    """The settings that belong to no kind. `AllSettings` adds each kind's table."""

    plant: Any
    format: Annotated[int, Meta(ge=1)] = 1
    engine: Literal["auto", "compiled", "numba", "filterpy"] = "auto"
    reliability: str | bool = False
    parameters: dict[str, Any] = {}
    noise: Noise = Noise()
    variables: dict[str, Variable] = {}
    evaluation: Evaluation = Evaluation()
    forecast: Forecast = Forecast()
    status: Status = Status()
    stream: Stream = Stream()
    airframe: Airframe = Airframe()
    checks: dict[str, OwnCheck] = {}
    service: Service = Service()
    columns: dict[str, Column] = {}
    csv: Csv = Csv()

    def tables(self) -> dict[type[Table], Table]:
        return {type(each): each for each in structs.astuple(self) if isinstance(each, Table)}

    def table(self, table_class: type[T]) -> T:
        return cast(T, self.tables()[table_class])


AllSettings = cast(
    type[Settings],
    defstruct(
        "AllSettings",
        [
            (kind.table_name, kind.settings, kind.settings())
            for kind in KINDS.values()
            if kind.settings
        ],
        bases=(Settings,),
        module=__name__,
        frozen=True,
    ),
)
