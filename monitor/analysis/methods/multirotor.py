"""`[multirotor]`: any frame, which flies for as long as the rotors that are left can control it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from models.reliability.life import failure_probability
from models.reliability.rotor_reliability import WEAK, RotorReliability
from models.reliability.series_system import SeriesSystem
from monitor.analysis.methods import Mission, Mode, Solution, Solver, WearOut
from monitor.analysis.methods.multirotor_model import ROTORS, MultirotorModel
from monitor.analysis.section import TIME_OR_ZERO, Section

# The likeliest rotor states at a mission's end that the onboard table keeps. Twelve rotors that
# may weaken have 289 states with up to two faults.
_MAX_FINAL_STATES = 300
_MAX_PLAUSIBLE_DEADLINE = 30 / 3600  # h; no aircraft flies for 30 s with an uncovered rotor failure


def read(table: Section, mission: Mission) -> Solver:
    aircraft = MultirotorModel(table)
    frame = aircraft.frame

    def life_at(ages: Mapping[str, float]) -> SeriesSystem:
        return aircraft.life(ages)[0]

    def solve() -> Solution:
        life, rotors = aircraft.life({})
        each = range(frame.rotors)

        def without(rotor: int) -> SeriesSystem | None:
            remaining = replace(rotors, initially_failed=frozenset({rotor}))
            return (
                SeriesSystem({**life.parts, ROTORS: remaining}) if frame.survives({rotor}) else None
            )

        def details() -> dict[str, Any]:
            return {
                "frame": frame.frame,
                "yaw": "held" if frame.holds_yaw else "free",
                "hover_thrust": frame.weight / (frame.rotors * frame.max_thrust),
                "acai": frame.acai(np.ones(frame.rotors)),
                "acai_without": frame.acai(1 - np.eye(frame.rotors)),
                "acai_unit": "N" if "mass" in table else "of the weight",
                "controllable_sets": frame.controllable_sets(),
                "survives_loss_of": [rotor + 1 for rotor in each if frame.survives({rotor})],
                "coverage": aircraft.coverage,
                "live": _onboard_table(life, rotors, mission.time),
            } | _with_yaw_free(aircraft)

        modes = [Mode(f"rotor {rotor + 1} lost", 0.0, without(rotor)) for rotor in each]
        return Solution(
            life,
            details,
            modes=[Mode("healthy", 1.0, life), *modes],
            notes=aircraft.notes + _deadline_notes(table, mission),
            causes=lambda: life.causes(mission.time),
            single_points=life.single_points,
            wear_out=WearOut(aircraft.wearing, life_at),
        )

    return solve


def _deadline_notes(table: Section, mission: Mission) -> list[str]:
    """A note if the deadline is implausibly long, as when seconds are written with no unit."""
    hours = table.table("detection", {}).number("deadline", TIME_OR_ZERO, 0.0) / mission.hour
    if hours <= _MAX_PLAUSIBLE_DEADLINE:
        return []
    return [
        f"The detector's deadline is {3600 * hours:.6g} s, where an aircraft falls in seconds. "
        'A time with no unit is in time_unit: write it as "2 s".'
    ]


def _with_yaw_free(aircraft: MultirotorModel) -> dict[str, Any]:
    """The rotor failures that it would survive by giving up yaw, as a usual hexacopter must."""
    if not aircraft.frame.holds_yaw:
        return {}
    frame = replace(aircraft.frame, holds_yaw=False)
    indices = frame.acai(1 - np.eye(frame.rotors))
    return {"survives_with_yaw_free": np.flatnonzero(indices > 0) + 1}


def _onboard_table(life: SeriesSystem, rotors: RotorReliability, time: float) -> dict[str, Any]:
    """The table from which the monitor computes `mission_reliability` with no solver."""
    frame, others = rotors.frame, {k: part for k, part in life.parts.items() if k != ROTORS}
    probabilities = rotors.final_state_probabilities(time).ravel() * (
        1 - failure_probability(SeriesSystem(others), time)
    )
    order = np.argsort(-probabilities, kind="stable")
    kept = order[: min(_MAX_FINAL_STATES, np.count_nonzero(probabilities))]
    states = np.transpose(np.unravel_index(kept, frame.table.shape))
    weak = None
    if len(frame.levels) > 2:
        loss = -np.expm1(-rotors.degradation.wear_rate * time)
        weak = {"effectiveness": frame.levels[WEAK], "loss": loss}
    return {
        "weak": weak,
        "endings": np.take(frame.levels, states),
        "chances": probabilities[kept],
        "other_endings": probabilities[order[len(kept) :]].sum(),
    }
