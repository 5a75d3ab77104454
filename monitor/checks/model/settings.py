"""The table `[model]`."""

from typing import Annotated

from msgspec import Meta

from monitor.checks.kind import Switch

GUESSED_NOISE_MARGIN = 3.0  # for a Q and an R that nobody has measured


class ModelSettings(Switch, frozen=True):
    false_alarms_per_hour: Annotated[float, Meta(ge=1e-12, le=1e6)] = 0.01
    # The factor by which the true Q and R may exceed those given.
    noise_margin: Annotated[float, Meta(ge=1, le=1e12)] | None = None
