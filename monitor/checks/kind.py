"""The declaration of a kind of finding: all that the rest of the monitor knows about it.

Settings, reserved names, metrics, tiles, plots, advice and the logbook are made from it.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from monitor.checks.context import Context
from monitor.checks.signals import SignalSpec
from monitor.core.check import Check
from monitor.core.settings import Table

CheckFactory = Callable[[Context], Check | Sequence[Check]]


class Switch(Table, frozen=True):
    """The base of an optional kind's settings. With no `enabled`, the vehicle class decides."""

    enabled: bool | None = None

    def is_wanted(self, by_default: bool) -> bool:
        return by_default if self.enabled is None else self.enabled


@dataclass(frozen=True)
class Output:
    """A number that a kind adds to the health records."""

    key: str
    unit: str
    meaning: str
    _: KW_ONLY
    metric: str = ""  # its own name in Prometheus; else it is a series of `profust_kind_output`
    tile: str = ""  # how the kind's tile words it, with {} for the value and its unit
    decimals: int | None = 2  # or None for four significant digits
    headline: str = ""  # its label, if it stands beside the overall PPR in the live views
    is_time_to_limit: bool = False  # the live views show the least of these
    lowest: str = ""  # its label, if the summary of a replay gives its lowest value
    is_compact: bool = False  # it is in the compact records too
    latest: str = ""  # its label, if the summary of a replay gives its last value
    interval: tuple[str, str] | None = None  # the keys of the ends of its 90 % interval
    set_by: str = ""  # the key of the text that names what decides it


@dataclass(frozen=True)
class Line:
    """An output or a signal in a plot. Only a report has the signals, since records lack them."""

    key: str
    label: str
    std: str = ""  # the key of its standard deviation, which is drawn as a band
    sigmas: float = 1.0  # that band reaches so many to either side
    interval: tuple[str, str] | None = None  # or the keys of the ends of the band


@dataclass(frozen=True)
class Plot:
    """A plot over time. Kinds that declare the same title share one plot."""

    title: str
    lines: tuple[Line, ...]
    _: KW_ONLY
    unit: str = ""
    decimals: int | None = 2
    spans: tuple[float, ...] = ()  # values that the axis always includes
    levels: str = ""  # the setting whose warning and critical levels are drawn
    only_warns: bool = False  # its quantity is never critical, so that level is not drawn
    limit: tuple[float, str] | None = None  # a fixed level, and its label
    hides_zero: bool = False  # it is left out if no value is above 0
    is_small: bool = False  # on the dashboard, two such plots stand side by side
    # It also has a line for each key with the kind's `key_prefix`. Of more than this many, it
    # shows those that stray farthest from 0.
    most_prefixed: int = 0
    normal: float = 0.0  # healthy values stay within this of 0, which is drawn on both sides
    also_for: tuple[str, ...] = ()  # other kinds whose findings it is evidence for


@dataclass(frozen=True)
class Diagnosis:
    """The keys with which a kind says which of the declared faults there is.

    Pages get a table of the candidates, and for each fault that is named a plot of its size.
    """

    named: str  # the targets, joined by commas
    size: str  # of the first of them; `std_<size>` is its standard deviation
    candidates: str  # `TARGET PROBABILITY SIZE` for each, joined by `; `


@dataclass(frozen=True)
class Wear:
    """How the logbook judges a figure that rises as parts wear, by its ratio to the usual."""

    std: float  # of its logarithm, between the flights of one healthy vehicle
    inspect_ratio: float
    ground_ratio: float  # which is also what a trend is forecast to
    least_rise: float = 0.0  # in the figure's unit; less is lost in the measurement
    spoilt_by: tuple[str, ...] = ()  # a flight with findings of these kinds is not the usual
    _: KW_ONLY
    floor: float = 0.0  # less counts as this much, since a ratio to nearly 0 says nothing
    absent: float = 0.0  # this or less means that there is no sensor
    rotor_figure: str = ""  # the figure that holds the number of the rotor that it is of
    is_overall: bool = False  # it is of the whole airframe, so a flight that has it was no mere hop
    position: int = 100  # among the logbook's comparisons and plots


@dataclass(frozen=True)
class Figure:
    """A number in the summary of each flight, which the logbook keeps and plots.

    It is a statistic of `source`, which is an output or a signal. A steady mean is the geometric
    mean over steady flight, an integral is over hours, and a majority is the value that held for
    over half of the time, if any did. A weighted mean is of a positive estimate, by the precision
    that the output `std_<source>` gives. With no source, the summary works it out from the motors.
    """

    name: str
    label: str
    unit: str  # as people are shown it, which is `scale` times the figure
    _: KW_ONLY
    source: str = ""
    statistic: Literal["steady mean", "weighted mean", "highest", "integral", "majority"] = (
        "highest"
    )
    requires: str = ""  # an output without which the source means nothing
    decimals: int = 3
    scale: float = 1.0
    wear: Wear | None = None
    plot: str = ""  # the title of its plot over the flights, if it has one
    heading: str = ""  # of its column in the table of flights, if that is not its label
    cell: str = "{:.4g}"  # the format of that column
    position: int = 0  # of that column; with 0 it follows the others, where a flight has it


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    _: KW_ONLY
    inspect: str  # what a person should look at, as the object of "inspect"
    inspect_first: str = ""  # the likeliest causes, if a verdict should name only those
    check: CheckFactory | None = None  # builds one vehicle's check, or several, or none
    # The texts of those of its findings that have something of their own to inspect, and that.
    inspect_by_cause: Mapping[str, str] = field(default_factory=dict)
    settings: type[Table] | None = None  # with a `Switch`, any plant may turn the kind on
    table: str = ""  # the name of those settings, if it is not the kind's
    signals: tuple[SignalSpec, ...] = ()  # those that no other kind or vehicle class declares
    # The key of the records that shows it to be watched, and is shown on its tile. A `ppr` key
    # counts towards `ppr_overall`, and its `forecast` key is read with it. It is `ppr_<name>` if
    # this is empty. None is for a kind that grades nothing, and has a tile only with a finding.
    index: str | None = ""
    position: int = 100  # among the tiles
    unwatched: str = "no data"  # why that key may be missing
    # Most vehicles lack its sensors. So it is shown only where it has data, and having none does
    # not qualify a verdict, unless the settings say `enabled = true`.
    is_rarely_fitted: bool = False
    outputs: tuple[Output, ...] = ()
    key_prefix: str = ""  # of further keys, in which the name of a signal follows it
    plots: tuple[Plot, ...] = ()
    diagnosis: Diagnosis | None = None
    concerns_commands: bool = False  # the plot of the motors' commands is evidence for it
    figures: tuple[Figure, ...] = ()
    parts: tuple[str, ...] = ()  # those whose replacement answers its findings in the logbook
    names_rotor: bool = False  # a new part on one rotor answers only the findings of that rotor
    # A flight's summary has a finding for each rotor. Else a later diagnosis replaces the earlier.
    lists_each_rotor: bool = False
    stops_take_off: bool = False  # on the ground, its conditions keep an aircraft from `ready`
    grounds: bool = True  # a critical finding grounds the vehicle; else it tells of the day
    brief: float = 0.0  # s; the logbook only notes a warning that was over sooner
    routine: str = ""  # a pattern for the texts of findings that need no workshop
    occurrence: str = ""  # what the logbook counts a critical finding as, unless it is routine
    runs_last: bool = False  # other kinds may explain what it would otherwise report
    # A user's check takes the place of a bundled kind of its name, so that a new kind breaks no
    # configuration. Only the kinds that were there before users had checks refuse to give way.
    is_reserved: bool = False
    is_own: bool = False  # it is a user's check

    def is_routine(self, text: str) -> bool:
        return bool(self.routine) and re.fullmatch(self.routine, text) is not None

    def may_write(self, key: str) -> bool:
        if key in self.keys or any(key == output.set_by for output in self.outputs):
            return True
        return bool(self.key_prefix) and key.startswith(self.key_prefix)

    @property
    def table_name(self) -> str:
        return self.table or self.name

    @property
    def advice(self) -> str:
        """What a verdict says to inspect."""
        return self.inspect_first or self.inspect

    @property
    def index_key(self) -> str | None:
        return f"ppr_{self.name}" if self.index == "" else self.index

    @property
    def ppr_key(self) -> str | None:
        """Its index, if that is a PPR."""
        return self.index_key if self.index_key in self.ppr_keys else None

    @property
    def forecast_key(self) -> str | None:
        return f"forecast{self.ppr_key.removeprefix('ppr')}" if self.ppr_key else None

    @property
    def ppr_keys(self) -> list[str]:
        """Its PPRs. Only a user's check may have several."""
        return [key for key in self.keys if key.partition("_")[0] == "ppr"]

    @property
    def keys(self) -> list[str]:
        """The keys of the records that it declares."""
        index = [self.index_key] if self.index_key else []
        if self.index == "":
            index.append(f"forecast_{self.name}")
        return list(dict.fromkeys([*index, *(output.key for output in self.outputs)]))

    @property
    def is_optional(self) -> bool:
        return self.settings is not None and issubclass(self.settings, Switch)
