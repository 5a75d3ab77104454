"""Builds one vehicle's pipeline from a configuration."""

import functools
import logging

from monitor.checks.phase import Phase
from monitor.checks.rotors.check import RotorCheck
from monitor.config.aircraft import aircraft_checks, summary_check
from monitor.config.checked import Config
from monitor.config.data_checks import data_checks
from monitor.config.mission import mission_check
from monitor.core.check import Check
from monitor.core.ekf import Ekf, LoopEkf
from monitor.core.estimator import Estimator
from monitor.core.freshness import Freshness
from monitor.core.grading import Grading
from monitor.core.pipeline import Pipeline
from monitor.core.ppr import Tails
from monitor.core.samples import Sample, plain
from monitor.core.tracking import Tracking
from monitor.loading.binaries import IS_COMPILED, WHY_UNCOMPILED

log = logging.getLogger("profust")


def assemble(config: Config, vehicle: str, *extra_checks: Check) -> Pipeline:
    """`extra_checks` come last, and so see each finished assessment."""
    _say_if_uncompiled()
    vehicle = plain(vehicle)
    settings, model, sample = config.settings, config.model, Sample()
    stream, (ekf_class, tails_class) = settings.stream, _engine(config)
    grading = Grading(
        settings.evaluation, settings.forecast, settings.status, config.forecaster, tails_class
    )
    sample.claim(Phase.signals)  # so that the signals stand in the order of `Config.sample_keys`
    estimator = Estimator(ekf_class(model), model, sample, stream)
    tracking = Tracking(config.variables, config.system, sample, estimator, grading, stream)

    rotors: RotorCheck | None = None
    if config.is_aircraft:
        checks, rotors = aircraft_checks(config, vehicle, sample, estimator, tracking, grading)
    else:
        checks = [Phase(sample), tracking]

    own = [make() for make in config.own_checks]
    needed = sample.claim(name for check in own for name in check.signals)
    first, last = data_checks(config, vehicle, sample, estimator, tracking)
    checks = [*first, *checks, *last]
    checks += [*own, Freshness(tracking, needed, stream.stale_after)]
    if config.reliability:
        checks.append(mission_check(config, config.reliability, vehicle, sample, rotors))
    if config.is_aircraft:
        checks.append(summary_check(config, sample, checks, rotors))
    uses_numpy = not (IS_COMPILED and model.has_kernel and ekf_class is LoopEkf)
    checks += extra_checks
    return Pipeline(vehicle, sample, estimator, checks, grading, stream.max_gap, uses_numpy)


def record_keys(config: Config) -> list[str]:
    """Every key that a record can have."""
    return assemble(config, "").reporter.keys()


def _engine(config: Config) -> tuple[type[Ekf], type[Tails]]:
    if config.settings.engine != "filterpy":
        return LoopEkf, Tails
    from monitor.core.reference import FilterpyEkf, ScipyTails  # these are slow to import

    return FilterpyEkf, ScipyTails


@functools.cache
def _say_if_uncompiled() -> None:
    if WHY_UNCOMPILED:
        log.warning("running uncompiled, and so about 100 times slower: %s", WHY_UNCOMPILED)
