"""The choices that every gauge of a monitor shares."""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.core.forecast import DampedTrend, Forecaster, HoltWinters, OwnTrend, Trend
from monitor.core.ppr import Tails
from monitor.core.settings import Evaluation, Forecast, Status


@dataclass(frozen=True)
class Grading:
    evaluation: Evaluation
    forecast: Forecast
    status: Status
    forecaster: Callable[[], Forecaster] | None = None  # a user's own, in place of ours
    tails: type[Tails] = Tails

    def make_trend(self) -> Trend:
        if self.forecaster:
            return OwnTrend(self.forecaster)
        is_papers = self.forecast.method == "holt-winters"
        return HoltWinters(self.forecast) if is_papers else DampedTrend(self.forecast)
