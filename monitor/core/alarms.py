"""Alarms with a deadline and hysteresis: warning, critical, and failed outright."""

import numpy as np

from monitor.config.settings import Status
from monitor.core.numerics import TIME_SLACK, Row, Rows, float_fields

OK, WARNING, CRITICAL, STALE, IDLE = range(5)
STATUS_NAMES = ("ok", "warning", "critical", "stale", "idle")

_ALARM = np.dtype(
    float_fields("level", "recovered_level", "delay", "clear_after", "since")
    + [(name, np.int64) for name in ("violated", "raised")]
)


def sound_alarms(alarms: Rows, t: float, ppr: float) -> int:
    """Take the next value, and give OK, WARNING or CRITICAL."""
    warning, critical = _update(alarms[0], t, ppr), _update(alarms[1], t, ppr)
    if _update(alarms[2], t, ppr):  # no need to wait longer for one that has failed outright
        alarms[1]["raised"], critical = alarms[1]["violated"] or alarms[1]["raised"], True
    return CRITICAL if critical else WARNING if warning else OK


def silence_alarms(alarms: Rows) -> None:
    for index in range(len(alarms)):
        alarms[index]["violated"], alarms[index]["raised"] = 0, 0


def _update(alarm: Row, t: float, ppr: float) -> bool:
    """Raised when the PPR has been under the level for `delay`; cleared when it stays above."""
    level = alarm["recovered_level"] if alarm["violated"] or alarm["raised"] else alarm["level"]
    violated = 1 if ppr < level else 0
    if violated != alarm["violated"]:
        alarm["violated"], alarm["since"] = violated, t
    if t - alarm["since"] + TIME_SLACK >= (alarm["delay"] if violated else alarm["clear_after"]):
        alarm["raised"] = violated
    return bool(alarm["raised"])


def make_alarms(settings: Status) -> Rows:
    alarms = np.zeros(3, _ALARM)
    alarms["level"] = settings.warning_below, settings.critical_below, settings.critical_below / 10
    alarms["recovered_level"] = alarms["level"] + settings.hysteresis
    alarms["delay"] = 0.0, settings.deadline, settings.outright_deadline
    alarms["clear_after"] = settings.clear_after
    return alarms
