"""Puts into words why an evaluation is not ok."""

from collections.abc import Iterator, Sequence
from math import isnan

from monitor.core import clock
from monitor.core.alarms import IDLE, STALE
from monitor.core.evaluations import Tick

ON_THE_GROUND = "on the ground"
# All of a tick that a cause depends on, but for whether it is falling and has a series PPR.
CAUSE_FIELDS = (
    *("status", "reason", "airborne", "inverted", "blamed", "vague", "weak_rotors", "either_rotor"),
    *("biased", "shifted", "frozen", "dropped"),
)
_STARTING = {
    clock.FIRST: "starting",
    clock.GAP: "starting again after a gap in the data",
    clock.CLOCK_RESET: "starting again after a clock reset",
    clock.DIVERGED: "starting again after the filter diverged",
}


class Causes:
    def __init__(
        self, variables: Sequence[str], outputs: Sequence[str], inputs: Sequence[str]
    ) -> None:
        self._variables, self._outputs, self._signals = variables, outputs, (*outputs, *inputs)

    def explain(self, tick: Tick, unheard: Sequence[str]) -> str:
        """The roots first: a sensor or a rotor, then what the variables show of it."""
        if tick.status == IDLE:
            return _STARTING[int(tick.reason)] if tick.airborne else ON_THE_GROUND
        return "; ".join(self._phrases(tick, unheard))

    def _phrases(self, tick: Tick, unheard: Sequence[str]) -> Iterator[str]:
        if tick.falling:
            yield "falling, though it reports having landed"
        if tick.inverted:
            yield "upside down"
        blamed = self._variables[int(tick.blamed)] if tick.blamed >= 0 else None
        dropped: list[str] = []
        if tick.biased or tick.shifted or tick.frozen or tick.dropped:
            # A jump long past raises no alarm, but still explains a variable that is out of band.
            shifted = [name for name in self._named(tick.shifted) if name == blamed]
            biased = list(dict.fromkeys(self._named(tick.biased) + shifted))
            dropped = self._named(tick.dropped)
            silent = [name for name in dropped if name in self._outputs]
            for fault, names in (
                ("bias", biased),
                ("frozen", self._named(tick.frozen)),
                ("dropout", silent),
            ):
                if names:
                    yield f"{', '.join(names)} sensor {fault}"
            if len(silent) < len(dropped):
                yield "no rotor commands"
        if tick.weak_rotors:
            yield _rotor_phrase(int(tick.weak_rotors), bool(tick.either_rotor))
        if blamed:
            yield f"{blamed} {'too uncertain for' if tick.vague else 'outside'} its band"
        if unexplained := [name for name in unheard if name not in dropped]:
            yield f"no data for {', '.join(unexplained)}"
        elif tick.status == STALE and not unheard:
            yield "no setpoint to grade by" if isnan(tick.series) else "no system PPR"

    def _named(self, bits: float) -> list[str]:
        return [name for place, name in enumerate(self._signals) if int(bits) >> place & 1]


def _rotor_phrase(bits: int, either: bool) -> str:
    *others, last = (str(place + 1) for place in range(bits.bit_length()) if bits >> place & 1)
    if not others:
        return f"rotor {last} weak"
    if either:
        return f"rotor {', '.join(others)} or {last} weak, cannot tell which"
    return f"rotors {', '.join(others)} and {last} weak"
