"""Decides the status and its cause from the system PPR and the freshness of the data."""

import math
from collections.abc import Sequence

from monitor.config.settings import Status, Variable
from monitor.core.numerics import TIME_SLACK

STATUS_CODES = {"ok": 0, "warning": 1, "critical": 2, "stale": 3, "idle": 4}

# A graded variable's number, PPR, offset from its setpoint, and standard deviation.
Grade = tuple[int, float, float, float]

# Another variable takes the blame only when it is this much worse, so that the cause holds still.
_BLAME_MARGIN = 0.2


class _Alarm:
    """Raised once the PPR has been under a level for `delay`; cleared once it stays well above."""

    def __init__(self, level: float, delay: float, settings: Status) -> None:
        self._level, self._delay = level, delay
        self._recovered_level = level + settings.hysteresis
        self._clear_after = settings.clear_after
        self.reset()

    def reset(self) -> None:
        self.raised = self.violated = False
        self._since = -math.inf

    def update(self, t: float, ppr: float) -> bool:
        violated = ppr < (self._recovered_level if self.violated or self.raised else self._level)
        if violated != self.violated:
            self.violated, self._since = violated, t
        if violated != self.raised:
            wait = self._delay if violated else self._clear_after
            if t - self._since + TIME_SLACK >= wait:
                self.raised = violated
        return self.raised


class Judge:
    def __init__(self, settings: Status, variables: dict[str, Variable]) -> None:
        self._names = tuple(variables)
        self._corners = [variable.corners for variable in variables.values()]
        self._warning = _Alarm(settings.warning_below, 0.0, settings)
        self._critical = _Alarm(settings.critical_below, settings.deadline, settings)
        self.reset()

    def reset(self) -> None:
        self._warning.reset()
        self._critical.reset()
        self._blamed: int | None = None
        self._cause = ""

    def decide(
        self, t: float, ppr: float, grades: Sequence[Grade], unheard: list[str]
    ) -> tuple[str, str]:
        """The status and its cause, for a vehicle at work.

        `unheard` names the variables that have a setpoint and no recent data.
        """
        missing = f"no data for {', '.join(unheard)}" if unheard else ""
        if math.isnan(ppr):
            return "stale", missing or ("no system PPR" if grades else "no setpoint to grade by")
        critical, warning = self._critical.update(t, ppr), self._warning.update(t, ppr)
        if not (warning or critical):
            self._blamed = None
            return ("stale", missing) if missing else ("ok", "")
        if self._warning.violated:
            self._blame(grades)
        cause = f"{self._cause}; {missing}" if missing else self._cause
        # A lost sensor must not hide a failure that the others show.
        return "critical" if critical else "stale" if missing else "warning", cause

    def _blame(self, grades: Sequence[Grade]) -> None:
        self._blamed, _, offset, std = min(
            grades, key=lambda grade: grade[1] - _BLAME_MARGIN * (grade[0] == self._blamed)
        )
        limit_low, good_low, good_high, limit_high = self._corners[self._blamed]
        slopes = (good_low - limit_low, limit_high - good_high)
        vague = good_low <= offset <= good_high and any(std > slope / 4 for slope in slopes)
        trouble = "too uncertain for its band" if vague else "outside its band"
        self._cause = f"{self._names[self._blamed]} {trouble}"
