"""Picks the checks of an aircraft, in the order in which they run."""

import functools
from collections.abc import Iterator
from typing import Any

from monitor.checks.battery.check import BatteryCheck
from monitor.checks.compass import CompassCheck
from monitor.checks.journal import Journal
from monitor.checks.link import LinkCheck
from monitor.checks.motors import Motors
from monitor.checks.navigation import NavigationCheck
from monitor.checks.oscillation import OscillationCheck
from monitor.checks.phase import Flight
from monitor.checks.rotors.check import RotorCheck
from monitor.checks.rotors.filtered import FilteredRotors
from monitor.checks.rotors.weighed import WeighedRotors
from monitor.checks.sensors.check import SensorCheck
from monitor.checks.settings import Airframe
from monitor.checks.summary import FlightSummary
from monitor.checks.thrust import ThrustCheck
from monitor.checks.upset import Upset
from monitor.checks.vibration import VibrationCheck
from monitor.config.checked import Config
from monitor.config.settings import Settings
from monitor.core.check import Check
from monitor.core.estimator import Estimator
from monitor.core.grading import Grading
from monitor.core.samples import Sample
from monitor.core.tracking import Tracking
from monitor.loading.bundled import bundled_module

# The paper's quadrotor has its rotors in turn around a plus.
_PAPERS_FRAME = "0cw 90ccw 180cw -90ccw"


def aircraft_checks(
    config: Config,
    vehicle: str,
    sample: Sample,
    estimator: Estimator,
    tracking: Tracking,
    grading: Grading,
) -> tuple[list[Check], RotorCheck | None]:
    """All of them, and the one of the rotors."""
    settings, stale_after = config.settings, config.settings.stream.stale_after
    flight = Flight(sample, estimator, tracking, settings.status.outright_deadline)
    checks: list[Check] = [flight, tracking, Upset(sample, flight)]
    rotors = None
    if config.rotors:
        rotors = _rotor_check(config, vehicle, sample, estimator, flight, grading)
        authority_of = functools.partial(_authority, settings.airframe)
        thrust = ThrustCheck(settings.thrust, flight, rotors, grading, authority_of)
        checks += [rotors.motors, rotors, thrust]
    if settings.plant == "multirotor":
        checks += _watches(settings, sample, flight, rotors.motors if rotors else None, grading)
    elif settings.battery.enabled and settings.battery.cells:  # the paper's has none of its own
        checks.append(BatteryCheck(settings.battery, sample, grading))
    if settings.sensors.diagnose:  # last, since the others may explain what it would blame
        checks.append(SensorCheck(settings.sensors, sample, config.model, tracking, stale_after))
    return checks, rotors


def summary_check(
    config: Config, sample: Sample, checks: list[Check], rotors: RotorCheck | None
) -> FlightSummary:
    flight = next(check for check in checks if isinstance(check, Flight))
    frame = None if config.has_frame else _PAPERS_FRAME
    return FlightSummary(sample, checks, flight, rotors.motors if rotors else None, frame)


def _rotor_check(
    config: Config,
    vehicle: str,
    sample: Sample,
    estimator: Estimator,
    flight: Flight,
    grading: Grading,
) -> RotorCheck:
    settings, inputs = config.settings, estimator.inputs
    stale_after, airframe = settings.stream.stale_after, settings.airframe
    if config.has_frame:
        layout_of = bundled_module("frames").rotor_layout
        motors = Motors(vehicle, airframe, sample, inputs, stale_after, None, layout_of)
        return WeighedRotors(settings.rotors, airframe, sample, flight, motors, grading)
    full_lift = getattr(config.model.plant, "full_lift", 1.0)
    motors = Motors(vehicle, airframe, sample, inputs, stale_after, full_lift, None)
    hover = float(config.model.u0.sum()) / full_lift
    return FilteredRotors(settings.rotors, estimator, flight, motors, grading, hover)


def _authority(airframe: Airframe, frame: str | None) -> Any:
    authority = bundled_module("authority")
    arm = airframe.arm or authority.USUAL_ARM
    torque_ratio = airframe.torque_ratio or authority.USUAL_TORQUE_RATIO
    return authority.authority_of(frame or _PAPERS_FRAME, arm, torque_ratio)


def _watches(
    settings: Settings, sample: Sample, flight: Flight, motors: Motors | None, grading: Grading
) -> Iterator[Check]:
    if settings.battery.enabled:
        yield BatteryCheck(settings.battery, sample, grading)
    if settings.oscillation.enabled:
        yield OscillationCheck(settings.oscillation, sample, flight, motors, grading)
    if settings.vibration.enabled:
        yield VibrationCheck(settings.vibration, sample, grading)
    if settings.compass.enabled:
        yield CompassCheck(settings.compass, sample, grading)
    if settings.navigation.enabled:
        yield NavigationCheck(settings.navigation, sample, grading)
    if settings.link.enabled:
        yield LinkCheck(sample, grading)
    yield Journal(sample)
