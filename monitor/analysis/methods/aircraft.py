"""Reads a `[multirotor]` table: the frame, its rotors, the detector, and the other parts."""

import functools
import math
import re
from collections.abc import Mapping

import numpy as np

from models.authority import USUAL_ARM, USUAL_TORQUE_RATIO
from models.frames import FRAMES, MOST_ROTORS, rotor_layout
from models.reliability.block_life import BlockLife
from models.reliability.controllability import Controllability
from models.reliability.redundancy import Group, Member, Shared
from models.reliability.rotors import Rotors, Weakening
from models.reliability.system import Part, System, independent_parts
from models.reliability.wear import Unit
from monitor.analysis.methods.block_graph import OUTSIDE, BlockGraph
from monitor.analysis.methods.blocks import Builder, recovery_notes
from monitor.analysis.methods.parts import Parts
from monitor.analysis.section import DELAY, PROBABILITY, RATE, Kind, Section
from monitor.errors import ConfigError, brief, suggest

ROTORS = "rotors"

_KEYS = (
    *("frame", "yaw", "mass", "max_thrust", "hover_thrust", "gravity", "arm", "torque_ratio"),
    *("rotor_rate", "rotor_life", "rotor_age", "rotor_common_cause", "weak", "detection", "blocks"),
)
_MEASURE = Kind("a number from 1e-6 to 1e6", 0, 1e-6, 1e6)
_SHARE = Kind("a share between 0 and 1", 0, 1e-6, 1 - 1e-6)
_GRAVITY = 9.8  # m/s², as Du, Quan, Yang and Cai take it
_SUPPLY = "rotor supply"

# A sweep over a rate finds the controllable sets once.
_controllability = functools.lru_cache(maxsize=4)(Controllability)


class Aircraft:
    def __init__(self, table: Section) -> None:
        self._table = table.only(_KEYS)
        weak = table.table("weak", {}).only(("effectiveness", *Weakening._fields))
        levels, self._weakening = [1.0, 0.0], Weakening()
        if "weak" in table:
            levels.insert(1, weak.number("effectiveness", _SHARE))
            self._weakening = Weakening(weak.number("rate", RATE), weak.number("wear_rate", RATE))
        self.frame, self.coverage = _frame(table, tuple(levels)), _coverage(table)

        self._graph = graph = BlockGraph(table.table("blocks", {}), ("rotors",))
        self._own: dict[str, list[int]] = {}  # blocks with a unit on each of these rotors
        self._stops: dict[str, frozenset[int]] = {}
        for name in graph.members:
            self._place(name, graph.blocks.table(name))
        graph.find_shared(self._stops)
        parts = Parts()
        self.notes = graph.notes() + recovery_notes(self._build(parts)[0])
        self.wearing = parts.wearing

    def life(self, ages: Mapping[str, float]) -> tuple[System, Rotors]:
        """The whole aircraft, and its rotors among its parts."""
        system, units = self._build(Parts(ages))
        parts: dict[str, Part] = {}
        supply = None
        for name, group in independent_parts(system).items():
            if any(each.name in self._stops for each in group.shared):
                supply = BlockLife(group)
            elif group.members != (0.0,):
                parts[name] = BlockLife(group)
        rotors = Rotors(self.frame, units, self._weakening, self.coverage, supply, self._stops)
        return System({ROTORS: rotors} | parts), rotors

    def _build(self, parts: Parts) -> tuple[Group, list[dict[str, Unit]]]:
        """The blocks in series, and each rotor's own units by name."""
        graph, count = self._graph, self.frame.rotors
        builder = Builder(graph, parts, own_keys=("rotors",))
        motors, common = parts.read(ROTORS, self._table, count, "rotor_")
        units = [{f"rotor {number}": unit} for number, unit in enumerate(motors, start=1)]
        commons = [common]
        for name, rotors in self._own.items():
            own, common = parts.read(name, graph.blocks.table(name), len(rotors))
            commons.append(common)
            for rotor, unit in zip(rotors, own, strict=True):
                units[rotor][f"{name} {rotor + 1}" if len(rotors) > 1 else name] = unit
        placed = self._own.keys() | self._stops.keys()
        needed = [name for name in graph.members if not graph.parents[name] and name not in placed]
        members: list[Member] = [*map(builder.group, needed), *filter(None, commons)]
        if self._stops:
            # A unit that never fails keeps this group alive: the rotors decide what is fatal.
            members.append(Group((*map(self._watched, self._stops), 0.0), name=_SUPPLY))
        system = Group(
            tuple(members) or (0.0,), len(members) or 1, (), None, "parts", builder.held_by(OUTSIDE)
        )
        return builder.checked(system), units

    def _watched(self, name: str) -> Group:
        """The rotors that a block stops are one loss for the detector to handle."""
        left = np.ones(self.frame.rotors)
        left[list(self._stops[name])] = 0.0
        coverage = self.coverage if self.frame.acai(left) > 0 else 1.0
        return Group((Shared(name),), 1, (coverage,), name=name)

    def _place(self, name: str, block: Section) -> None:
        if re.fullmatch(r"rotors|rotor \d+", name):
            raise self._graph.blocks.error(name, "this name is taken; the rotors have rotor_rate")
        if "rotors" not in block:
            return
        count, is_alone = self.frame.rotors, not self._graph.parents[name]
        is_plain = block.data.keys() <= {"rate", "life", "age", "common_cause", "rotors"}
        if not block.is_list("rotors"):
            if block.raw("rotors") != "each":
                raise block.error("rotors", 'expected a list of rotors\' numbers, or "each"')
            if not (is_plain and is_alone):
                raise block.error("rotors", '"each" is for a rate or a life that no block names')
            self._own[name] = list(range(count))
            return
        listed = block.items("rotors")
        rotors = {listed.whole(index, 1, count) - 1 for index in listed.data}
        if not rotors:
            raise block.error("rotors", "name at least one")
        if len(rotors) == 1 and is_plain and is_alone and "common_cause" not in block:
            self._own[name] = list(rotors)
        else:
            self._stops[name] = frozenset(rotors)


def _frame(table: Section, levels: tuple[float, ...]) -> Controllability:
    if (layout := rotor_layout(frame := table.text("frame"))) is None:
        written = f"or write 4 to {MOST_ROTORS} rotors as in '{FRAMES['quad-x']}'"
        raise table.error(
            "frame", f"{brief(frame)} is unknown; {suggest(frame, FRAMES)}; {written}"
        )
    if table.one_of("mass", "hover_thrust") == "mass":
        weight = table.number("mass", _MEASURE) * table.number("gravity", _MEASURE, _GRAVITY)
        most = table.number("max_thrust", _MEASURE)
    else:
        for key in table.data.keys() & {"max_thrust", "gravity"}:
            raise table.error(key, "goes with mass, and not with hover_thrust")
        weight, most = 1.0, 1 / (table.number("hover_thrust", _SHARE) * layout.shape[1])
    arm = table.number("arm", _MEASURE, USUAL_ARM)
    ratio = table.number("torque_ratio", _MEASURE, USUAL_TORQUE_RATIO)
    holds_yaw = table.choice("yaw", ("held", "free"), "held") == "held"
    found = _controllability(frame, arm, ratio, holds_yaw, most, weight, levels)
    if not found.acai(np.ones(found.rotors)) > 0:
        lift = found.rotors * most
        why = "check each rotor's bearing and spin"
        if lift <= weight:
            why = f"they lift {lift:.4g} N, and it weighs {weight:.4g} N"
        raise ConfigError(f"{table.key}: even healthy rotors cannot control it: {why}")
    return found


def _coverage(table: Section) -> float:
    """The chance that the detector sees a loss, and within the deadline. Delays are exponential."""
    if "detection" not in table:
        return 1.0
    detection = table.table("detection").only(("delay", "miss", "deadline"))
    delay, deadline = detection.number("delay", DELAY), detection.number("deadline", DELAY)
    in_time = -math.expm1(-deadline / delay) if delay else 1.0
    return (1 - detection.number("miss", PROBABILITY, 0.0)) * in_time
