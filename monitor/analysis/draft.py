"""Writes the text of a `[multirotor]` model for an aircraft. It needs no solver."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

# Failures per hour. They are of the order that is usually assumed, and describe no real part.
ILLUSTRATIVE_RATES = {"rotor": 1e-4, "esc": 2e-5, "battery": 1e-5, "autopilot": 1e-5, "gps": 2e-5}


class PartLife(NamedTuple):
    """A Weibull life in hours. A part that every rotor has may have an age for each."""

    shape: float
    scale: float
    age: float | Sequence[float] = 0.0


def draft_model(
    name: str,
    frame: str,
    hover_thrust: float,
    lives: Mapping[str, PartLife] = {},
    mission_minutes: float = 30.0,
) -> str:
    """The model's TOML text. `hover_thrust` is a fraction of the maximum thrust.

    A part in `lives` has that life in place of its illustrative rate. One that is not among
    `ILLUSTRATIVE_RATES` is added as a block in series.
    """

    def failure_settings(part: str, prefix: str = "") -> list[str]:
        if part not in lives:
            return [f'{prefix}rate = "{part}_rate"']
        shape, scale, age = lives[part]
        ages = [round(each, 3) for each in age] if isinstance(age, Sequence) else round(age, 3)
        life = f"{{ shape = {shape:.4g}, scale = {scale:.6g} }}"
        return [f"{prefix}life = {life}", f"{prefix}age = {ages}"]

    def block(part: str) -> str:
        on_each = part == "esc" or (part in lives and isinstance(lives[part].age, Sequence))
        settings = [*failure_settings(part), *(['rotors = "each"'] if on_each else [])]
        key = part if part.isascii() and part.isidentifier() else _quoted(part)
        return f"{key} = {{ {', '.join(settings)} }}"

    rates = {part: rate for part, rate in ILLUSTRATIVE_RATES.items() if part not in lives}
    lines = [
        "format = 1",
        f"name = {_quoted(name)}",
        "# The rates under [parameters] are made up. Put in your own, then delete the next line.",
        "illustrative = true",
        'time_unit = "h"',
        f'mission_time = "{mission_minutes:.4g} min"',
        "",
        "[parameters]",
        *(f'{part}_rate = "{rate:.0e} /h"'.replace("e-0", "e-") for part, rate in rates.items()),
        'weak_rate = "2e-4 /h"',
        'wear_rate = "0.05 /h"',
        "",
        "[multirotor]",
        f"frame = {_quoted(frame)}",
        f"hover_thrust = {hover_thrust:.3f}",
        '# Write "free" if the autopilot gives up yaw to stay level.',
        'yaw = "held"',
        *failure_settings("rotor", "rotor_"),
        'weak = { effectiveness = 0.6, rate = "weak_rate", wear_rate = "wear_rate" }',
        "",
        "[multirotor.blocks]",
        *(block(part) for part in {**ILLUSTRATIVE_RATES, **lives} if part != "rotor"),
    ]
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return json.dumps(printable, ensure_ascii=False)
