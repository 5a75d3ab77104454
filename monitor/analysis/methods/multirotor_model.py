"""Reads a `[multirotor]` table: the frame, its rotors, the detector, and the other parts."""

import functools
import math
import re
from collections.abc import Mapping

import numpy as np

from models.authority import USUAL_ARM, USUAL_TORQUE_RATIO
from models.frames import FRAMES, MOST_ROTORS, rotor_layout
from models.reliability.block_diagram import Member, Shared
from models.reliability.block_markov import BlockMarkovModel
from models.reliability.controllability import Controllability
from models.reliability.hazard import Unit
from models.reliability.redundancy import Group
from models.reliability.rotor_reliability import Degradation, RotorReliability
from models.reliability.series_system import Part, SeriesSystem, independent_parts
from monitor.analysis.methods.block_graph import ROOT, BlockGraph
from monitor.analysis.methods.group_builder import GroupBuilder, recovery_notes
from monitor.analysis.methods.unit_hazards import HazardReader
from monitor.analysis.section import PROBABILITY, RATE, TIME_OR_ZERO, Section, ValueRange
from monitor.errors import ConfigError, brief, suggest

ROTORS = "rotors"

_KEYS = (
    *("frame", "yaw", "mass", "max_thrust", "hover_thrust", "gravity", "arm", "torque_ratio"),
    *("rotor_rate", "rotor_life", "rotor_age", "rotor_common_cause", "weak", "detection", "blocks"),
)
_PHYSICAL_SIZE = ValueRange("a number from 1e-6 to 1e6", 0, 1e-6, 1e6)
_FRACTION = ValueRange("a share between 0 and 1", 0, 1e-6, 1 - 1e-6)
_GRAVITY = 9.8  # m/s², as Du, Quan, Yang and Cai take it
_SUPPLY = "rotor supply"

# Cached, so that a sweep over a rate finds the controllable sets only once.
_controllability = functools.lru_cache(maxsize=4)(Controllability)


class MultirotorModel:
    """The reliability model of a whole aircraft: its rotors in series with its other blocks."""

    def __init__(self, table: Section) -> None:
        self._table = table.allow_only(_KEYS)
        weak = table.table("weak", {}).allow_only(("effectiveness", *Degradation._fields))
        levels, self._degradation = [1.0, 0.0], Degradation()
        if "weak" in table:
            levels.insert(1, weak.number("effectiveness", _FRACTION))
            self._degradation = Degradation(
                weak.number("rate", RATE), weak.number("wear_rate", RATE)
            )
        self.frame, self.coverage = _frame(table, tuple(levels)), _coverage(table)

        self._graph = graph = BlockGraph(table.table("blocks", {}), ("rotors",))
        # By block, the rotors that each have a unit of it.
        self._per_rotor_blocks: dict[str, list[int]] = {}
        self._stops: dict[str, frozenset[int]] = {}  # the rotors that stop when the block fails
        for name in graph.members:
            self._assign_rotors(name, graph.blocks.table(name))
        graph.find_shared(self._stops)
        hazards = HazardReader()
        self.notes = graph.notes() + recovery_notes(self._build(hazards)[0])
        self.wearing = hazards.wearing

    def life(self, ages: Mapping[str, float]) -> tuple[SeriesSystem, RotorReliability]:
        """The life of the whole aircraft at these `ages`, and the part of it that is the rotors."""
        system, units = self._build(HazardReader(ages))
        parts: dict[str, Part] = {}
        supply = None
        for name, group in independent_parts(system).items():
            if any(each.name in self._stops for each in group.shared):
                supply = BlockMarkovModel(group)
            elif group.members != (0.0,):
                parts[name] = BlockMarkovModel(group)
        rotors = RotorReliability(
            self.frame, units, self._degradation, self.coverage, supply, self._stops
        )
        return SeriesSystem({ROTORS: rotors} | parts), rotors

    def _build(self, hazards: HazardReader) -> tuple[Group, list[dict[str, Unit]]]:
        """The blocks in series, and each rotor's own units by name."""
        graph, count = self._graph, self.frame.rotors
        builder = GroupBuilder(graph, hazards, extra_keys=("rotors",))
        motors, common = hazards.read(ROTORS, self._table, count, "rotor_")
        units = [{f"rotor {number}": unit} for number, unit in enumerate(motors, start=1)]
        common_causes = [common]
        for name, rotors in self._per_rotor_blocks.items():
            block_units, common = hazards.read(name, graph.blocks.table(name), len(rotors))
            common_causes.append(common)
            for rotor, unit in zip(rotors, block_units, strict=True):
                units[rotor][f"{name} {rotor + 1}" if len(rotors) > 1 else name] = unit
        on_rotors = self._per_rotor_blocks.keys() | self._stops.keys()
        needed = [
            name for name in graph.members if not graph.parents[name] and name not in on_rotors
        ]
        members: list[Member] = [*map(builder.group, needed), *filter(None, common_causes)]
        if self._stops:
            # A unit of rate 0 keeps this group up, since controllability decides what is fatal.
            members.append(Group((*map(self._supply_group, self._stops), 0.0), name=_SUPPLY))
        system = Group(
            tuple(members) or (0.0,), len(members) or 1, (), None, "parts", builder.owned_by(ROOT)
        )
        return builder.checked(system), units

    def _supply_group(self, name: str) -> Group:
        """The block `name` with the detector's coverage. The rotors that it stops are one fault."""
        effectiveness = np.ones(self.frame.rotors)
        effectiveness[list(self._stops[name])] = 0.0
        coverage = self.coverage if self.frame.acai(effectiveness) > 0 else 1.0
        return Group((Shared(name),), 1, (coverage,), name=name)

    def _assign_rotors(self, name: str, block: Section) -> None:
        """Reads a block's `rotors`: either each has a unit of its own, or the block stops them."""
        if re.fullmatch(r"rotors|rotor \d+", name):
            raise self._graph.blocks.error(name, "this name is taken; the rotors have rotor_rate")
        if "rotors" not in block:
            return
        count, is_outermost = self.frame.rotors, not self._graph.parents[name]
        is_plain = block.data.keys() <= {"rate", "life", "age", "common_cause", "rotors"}
        if not block.is_list("rotors"):
            if block.raw("rotors") != "each":
                raise block.error("rotors", 'expected a list of rotors\' numbers, or "each"')
            if not (is_plain and is_outermost):
                raise block.error("rotors", '"each" is for a rate or a life that no block names')
            self._per_rotor_blocks[name] = list(range(count))
            return
        listed = block.items("rotors")
        rotors = {listed.integer(index, 1, count) - 1 for index in listed.data}
        if not rotors:
            raise block.error("rotors", "name at least one")
        if len(rotors) == 1 and is_plain and is_outermost and "common_cause" not in block:
            self._per_rotor_blocks[name] = list(rotors)
        else:
            self._stops[name] = frozenset(rotors)


def _frame(table: Section, levels: tuple[float, ...]) -> Controllability:
    if (layout := rotor_layout(frame := table.text("frame"))) is None:
        written = f"or write 4 to {MOST_ROTORS} rotors as in '{FRAMES['quad-x']}'"
        raise table.error(
            "frame", f"{brief(frame)} is unknown; {suggest(frame, FRAMES)}; {written}"
        )
    if table.one_of("mass", "hover_thrust") == "mass":
        weight = table.number("mass", _PHYSICAL_SIZE) * table.number(
            "gravity", _PHYSICAL_SIZE, _GRAVITY
        )
        max_thrust = table.number("max_thrust", _PHYSICAL_SIZE)
    else:
        for key in table.data.keys() & {"max_thrust", "gravity"}:
            raise table.error(key, "goes with mass, and not with hover_thrust")
        weight, max_thrust = 1.0, 1 / (table.number("hover_thrust", _FRACTION) * layout.shape[1])
    arm = table.number("arm", _PHYSICAL_SIZE, USUAL_ARM)
    ratio = table.number("torque_ratio", _PHYSICAL_SIZE, USUAL_TORQUE_RATIO)
    holds_yaw = table.choice("yaw", ("held", "free"), "held") == "held"
    controllability = _controllability(frame, arm, ratio, holds_yaw, max_thrust, weight, levels)
    if not controllability.acai(np.ones(controllability.rotors)) > 0:
        lift = controllability.rotors * max_thrust
        why = "check each rotor's bearing and spin"
        if lift <= weight:
            why = f"they lift {lift:.4g} N, and it weighs {weight:.4g} N"
        raise ConfigError(f"{table.key}: even healthy rotors cannot control it: {why}")
    return controllability


def _coverage(table: Section) -> float:
    """The probability of detecting a rotor's failure in time, with an exponential delay.

    coverage = (1 − miss)·(1 − exp(−deadline / delay))
    """
    if "detection" not in table:
        return 1.0
    detection = table.table("detection").allow_only(("delay", "miss", "deadline"))
    delay = detection.number("delay", TIME_OR_ZERO)
    deadline = detection.number("deadline", TIME_OR_ZERO)
    in_time = -math.expm1(-deadline / delay) if delay else 1.0
    return (1 - detection.number("miss", PROBABILITY, 0.0)) * in_time
