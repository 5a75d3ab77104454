"""The kind `esc`: an electronic speed controller that overheats, or that reports errors."""

import math

from monitor.checks.context import Context
from monitor.checks.kind import Figure, Kind, Line, Output, Plot, Switch, Wear
from monitor.checks.signals import MOST_MOTORS, SignalSpec
from monitor.checks.threshold import WARNING_SEVERITY, Condition, Levels, ThresholdCheck
from monitor.core.check import Index
from monitor.core.findings import Assessment
from monitor.core.samples import Signal
from monitor.core.saving import fields

_HOLD = 2.0  # s for which a reading must be high, since telemetry has a corrupt value now and then
_ERROR_MEMORY = 30.0  # s over which new errors are counted

TEMPERATURE = SignalSpec("esc_temperature", "°C", "an ESC's temperature", (-60, 250), MOST_MOTORS)
ERRORS = SignalSpec("esc_errors", "", "its running count of errors", (0, math.inf), MOST_MOTORS)
ERROR_RATE = SignalSpec("esc_error_rate", "", "the share of its replies lost", (0, 1), MOST_MOTORS)


class EscSettings(Switch, frozen=True):
    temperature: Levels = Levels(80.0, 130.0)
    errors: Levels = Levels(0.0, 100.0)
    error_rate: Levels = Levels(0.05, 0.3)


class EscCheck(ThresholdCheck):
    """ESCs report more often than their state changes, so it reads them only at each record."""

    saved = ThresholdCheck.saved | fields("counts", "recent_errors", "counted_at")

    def __init__(self, context: Context) -> None:
        settings = context.settings(EscSettings)
        self.temperatures, self.errors, self.error_rates = (
            context.sample.claim(spec.names) for spec in (TEMPERATURE, ERRORS, ERROR_RATE)
        )
        self.hot = Condition("", settings.temperature, _HOLD)
        self.erring = Condition("", settings.errors, _HOLD, WARNING_SEVERITY)
        self.unheard = Condition("", settings.error_rate, _HOLD, WARNING_SEVERITY)
        self.outputs = [Index(output.key) for output in KIND.outputs]
        signals = [*self.temperatures, *self.errors, *self.error_rates]
        conditions = [self.hot, self.erring, self.unheard]
        super().__init__(KIND.name, context, conditions, signals, signals, self.outputs)
        self.reset()

    def reset(self) -> None:
        self.counts = [math.nan] * MOST_MOTORS  # as of the last record
        self.recent_errors = [0.0] * MOST_MOTORS
        self.counted_at = math.nan

    def evaluate(self, assessment: Assessment) -> None:
        t, (hottest, excess, errors, error_rate) = assessment.t, self.outputs
        temperatures = _valid_readings(self.temperatures, TEMPERATURE)
        hottest.value = _update(self.hot, t, temperatures, "ESC {} hot")
        others = sorted(temperatures.values())[:-1]
        excess.value = hottest.value - sum(others) / len(others) if others else math.nan
        errors.value = _update(self.erring, t, self._count(assessment), "ESC {} reports errors")
        rates = _valid_readings(self.error_rates, ERROR_RATE)
        error_rate.value = _update(self.unheard, t, rates, "ESC {} loses its telemetry")

    def _count(self, assessment: Assessment) -> dict[int, float]:
        """Each ESC's recent errors in flight. Those of starting and stopping do not count."""
        dt, self.counted_at = assessment.t - self.counted_at, assessment.t
        is_counting = assessment.is_working and dt >= 0.0
        recent = {}
        for number, count in _valid_readings(self.errors, ERRORS).items():
            added, self.counts[number - 1] = count - self.counts[number - 1], count
            recent[number] = 0.0
            if is_counting:
                recent[number] = self.recent_errors[number - 1] * math.exp(-dt / _ERROR_MEMORY)
                recent[number] += added if added > 0.0 else 0.0  # a count may wrap, or restart
            self.recent_errors[number - 1] = recent[number]
        return recent


def _valid_readings(signals: list[Signal], spec: SignalSpec) -> dict[int, float]:
    low, high = spec.valid
    return {i: each.latest for i, each in enumerate(signals, 1) if low <= each.latest <= high}


def _update(condition: Condition, t: float, values: dict[int, float], text: str) -> float:
    """Grades the highest of the ESCs' values, and returns it."""
    if not values:
        return math.nan
    number = max(values, key=values.__getitem__)
    condition.component, condition.text = number, text.format(number)
    condition.update(t, values[number])
    return values[number]


KIND = Kind(
    "esc",
    check=EscCheck,
    settings=EscSettings,
    signals=(TEMPERATURE, ERRORS, ERROR_RATE),
    unwatched="no temperatures or error counts",
    is_rarely_fitted=True,
    outputs=(
        Output("esc_temperature", "°C", "The hottest ESC's temperature.", tile="{}", decimals=0),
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
        Figure("esc_temperature", "highest ESC temperature", "°C", source="esc_temperature"),
        # The weather moves every ESC's temperature, so wear is judged by how far one stands out.
        Figure(
            "esc_temperature_excess",
            "excess of the hottest ESC",
            "K",
            source="esc_temperature_excess",
            statistic="steady mean",
            wear=Wear(0.3, 2.0, 6.0, least_rise=10.0, spoilt_by=("esc", "rotor")),
        ),
    ),
    inspect="that ESC, its cooling and its leads, and the motor that it drives",
    parts=("esc",),
)
