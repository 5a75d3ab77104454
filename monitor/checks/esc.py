"""The kind `esc`: an electronic speed controller that overheats, or that reports errors."""

import math

from monitor.checks.context import Context
from monitor.checks.kind import Figure, Kind, Line, Output, Plot, Switch, Wear
from monitor.checks.signals import MOST_MOTORS, SignalSpec
from monitor.checks.threshold import (
    WARNING_LEVEL,
    WARNING_SEVERITY,
    Condition,
    Levels,
    ThresholdCheck,
)
from monitor.core.check import Index
from monitor.core.findings import Assessment
from monitor.core.samples import Signal
from monitor.core.saving import fields

_HOLD = 2.0  # s for which a value must be high, which outlasts a burst of throttle or of noise
_ERROR_MEMORY = 30.0  # s; the time constant over which new errors are counted
_NAMING_MARGIN = 0.1  # of severity, by which another ESC must be worse to be named instead

TEMPERATURE = SignalSpec("esc_temperature", "°C", "an ESC's temperature", (-60, 250), MOST_MOTORS)
ERRORS = SignalSpec("esc_errors", "", "its running count of errors", (0, math.inf), MOST_MOTORS)
ERROR_RATE = SignalSpec("esc_error_rate", "", "the share of its replies lost", (0, 1), MOST_MOTORS)
_HOTTEST = Output("esc_hottest", "", "The number of the hottest ESC's motor.", decimals=0)


class EscSettings(Switch, frozen=True):
    # °C. The warning at 90 is the default of PX4's ESC_TEMP_WARN_TH. Critical at 105 is what
    # ModalAI suggests for VOXL_ESC_T_OVER, and is under the 110 at which T-Motor's ESCs cut power.
    temperature: Levels = Levels(80.0, 130.0)
    # Errors in `_ERROR_MEMORY`. We found no documented limit, so the warning at 120 is the 1 %
    # below, of replies at 400 Hz, which is the default of PX4's IMU_GYRO_RATEMAX.
    errors: Levels = Levels(0.0, 600.0)
    # A share of the replies. The warning at 1 % is the most that Betaflight's guide to
    # bidirectional DShot allows.
    error_rate: Levels = Levels(0.0, 0.05)


class MedianFilter:
    """The median of a signal's last three valid readings, which no single corrupt one can move."""

    saved = fields("readings", "read_at")

    def __init__(self, signal: Signal, spec: SignalSpec) -> None:
        self.signal, (self.low, self.high) = signal, spec.valid
        self.reset()

    def reset(self) -> None:
        self.readings: list[float] = []
        self.read_at = math.nan

    def update(self) -> float:
        """Takes the signal's latest reading if that is new. It is NaN until there are three."""
        signal = self.signal
        if signal.given_at != self.read_at and self.low <= signal.latest <= self.high:
            self.readings, self.read_at = [*self.readings[-2:], signal.latest], signal.given_at
        return sorted(self.readings)[1] if len(self.readings) == 3 else math.nan


class EscCheck(ThresholdCheck):
    """ESCs report more often than their state changes, so it reads them only at each record."""

    saved = ThresholdCheck.saved | fields("filters", "counts", "recent_errors", "counted_at")

    def __init__(self, context: Context) -> None:
        settings = self.settings = context.settings(EscSettings)
        self.temperatures, self.errors, self.error_rates = (
            [MedianFilter(signal, spec) for signal in context.sample.claim(spec.names)]
            for spec in (TEMPERATURE, ERRORS, ERROR_RATE)
        )
        self.filters = [*self.temperatures, *self.errors, *self.error_rates]
        self.hot = Condition("", settings.temperature, _HOLD)
        self.many_errors = Condition("", settings.errors, _HOLD, WARNING_SEVERITY)
        self.lost_replies = Condition("", settings.error_rate, _HOLD, WARNING_SEVERITY)
        self.outputs = [Index(each.key, whole=each is _HOTTEST) for each in KIND.outputs]
        signals = [each.signal for each in self.filters]
        conditions = [self.hot, self.many_errors, self.lost_replies]
        super().__init__(KIND.name, context, conditions, signals, signals, self.outputs)
        self.reset()

    def reset(self) -> None:
        for each in self.filters:
            each.reset()
        self.counts = [math.nan] * MOST_MOTORS  # as of the last record
        self.recent_errors = [0.0] * MOST_MOTORS
        self.counted_at = math.nan

    def evaluate(self, assessment: Assessment) -> None:
        t, levels = assessment.t, self.settings
        hottest, number, excess, errors, error_rate = self.outputs
        temperatures = _by_number(self.temperatures)
        hottest.value = self._update(self.hot, levels.temperature, t, temperatures, "hot")
        number.value = max(temperatures, key=temperatures.__getitem__, default=math.nan)
        others = sorted(temperatures.values())[:-1]
        excess.value = hottest.value - sum(others) / len(others) if others else math.nan
        counts, rates = self._count(assessment), _by_number(self.error_rates)
        errors.value = self._update(self.many_errors, levels.errors, t, counts, "reports errors")
        error_rate.value = self._update(
            self.lost_replies, levels.error_rate, t, rates, "loses its telemetry"
        )

    def _count(self, assessment: Assessment) -> dict[int, float]:
        """Each ESC's recent errors in flight. Those of starting and stopping do not count."""
        dt, self.counted_at = assessment.t - self.counted_at, assessment.t
        is_counting = assessment.is_working and dt >= 0.0
        recent = {}
        for number, count in _by_number(self.errors).items():
            added, self.counts[number - 1] = count - self.counts[number - 1], count
            recent[number] = 0.0
            if is_counting:
                recent[number] = self.recent_errors[number - 1] * math.exp(-dt / _ERROR_MEMORY)
                recent[number] += added if added > 0.0 else 0.0  # a count may wrap, or restart
            self.recent_errors[number - 1] = recent[number]
        return recent

    def _update(
        self, condition: Condition, levels: Levels, t: float, values: dict[int, float], text: str
    ) -> float:
        """Grades the highest of the ESCs' values, and returns it."""
        if not values:
            return math.nan
        number = max(values, key=values.__getitem__)
        is_in_alarm = self.worst >= 0 and self.conditions[self.worst] is condition
        if is_in_alarm and condition.component in values:  # the name must not flicker
            named = levels.severity(values[condition.component])
            if levels.severity(values[number]) <= max(named + _NAMING_MARGIN, WARNING_LEVEL):
                number = condition.component
        condition.component, condition.text = number, f"ESC {number} {text}"
        condition.update(t, highest := max(values.values()))
        return highest


def _by_number(filters: list[MedianFilter]) -> dict[int, float]:
    values = enumerate([each.update() for each in filters], 1)
    return {number: value for number, value in values if not math.isnan(value)}


KIND = Kind(
    "esc",
    check=EscCheck,
    settings=EscSettings,
    signals=(TEMPERATURE, ERRORS, ERROR_RATE),
    unwatched="no temperatures or error counts",
    is_rarely_fitted=True,
    outputs=(
        Output("esc_temperature", "°C", "The hottest ESC's temperature.", tile="{}", decimals=0),
        _HOTTEST,
        Output("esc_temperature_excess", "K", "How much hotter it is than the others' mean."),
        Output("esc_errors", "", "The most errors of one ESC, over about the last 30 s."),
        Output("esc_error_rate", "", "The highest share of its replies that one ESC loses."),
    ),
    plots=(
        Plot(
            "Hottest ESC (°C)",
            (Line("esc_temperature", "hottest"),),
            unit="°C",
            decimals=0,
            levels="temperature",
        ),
        Plot(
            "Recent errors of the worst ESC",
            (Line("esc_errors", "errors"),),
            decimals=0,
            levels="errors",
            only_warns=True,
            hides_zero=True,
        ),
        Plot(
            "Lost replies of the worst ESC",
            (Line("esc_error_rate", "share"),),
            levels="error_rate",
            only_warns=True,
            hides_zero=True,
        ),
    ),
    figures=(
        Figure(
            "esc_temperature",
            "highest ESC temperature",
            "°C",
            source="esc_temperature",
            plot="Highest ESC temperature, °C",
            heading="ESC, °C",
            cell="{:.0f}",
        ),
        Figure("esc_hottest", "hottest", "", source="esc_hottest", statistic="majority"),
        # The weather moves every ESC's temperature, so wear is judged by how far one stands out.
        # The ratios are those of vibration, and a rise of under 10 K is passed over.
        Figure(
            "esc_temperature_excess",
            "excess of the hottest ESC",
            "K",
            source="esc_temperature_excess",
            statistic="steady mean",
            wear=Wear(
                std=0.3,
                inspect_ratio=2.0,
                ground_ratio=6.0,
                least_rise=10.0,
                spoilt_by=("esc", "rotor"),
                floor=5.0,  # half the least rise, so a rise calls for a look before it grounds
                rotor_figure="esc_hottest",
            ),
            plot="Hottest ESC over the others' mean, K",
            heading="by, K",
            cell="{:.1f}",
        ),
    ),
    inspect="that ESC, its cooling and its leads, and the motor that it drives",
    parts=("esc",),
    names_rotor=True,
    lists_each_rotor=True,
)
