"""Each rotor's effectiveness: from the filter's own states, or else from the balance of thrust."""

import math
from typing import NamedTuple

import numpy as np

from monitor.config.load import Config
from monitor.config.references import bundled_module
from monitor.core.aircraft.balance import Balance, make_balance
from monitor.core.aircraft.losses import LIFT, find_losses
from monitor.core.aircraft.motion import Places
from monitor.core.aircraft.trim import Trim, fill_surplus, make_trim
from monitor.core.numerics import TIME_SLACK, Array, Row, Rows, float_fields

# The commands must be weighed this long before they say anything.
_FIRST_SECONDS = 1.0
# Too short to land, change the load and take off unnoticed.
_SAME_FLIGHT_SECONDS = 120.0
# The hover thrust follows a sagging battery this fast.
_HOVER_SECONDS = 20.0
# What is left of the error after averaging: wind, and a thrust curve that is not quite right.
_LEAST_STD = 0.02
# A command this many of its usual intervals old has had a successor, which was lost. The motion may
# then stray from the model by this much a second.
_OVERDUE_INTERVALS, _UNKNOWN_PUSH = 1.5, 1.0

_STATE = np.dtype(
    float_fields("judged_at", "lost", "least", "in_doubt", "heard_at")
    + float_fields("oldest", "newest", "cadence")
    + [(name, np.int64) for name in ("count", "suspect")]
)


class Rotors(NamedTuple):
    state: Rows
    balance: Balance
    layouts: Array  # by the number of rotors, (3, rotors) each; zeros where none is known
    trim: Trim
    surplus: Array
    losses: Array
    estimates: Array  # (rotors, 3): the graded effectiveness, its std, and the published one
    first_state: int  # of the filter's effectiveness states, or -1
    good: float
    limit: float
    stale_after: float

    def forget_rotors(self) -> None:
        state = self.state[0]
        state["judged_at"], state["lost"], state["least"], state["suspect"] = 0.0, 0.0, 1.0, -1
        self.balance.clear_scales()
        self.trim.unlearn()
        for i in range(len(self.estimates)):
            self.estimates[i, 0] = np.nan

    def interrupt(self, t: float) -> None:
        """A break in the data. If it is short, it is still the same flight with the same trim."""
        if (
            self.first_state >= 0
            or not 0.0 <= t - self.state[0]["heard_at"] <= _SAME_FLIGHT_SECONDS
        ):
            self.forget_rotors()
        self.balance.state[0]["matched"] = 0.0
        for i in range(len(self.estimates)):
            self.estimates[i, 0] = np.nan

    def allow_for_lost_commands(self, t: float, dt: float, given_at: Array, P: Array) -> None:
        """Loosen a prediction made with outdated commands, or the rotors would take the blame."""
        if self.first_state < 0:
            return
        state = self.state[0]
        if t - state["oldest"] > _OVERDUE_INTERVALS * state["cadence"] > 0.0:
            for i in range(self.first_state):
                P[i, i] += (_UNKNOWN_PUSH * dt) ** 2
        oldest, newest = math.inf, -math.inf
        for i in range(len(self.estimates)):
            oldest, newest = min(oldest, given_at[i]), max(newest, given_at[i])
        wait, cadence = newest - state["newest"], state["cadence"]
        if 0.0 < wait < math.inf:
            state["cadence"] += 0.1 * (min(wait, 2.0 * cadence) - cadence) if cadence else wait
        state["oldest"], state["newest"] = oldest, newest

    def listen(self, t: float, dt: float, x: Array, commands: Array, given_at: Array) -> None:
        """Take `dt` seconds of free flight. The rotors are those whose commands are all fresh."""
        count, fresh = 0, 0
        for i in range(len(self.estimates)):
            count = count if math.isnan(given_at[i]) else i + 1
            fresh += abs(t - given_at[i]) <= self.stale_after
        if count != self.state[0]["count"]:
            self.forget_rotors()
            self.state[0]["count"] = count
        elif fresh < count:
            self.interrupt(t)
        elif count and dt > 0.0:
            self.state[0]["heard_at"] = t
            self.balance.weigh(dt, x, commands[:count])

    def estimate(self, tick: Row, x: Array, P: Array) -> None:
        """Bring `estimates` up to date, for the evaluation `tick`."""
        state, balance = self.state[0], self.balance
        count = state["count"]
        tick["thrust_margin"], tick["either_rotor"] = np.nan, False
        if self.first_state >= 0 and count == len(self.estimates) and balance.state[0]["matched"]:
            for i in range(count):
                place = self.first_state + i
                std = math.sqrt(P[place, place])
                # With too few sensors it is unknown, which is not the same as weak.
                known = x[place] if std < (self.good - self.limit) / 4 else np.nan
                self.estimates[i, 0], self.estimates[i, 1], self.estimates[i, 2] = known, std, known
        scales = balance.state[0]
        if scales["weighed"] + TIME_SLACK < _FIRST_SECONDS or not scales["matched"]:
            return
        busiest = 0.0
        for i in range(count):
            busiest = max(busiest, balance.thrust[i])
        tick["thrust_margin"] = max(1.0 - busiest / balance.curve[-1], 0.0)
        if self.layouts[count, 2, 0] != 0.0 and scales["weighed"] > state["judged_at"]:
            state["in_doubt"] = self.apportion(self.layouts[count, :, :count], self.losses[:count])
        tick["either_rotor"] = state["in_doubt"]

    def apportion(self, layout: Array, losses: Array) -> bool:
        state, scales, thrust = self.state[0], self.balance.state[0], self.balance.thrust
        dt, state["judged_at"] = scales["weighed"] - state["judged_at"], scales["weighed"]
        if math.isnan(scales["hover"]):
            weight = self.balance.weight
            scales["hover"] = scales["collective"] if math.isnan(weight) else weight
        total = fill_surplus(thrust[: len(losses)], layout, self.surplus)
        self.surplus[LIFT] = 1.0 - scales["hover"] / scales["collective"]
        for axis in range(3):
            self.surplus[1 + axis] -= self.balance.needed[axis] / total
        lean, troubled = scales["lean"], state["least"] < self.good
        self.trim.take_out(self.surplus, layout, lean, dt, troubled, state["lost"])
        in_doubt = find_losses(
            self.surplus, self.trim.lasting, layout, lean, state["suspect"], losses
        )

        weakest, lost = 0, 0.0
        for i in range(len(losses)):
            effectiveness = max(1.0 - losses[i] * total / max(thrust[i], 1e-9), 0.0)
            self.estimates[i, 0] = effectiveness
            self.estimates[i, 1] = math.hypot(_LEAST_STD, scales["spread"] * effectiveness)
            weakest = i if effectiveness < self.estimates[weakest, 0] else weakest
            lost += losses[i]
        state["least"], state["lost"] = self.estimates[weakest, 0], min(lost, 0.9)
        if state["least"] < self.good - (self.good - self.limit) / 5 and not in_doubt:
            state["suspect"] = weakest
        elif state["least"] > self.good or weakest != state["suspect"]:
            state["suspect"] = -1

        gain = dt / min(scales["weighed"], _HOVER_SECONDS + dt)
        scales["hover"] += gain * (scales["collective"] * (1.0 - state["lost"]) - scales["hover"])
        # What all rotors lack alike, as with a tired battery, is published but is no rotor's fault.
        common = 1.0 if math.isnan(self.balance.weight) else self.balance.weight / scales["hover"]
        for i in range(len(losses)):
            self.estimates[i, 2] = self.estimates[i, 0] * common
        return in_doubt


def set_frame(rotors: Rotors, frame: str | None) -> bool:
    """Use this frame from now on, or with None the standard X. False if there is no such frame."""
    frames = ("quad-x", "hexa-x", "octo-x") if frame is None else (frame,)
    layouts = [bundled_module("frames").rotor_layout(name) for name in frames]
    rotors.layouts[:] = 0.0
    for layout in layouts:
        if layout is not None:
            rotors.layouts[layout.shape[1], :, : layout.shape[1]] = layout
    rotors.forget_rotors()
    return layouts[0] is not None


def make_rotors(config: Config, places: Places) -> Rotors:
    settings, count, states = config.settings.rotors, config.rotors, config.model.states
    rotors = Rotors(
        state=np.zeros(1, _STATE),
        balance=make_balance(config, places),
        layouts=np.zeros((count + 1, 3, count)),
        trim=make_trim(settings.baseline, count),
        surplus=np.zeros(4),
        losses=np.zeros(count),
        estimates=np.zeros((count, 3)),
        first_state=states.index("eta1") if count and "eta1" in states else -1,
        good=settings.good,
        limit=settings.limit,
        stale_after=config.settings.stream.stale_after,
    )
    rotors.state["oldest"] = rotors.state["newest"] = np.nan
    if config.has_frame:
        set_frame(rotors, config.settings.airframe.frame)
    return rotors
