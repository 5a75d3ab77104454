"""`[multirotor]`: any frame, which flies for as long as the rotors that are left can control it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from models.reliability.life import failure_probability
from models.reliability.rotors import WEAK, Rotors
from models.reliability.system import System
from monitor.analysis.methods import Mission, Mode, Solution, Solver, Upkeep
from monitor.analysis.methods.aircraft import ROTORS, Aircraft
from monitor.analysis.section import DELAY, Section

# The live figure weighs this many of the likeliest ways to end a mission. Twelve rotors that may
# weaken have 289 with up to two faults.
_MOST_ENDINGS = 300
# No aircraft flies on for half a minute with a loss that it has not handled.
_LONGEST_DEADLINE_HOURS = 30 / 3600


def read(table: Section, mission: Mission) -> Solver:
    aircraft = Aircraft(table)
    frame = aircraft.frame

    def life_at(ages: Mapping[str, float]) -> System:
        return aircraft.life(ages)[0]

    def solve() -> Solution:
        life, rotors = aircraft.life({})
        each = range(frame.rotors)

        def without(rotor: int) -> System | None:
            left = replace(rotors, absent=frozenset({rotor}))
            return System({**life.parts, ROTORS: left}) if frame.survives({rotor}) else None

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
                "live": _live(life, rotors, mission.time),
            } | _with_yaw_free(aircraft)

        modes = [Mode(f"rotor {rotor + 1} lost", 0.0, without(rotor)) for rotor in each]
        return Solution(
            life,
            details,
            modes=[Mode("healthy", 1.0, life), *modes],
            notes=aircraft.notes + _deadline_notes(table, mission),
            causes=lambda: life.causes(mission.time),
            single_points=life.single_points,
            upkeep=Upkeep(aircraft.wearing, life_at),
        )

    return solve


def _deadline_notes(table: Section, mission: Mission) -> list[str]:
    """Seconds that are written with no unit count as hours, and so cover every loss."""
    hours = table.table("detection", {}).number("deadline", DELAY, 0.0) / mission.hour
    if hours <= _LONGEST_DEADLINE_HOURS:
        return []
    return [
        f"The detector's deadline is {3600 * hours:.6g} s, where an aircraft falls in seconds. "
        'A time with no unit is in time_unit: write it as "2 s".'
    ]


def _with_yaw_free(aircraft: Aircraft) -> dict[str, Any]:
    """The losses that it would survive by spinning, which is a usual hexacopter's only way."""
    if not aircraft.frame.holds_yaw:
        return {}
    frame = replace(aircraft.frame, holds_yaw=False)
    left = frame.acai(1 - np.eye(frame.rotors))
    return {"survives_with_yaw_free": np.flatnonzero(left > 0) + 1}


def _live(life: System, rotors: Rotors, time: float) -> dict[str, Any]:
    """What the monitor needs to work the figure out for weak rotors, with no solver."""
    frame, others = rotors.frame, {k: part for k, part in life.parts.items() if k != ROTORS}
    chances = rotors.endings(time).ravel() * (1 - failure_probability(System(others), time))
    order = np.argsort(-chances, kind="stable")
    kept = order[: min(_MOST_ENDINGS, np.count_nonzero(chances))]
    states = np.transpose(np.unravel_index(kept, frame.table.shape))
    weak = None
    if len(frame.levels) > 2:
        loss = -np.expm1(-rotors.weakening.wear_rate * time)
        weak = {"effectiveness": frame.levels[WEAK], "loss": loss}
    return {
        "weak": weak,
        "endings": np.take(frame.levels, states),
        "chances": chances[kept],
        "other_endings": chances[order[len(kept) :]].sum(),
    }
