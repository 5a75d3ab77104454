"""Grades the variables and the rotors apart, and takes the worst of them and of the sensors."""

import math
from typing import NamedTuple

import numpy as np

from monitor.config.load import Config
from monitor.config.settings import Variable
from monitor.core.alarms import CRITICAL, IDLE, OK, WARNING
from monitor.core.evaluations import TICK
from monitor.core.grader import Grader, make_grader
from monitor.core.numerics import Row, Rows

# Another rotor becomes the weak one only when it is this much weaker, so that the name holds still.
_WEAKER_BY = 0.05
# A rotor joins those named in the cause at the warning level, and leaves them only above this.
_RECOVERED_PPR = 0.95


class Assessor(NamedTuple):
    tracking: Grader
    rotors: Grader
    rotor_tick: Rows  # the rotors' own evaluation; it keeps `weak_rotor` and `weak_rotors`
    fall_deadline: float

    def assess(self, tick: Row, marks: Rows) -> None:
        """Complete an evaluation that the tracker began."""
        graded, own = len(self.tracking.variables), self.rotor_tick[0]
        rotor_marks = marks[graded:]
        self.tracking.grade(tick, marks[:graded])
        own["t"], own["step"], own["airborne"] = tick["t"], tick["step"], tick["airborne"]
        own["restarts"], own["started"] = tick["restarts"], tick["started"]
        self.rotors.grade(own, rotor_marks)
        tick["rotor_ppr"], tick["rotor_time_to_limit"] = own["ppr"], own["time_to_limit"]

        alarm = int(own["status"]) if own["status"] <= CRITICAL else OK
        if alarm == OK:
            own["weak_rotor"], own["weak_rotors"] = np.nan, 0.0
        elif self.rotors.judge.alarms[0]["violated"]:
            own["either_rotor"] = tick["either_rotor"]
            _name_weak_rotors(own, rotor_marks, self.rotors.judge.alarms[0]["level"])
        tick["either_rotor"], tick["weak_rotors"] = own["either_rotor"], own["weak_rotors"]
        tick["weak_rotor"] = np.nan if own["either_rotor"] else own["weak_rotor"]
        _merge_status(tick, marks[:graded], alarm, self.fall_deadline)


def _merge_status(tick: Row, marks: Rows, rotor_alarm: int, fall_deadline: float) -> None:
    alarm = rotor_alarm
    if tick["falling"] > 0.0 or tick["biased"] or tick["frozen"] or tick["dropped"]:
        alarm = max(alarm, WARNING)
    if tick["falling"] >= fall_deadline or tick["inverted"]:
        alarm = CRITICAL
    # In a mode with no setpoints, the rotors still say something of the vehicle's health.
    rotors_only = math.isnan(tick["series"]) and not math.isnan(tick["rotor_ppr"])
    for variable in range(len(marks)):
        rotors_only = rotors_only and not marks[variable]["unheard"]
    if tick["status"] != IDLE and (tick["status"] == OK or alarm == CRITICAL or rotors_only):
        tick["status"] = alarm


def _name_weak_rotors(own: Row, marks: Rows, warning_level: float) -> None:
    named, still_named, weakest, least = int(own["weak_rotors"]), 0, 0, math.inf
    for i in range(len(marks)):
        poor = marks[i]["ppr"] < (_RECOVERED_PPR if named >> i & 1 else warning_level)
        if marks[i]["offset"] < 0.0 and (poor or own["either_rotor"]):
            still_named |= 1 << i
        score = marks[i]["offset"] - (_WEAKER_BY if i + 1 == own["weak_rotor"] else 0.0)
        if score < least:
            weakest, least = i, score
    own["weak_rotor"], own["weak_rotors"] = weakest + 1, still_named | 1 << weakest


def make_assessor(config: Config) -> Assessor:
    settings = config.settings.rotors
    band = Variable(good=(settings.good - 1, math.inf), limit=(settings.limit - 1, math.inf))
    rotors = dict.fromkeys(config.rotor_names, band)
    return Assessor(
        tracking=make_grader(config, config.variables, config.system),
        rotors=make_grader(config, rotors, "minimum"),
        rotor_tick=np.zeros(1, TICK),
        fall_deadline=config.settings.status.outright_deadline,
    )
