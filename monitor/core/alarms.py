"""Turns a PPR into a level of alarm, with deadlines and hysteresis."""

from monitor.core import settings
from monitor.core.findings import CRITICAL, OK, WARNING, Status
from monitor.core.numerics import TIME_SLACK


class Alarm:
    """It is raised once the PPR has been under `level` for `delay` seconds."""

    saved = ("is_violated", "is_raised", "since")

    def __init__(self, level: float, delay: float, status: settings.Status) -> None:
        self.level, self.recovered_level = level, level + status.hysteresis
        self.delay, self.clear_after = delay, status.clear_after
        self.is_violated = self.is_raised = False
        self.since = 0.0  # when `is_violated` last changed

    def update(self, t: float, ppr: float) -> None:
        is_violated = ppr < (
            self.recovered_level if self.is_violated or self.is_raised else self.level
        )
        if is_violated != self.is_violated:
            self.is_violated, self.since = is_violated, t
        if t - self.since + TIME_SLACK >= (self.delay if is_violated else self.clear_after):
            self.is_raised = is_violated

    def silence(self) -> None:
        self.is_violated = self.is_raised = False


class Alarms:
    saved = ("warning", "critical", "outright")

    def __init__(self, status: settings.Status, delay: float) -> None:
        self.warning = Alarm(status.warning_below, delay, status)
        self.critical = Alarm(status.critical_below, status.deadline, status)
        self.outright = Alarm(status.critical_below / 10, status.outright_deadline, status)

    def sound(self, t: float, ppr: float) -> Status:
        """Take the next value, and give OK, WARNING or CRITICAL."""
        self.warning.update(t, ppr)
        self.critical.update(t, ppr)
        self.outright.update(t, ppr)
        if self.outright.is_violated:
            self.warning.is_raised = self.warning.is_violated or self.warning.is_raised
        if self.outright.is_raised:  # there is no need to wait longer for one that has no PPR left
            self.critical.is_raised = self.critical.is_violated or self.critical.is_raised
            return CRITICAL
        return CRITICAL if self.critical.is_raised else WARNING if self.warning.is_raised else OK

    def silence(self) -> None:
        self.warning.silence()
        self.critical.silence()
        self.outright.silence()
