"""Joins an offline result to one vehicle, if the result is for that vehicle's frame."""

import logging

import numpy as np

from monitor.checks.context import Context
from monitor.checks.mission.check import MissionCheck
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.rotors.layout import STANDARD_FRAMES
from monitor.config.checked import Config
from monitor.config.reliability import Reliability
from monitor.core.samples import Label
from monitor.errors import ConfigError, brief
from monitor.loading.bundled import bundled_module

log = logging.getLogger("profust")

_SAME_BEARING = 0.02  # rad, since the same frame may have its bearings rounded to whole degrees
_MOST_WARNINGS = 3


def mission_check(config: Config, result: Reliability, context: Context) -> MissionCheck:
    """Raises `ConfigError` if the configuration itself names another frame than the result's."""
    vehicle_class, rotors = config.vehicle_class, context.find(RotorCheck)
    is_simulated, configured = vehicle_class.frame is not None, config.settings.airframe.frame
    if is_simulated and result.rotors not in (0, 4):
        raise _refusal(result, f'the plant is "{vehicle_class.name}"; write plant = "multirotor"')
    if configured and not _is_for(result, configured):
        raise _refusal(result, f"airframe.frame is {brief(configured)}")
    given = Label("frame")
    if rotors and not is_simulated:  # which holds it from sample to sample, and in a checkpoint
        given = rotors.motors.layout.frame
    elif vehicle_class.flies and result.rotors and not configured:
        given = context.sample.claim_label("frame")
    refused: set[str] = set()

    def applies_to(frame: str | None, motors: int) -> bool:
        if not (result.rotors and vehicle_class.flies):
            return True
        problem = ""
        if motors > result.rotors:
            problem = f"it has {motors} motors"
        elif frame and ((is_simulated and not result.frame) or not _is_for(result, frame)):
            # The simulated quadrotor names no frame, so this is a real aircraft.
            problem = f"its frame is {brief(frame)}"
        elif not (frame or configured or is_simulated):
            if not motors:
                return False
            if not _is_for(result, STANDARD_FRAMES.get(motors, "")):
                problem = f"it has {motors} motors and names no frame; set airframe.frame"
        elif 0 < motors < result.rotors:
            problem = f"it has {motors} motors"
        if problem and problem not in refused and len(refused) < _MOST_WARNINGS:
            refused.add(problem)
            log.warning(
                "%s: no mission_reliability: %s", context.vehicle, _mismatch(result, problem)
            )
        return not problem

    return MissionCheck(result.lookup, rotors, given, applies_to)


def _is_for(result: Reliability, frame: str) -> bool:
    layout_of = bundled_module("frames").rotor_layout
    if not result.rotors:
        return True
    if (layout := layout_of(frame)) is None or layout.shape[1] != result.rotors:
        return False
    return not result.frame or bool(np.abs(layout - layout_of(result.frame)).max() < _SAME_BEARING)


def _mismatch(result: Reliability, problem: str) -> str:
    own = f"the frame {result.frame!r}" if result.frame else "the simulated quadrotor"
    return f"the result is for {own}, and {problem}"


def _refusal(result: Reliability, problem: str) -> ConfigError:
    return ConfigError(f"reliability: {_mismatch(result, problem)}")
