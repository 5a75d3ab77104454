"""Each rotor's effectiveness: from the filter's own states, or else from the balance of thrust."""

import math
from typing import NamedTuple

import numpy as np

from monitor.config.load import Config
from monitor.config.references import bundled_module
from monitor.core.aircraft.balance import Balance, make_balance
from monitor.core.aircraft.losses import LIFT, find_losses
from monitor.core.aircraft.motion import Places
from monitor.core.numerics import Array, Row, Rows, float_fields

# The commands must be weighed this long before they say anything.
_FIRST_SECONDS = 1.0
# The trim is a mean over this much of a flight; the hover thrust follows the battery this fast.
_TRIM_SECONDS, _HOVER_SECONDS = 10.0, 20.0
# What is left of the error after averaging: wind, and a thrust curve that is not quite right.
_LEAST_STD = 0.02

_STATE = np.dtype(
    float_fields("judged_at", "learnt") + [(name, np.int64) for name in ("count", "suspect")]
)


class Rotors(NamedTuple):
    state: Rows
    balance: Balance
    layouts: Array  # by the number of rotors, (3, rotors) each; zeros where none is known
    baseline: Array  # healthy thrusts that the user gave, or zeros
    trim: Array  # (4,): the healthy surplus
    surplus: Array
    losses: Array
    estimates: (
        Array  # (rotors, 3): the effectiveness that is graded, its std, and the published one
    )
    first_state: int  # of the filter's effectiveness states, or -1
    good: float
    limit: float
    stale_after: float

    def forget_rotors(self) -> None:
        state = self.state[0]
        state["judged_at"], state["learnt"], state["suspect"] = 0.0, 0.0, -1
        self.balance.clear_scales()
        for axis in range(4):
            self.trim[axis] = 0.0
        for i in range(len(self.estimates)):
            self.estimates[i, 0] = np.nan

    def listen(self, t: float, dt: float, x: Array, commands: Array, given_at: Array) -> None:
        """Take `dt` seconds of free flight. The rotors are those whose commands are all fresh."""
        count, fresh = 0, 0
        for i in range(len(self.estimates)):
            count = count if math.isnan(given_at[i]) else i + 1
            fresh += abs(t - given_at[i]) <= self.stale_after
        if count != self.state[0]["count"] or fresh < count:
            self.forget_rotors()
            self.state[0]["count"] = count
        elif count and dt > 0.0:
            self.balance.weigh(dt, x, commands[:count])

    def estimate(self, tick: Row, x: Array, P: Array) -> None:
        """Bring `estimates` up to date, for the evaluation `tick`."""
        count, balance = self.state[0]["count"], self.balance
        tick["thrust_margin"], tick["either_rotor"] = np.nan, False
        if self.first_state >= 0 and count == len(self.estimates) and balance.state[0]["matched"]:
            for i in range(count):
                place = self.first_state + i
                std = math.sqrt(P[place, place])
                # With too few sensors it is unknown, which is not the same as weak.
                known = x[place] if std < (self.good - self.limit) / 4 else np.nan
                self.estimates[i, 0], self.estimates[i, 1], self.estimates[i, 2] = known, std, known
        if balance.state[0]["weighed"] < _FIRST_SECONDS:
            return
        busiest = 0.0
        for i in range(count):
            busiest = max(busiest, balance.thrust[i])
        tick["thrust_margin"] = max(1.0 - busiest / balance.curve[-1], 0.0)
        if self.layouts[count, 2, 0] != 0.0:
            tick["either_rotor"] = self.apportion(self.layouts[count], self.losses[:count])

    def apportion(self, layout: Array, losses: Array) -> bool:
        state, scales, thrust = self.state[0], self.balance.state[0], self.balance.thrust
        dt, state["judged_at"] = scales["weighed"] - state["judged_at"], scales["weighed"]
        if math.isnan(scales["hover"]):
            weight = self.balance.weight
            scales["hover"] = scales["collective"] if math.isnan(weight) else weight
        total = _fill_surplus(thrust[: len(losses)], layout, self.surplus)
        calibrated = _fill_surplus(self.baseline[: len(losses)], layout, self.trim) > 0.0
        self.surplus[LIFT] = 1.0 - scales["hover"] / scales["collective"]
        # A trim is a share of the thrust that is delivered, not of that which is asked for.
        delivered = min(1.0 - self.surplus[LIFT], 1.0) if state["suspect"] >= 0 else 1.0
        for axis in range(1, 4):
            self.surplus[axis] -= (
                self.trim[axis] * delivered + self.balance.needed[axis - 1] / total
            )
        in_doubt = find_losses(self.surplus, layout, state["suspect"], losses)

        weakest, lost = 0, 0.0
        for i in range(len(losses)):
            effectiveness = max(1.0 - losses[i] * total / max(thrust[i], 1e-9), 0.0)
            self.estimates[i, 0] = effectiveness
            self.estimates[i, 1] = math.hypot(_LEAST_STD, scales["spread"] * effectiveness)
            weakest = i if effectiveness < self.estimates[weakest, 0] else weakest
            lost += losses[i]
        least = self.estimates[weakest, 0]
        if least < (self.good + self.limit) / 2 and not in_doubt:
            state["suspect"] = weakest
        elif least > self.good or weakest != state["suspect"]:
            state["suspect"] = -1

        # Nothing is learnt from a rotor in doubt, so one that is weak from take-off stays weak.
        if least > self.good and not calibrated and state["learnt"] < _TRIM_SECONDS and dt > 0.0:
            state["learnt"] += dt
            for axis in range(1, 4):
                self.trim[axis] += self.surplus[axis] * dt / state["learnt"]
        gain = dt / min(scales["weighed"], _HOVER_SECONDS + dt)
        scales["hover"] += gain * (scales["collective"] * (1.0 - min(lost, 0.9)) - scales["hover"])
        # What all rotors lack alike, as with a tired battery, is published but is no rotor's fault.
        common = 1.0 if math.isnan(self.balance.weight) else self.balance.weight / scales["hover"]
        for i in range(len(losses)):
            self.estimates[i, 2] = self.estimates[i, 0] * common
        return in_doubt


def _fill_surplus(thrust: Array, layout: Array, surplus: Array) -> float:
    """The torques of `thrust` as shares of its total, unless that is 0. Returns the total."""
    total = 0.0
    for i in range(len(thrust)):
        total += thrust[i]
    if total > 0.0:
        for axis in range(3):
            torque = 0.0
            for i in range(len(thrust)):
                torque += layout[axis, i] * thrust[i]
            surplus[1 + axis] = torque / total
    return total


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
    baseline = np.zeros(count)
    baseline[: len(settings.baseline)] = settings.baseline[:count]
    rotors = Rotors(
        state=np.zeros(1, _STATE),
        balance=make_balance(config, places),
        layouts=np.zeros((count + 1, 3, count)),
        baseline=baseline,
        trim=np.zeros(4),
        surplus=np.zeros(4),
        losses=np.zeros(count),
        estimates=np.zeros((count, 3)),
        first_state=states.index("eta1") if count and "eta1" in states else -1,
        good=settings.good,
        limit=settings.limit,
        stale_after=config.settings.stream.stale_after,
    )
    if config.has_frame:
        set_frame(rotors, config.settings.airframe.frame)
    return rotors
