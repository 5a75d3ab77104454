"""The work done for every sample: from rows of numbers to the estimates due for grading."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.config.load import Config
from monitor.core.aircraft.motion import motion_places
from monitor.core.aircraft.phase import INVERTED_SECONDS, FlightPhase, make_phase
from monitor.core.aircraft.rotors import Rotors, make_rotors
from monitor.core.aircraft.sensors import SensorWatch, make_sensor_watch
from monitor.core.clock import (
    CLOCK_RESET,
    DIVERGED,
    FIRST,
    LATE,
    NEXT,
    SAME_TIME,
    STALE_INTERVALS,
    Clock,
    make_clock,
)
from monitor.core.ekf import Ekf
from monitor.core.estimator import Estimator, make_estimator
from monitor.core.numerics import ABSENT, TIME_SLACK, Array, Flags, Row, Rows, float_fields, usable
from monitor.core.samples import AIRBORNE, FIRST_OUTPUT, T
from monitor.core.setpoints import make_targets, offset_from_setpoint, receive_setpoint
from monitor.core.window import Window, make_window

COUNTS = ("processed", "duplicate", "late", "gated", "restarts")
_STATE = np.dtype(
    float_fields("started", "reason", "airborne") + [(name, np.int64) for name in COUNTS]
)


class Tracker(NamedTuple):
    clock: Clock
    estimator: Estimator
    window: Window
    phase: FlightPhase
    watch: SensorWatch
    rotors: Rotors
    targets: Rows
    state: Rows
    given_at: Array  # per column of a row: when it last held a value
    last_read: Array  # (variables, 2): estimate and std
    now: Array  # (variables, 2): offset and std
    graded: NDArray[np.int64]  # each variable's place in the state
    witnesses: Flags  # (variables, outputs)
    stale_after: float

    def track(self, row: Array, tick: Row, marks: Rows) -> bool:
        """Take in a sample. If an evaluation is due, begin it in `tick` and `marks`."""
        state, estimator, t = self.state[0], self.estimator, row[T]
        first_input = FIRST_OUTPUT + len(estimator.sensors)
        first_setpoint = first_input + len(estimator.u)
        verdict = self.clock.admit(t)
        if verdict == LATE:
            state["late"] += 1
            return False
        if not _keep_new_values(row, self.given_at, verdict == SAME_TIME):
            state["duplicate"] += 1
            return False
        state["processed"] += 1

        dt = self.clock.state[0]["dt"] if verdict == NEXT else 0.0
        pace, commanded_at = self.clock.state[0]["pace"], self.given_at[first_input:]
        if verdict >= FIRST or not state["airborne"]:
            self.watch.forget_sensors()
        self.watch.inspect(t, dt, pace, row[FIRST_OUTPUT:first_setpoint])
        if verdict == NEXT:
            estimator.advance(dt)
        self.rotors.allow_for_lost_commands(t, dt, commanded_at, estimator.ekf.P)
        # A second round gives the sample to a fresh filter if this one has just diverged.
        for _ in range(2):
            if verdict >= FIRST:
                estimator.restart()
                self.rotors.interrupt(t)
                self.window.reopen(t)
                _note_restart(state, self.targets, t, verdict)
            state["gated"] += estimator.absorb(t, row[FIRST_OUTPUT:first_input])
            if not estimator.diverged():
                break
            verdict = DIVERGED

        x = estimator.ekf.x
        state["airborne"] = self.phase.follow(t, dt, row[AIRBORNE], x)
        if self.phase.state[0]["clear"]:
            self.rotors.listen(t, dt, x, estimator.u, commanded_at)
        else:
            self.rotors.forget_rotors()
        # Inputs apply from t on, so they come after all that looks back from t.
        for i in range(len(estimator.u)):
            if usable(row[first_input + i]):
                estimator.u[i] = row[first_input + i]

        slot = self.window.due(t)
        self.locate(t, dt, row[first_setpoint:], marks, slot)
        if slot >= 0:
            _stamp(tick, state, t, max(self.window.period, pace))
            tick["falling"] = self.phase.state[0]["falling"]
            tick["inverted"] = self.phase.state[0]["inverted"] >= INVERTED_SECONDS
            self.watch.report(tick)
            self.rotors.estimate(tick, x, estimator.ekf.P)
            _mark_rotors(self.rotors.estimates, self.now, marks, self.window.starts[slot])
        self.window.keep(t, self.now)
        return slot >= 0

    def locate(self, t: float, dt: float, setpoints: Array, marks: Rows, slot: int) -> None:
        """Put each variable's place in `now`, and in `marks` too if `slot` says they are due."""
        x, P, sensors = self.estimator.ekf.x, self.estimator.ekf.P, self.estimator.sensors
        patience = max(self.stale_after, STALE_INTERVALS * self.clock.state[0]["pace"])
        for variable in range(len(self.graded)):
            heard = -np.inf
            for output in range(len(sensors)):
                if self.witnesses[variable, output]:
                    heard = max(heard, sensors[output]["heard"])
            place, target = self.graded[variable], self.targets[variable]
            known = heard > -np.inf and usable(x[place]) and 0.0 < P[place, place] < np.inf
            estimate = x[place] if known else np.nan
            std = math.sqrt(P[place, place]) if known else np.nan
            fresh = known and t - heard <= patience + TIME_SLACK
            # It is graded as of its last reading. Between slow readings the prediction grows vague,
            # which is no fault of the vehicle's.
            read = self.last_read[variable]
            if heard == t or not known:
                read[0], read[1] = estimate, std
            receive_setpoint(target, setpoints[variable], t)
            if self.state[0]["airborne"] == 0.0:
                target["trail"] = np.nan
            # With no estimate, any value serves to learn whether there is a setpoint to miss.
            offset = offset_from_setpoint(target, read[0] if known else 0.0, t, dt)
            if not known:
                target["trail"] = np.nan
            self.now[variable, 0], self.now[variable, 1] = offset if fresh else np.nan, read[1]
            if slot >= 0:
                mark = marks[variable]
                mark["estimate"], mark["std"] = estimate, std
                mark["offset"], mark["spread"] = self.now[variable, 0], read[1]
                mark["unheard"] = not fresh and not math.isnan(offset)
                mark["start_offset"] = self.window.starts[slot, variable, 0]
                mark["start_std"] = self.window.starts[slot, variable, 1]


def _mark_rotors(estimates: Array, now: Array, marks: Rows, starts: Array) -> None:
    for rotor in range(len(estimates)):
        variable = len(marks) - len(estimates) + rotor
        mark, known = marks[variable], not math.isnan(estimates[rotor, 0])
        now[variable, 0], now[variable, 1] = estimates[rotor, 0] - 1.0, estimates[rotor, 1]
        mark["offset"], mark["spread"], mark["unheard"] = now[variable, 0], now[variable, 1], False
        mark["estimate"] = estimates[rotor, 2] if known else np.nan
        mark["std"] = estimates[rotor, 1] if known else np.nan
        mark["start_offset"], mark["start_std"] = starts[variable, 0], starts[variable, 1]


def _keep_new_values(row: Array, given_at: Array, same_time: bool) -> bool:
    """Samples may share a time if they bring different signals. False if this brings none."""
    any_new = not same_time
    for column in range(AIRBORNE, len(row)):
        if same_time and given_at[column] == row[T]:
            row[column] = ABSENT
        elif usable(row[column]):
            given_at[column] = row[T]
            any_new = True
    return any_new


def _note_restart(state: Row, targets: Rows, t: float, reason: int) -> None:
    state["started"], state["reason"] = t, reason
    if reason != FIRST:
        state["restarts"] += 1
    for variable in range(len(targets)):
        targets[variable]["trail"] = np.nan
        if reason == CLOCK_RESET:
            targets[variable]["streamed"] = np.nan


def _stamp(tick: Row, state: Row, t: float, step: float) -> None:
    tick["t"], tick["step"], tick["airborne"] = t, step, state["airborne"]
    tick["started"], tick["reason"] = state["started"], state["reason"]
    tick["restarts"] = state["restarts"]


def make_tracker(config: Config, ekf: Ekf) -> Tracker:
    model, variables = config.model, config.variables
    stream, evaluation = config.settings.stream, config.settings.evaluation
    state = np.zeros(1, _STATE)
    places, graded = motion_places(model, config.is_aircraft), len(variables) + config.rotors
    return Tracker(
        clock=make_clock(stream.max_gap),
        estimator=make_estimator(ekf, model, stream),
        window=make_window(evaluation.period, evaluation.window, graded),
        phase=make_phase(places),
        watch=make_sensor_watch(config, places),
        rotors=make_rotors(config, places),
        targets=make_targets(variables, model.angles, stream.setpoint_hold),
        state=state,
        given_at=np.full(len(config.sample_keys), np.nan),
        last_read=np.zeros((len(variables), 2)),
        now=np.full((graded, 2), np.nan),
        graded=np.array([model.states.index(name) for name in variables], dtype=np.int64),
        witnesses=np.array([model.witnesses(name) for name in variables], dtype=bool),
        stale_after=stream.stale_after,
    )
