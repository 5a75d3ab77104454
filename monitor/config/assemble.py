"""Builds one vehicle's pipeline from a configuration."""

import functools
import logging
from collections.abc import Iterable

from monitor.checks.autopilot_text import AutopilotText
from monitor.checks.context import Context
from monitor.checks.flight_summary import FlightSummary
from monitor.checks.incidents import Incidents
from monitor.checks.kind import CheckFactory, Kind
from monitor.checks.readiness import Readiness
from monitor.checks.signals import AIRBORNE
from monitor.config.checked import Config
from monitor.config.mission import mission_check
from monitor.config.units import find_unit
from monitor.core.check import Check
from monitor.core.ekf import Ekf, LoopEkf
from monitor.core.estimator import Estimator
from monitor.core.freshness import Freshness
from monitor.core.grading import Grading
from monitor.core.pipeline import Pipeline
from monitor.core.ppr import Tails
from monitor.core.records import Reporter
from monitor.core.samples import Sample, plain
from monitor.core.tracking import Tracking
from monitor.loading.binaries import IS_COMPILED, WHY_UNCOMPILED

log = logging.getLogger("profust")


def assemble(config: Config, vehicle: str, *extra_checks: Check) -> Pipeline:
    """`extra_checks` come last, and so see each finished assessment."""
    _say_if_uncompiled()
    context, vehicle_class = _context(config, plain(vehicle)), config.vehicle_class
    sample, checks = context.sample, context.checks
    kinds = [kind for kind in config.kinds if _is_wanted(kind, config)]
    _add(context, vehicle_class.screens)
    _add(context, [kind.check for kind in kinds if kind.check and not kind.is_own])
    own = _add(context, [kind.check for kind in kinds if kind.check and kind.is_own])
    needed = sample.claim(name for check in own for name in check.signals)
    checks.append(Freshness(context.get(Tracking), needed, context.stream.stale_after))
    _add(context, vehicle_class.reporters)
    if config.reliability:
        checks.append(mission_check(config, config.reliability, context))
    if vehicle_class.flies:
        checks.append(FlightSummary(context, kinds))
    if context.find(AutopilotText):
        checks.append(Readiness(context, {kind.name for kind in kinds if kind.stops_take_off}))
    checks.append(Incidents(context))

    saved_checks = _by_checkpoint_key(checks, own)
    checks += extra_checks
    reporter = Reporter(context.vehicle, checks, config.ppr_keys)
    is_all_compiled = IS_COMPILED and config.model.has_kernel and _engine(config)[0] is LoopEkf
    return Pipeline(
        sample,
        sample.by_name[AIRBORNE.name],
        context.estimator,
        checks,
        saved_checks,
        reporter,
        context.grading,
        context.stream.max_gap,
        not is_all_compiled,
    )


def _context(config: Config, vehicle: str) -> Context:
    settings, model, sample = config.settings, config.model, Sample()
    ekf_class, tails_class = _engine(config)
    sample.claim([AIRBORNE.name])  # so that the signals stand in the order of `Config.sample_keys`
    estimator = Estimator(ekf_class(model), model, sample, settings.stream)
    sample.claim(f"{name}_sp" for name in config.variables)
    grading = Grading(
        settings.evaluation, settings.forecast, settings.status, config.forecaster, tails_class
    )
    stated_units = {
        name: "rad" if find_unit(column.unit) == find_unit("rad") else column.unit
        for name, column in settings.columns.items()
        if column.unit
    }
    return Context(
        vehicle,
        sample,
        estimator,
        grading,
        settings.stream,
        config.variables,
        config.system,
        settings.tables(),
        config.vehicle_class.signal_specs(config.kinds),
        stated_units,
        config.vehicle_class.frame,
        config.faults,
    )


def _is_wanted(kind: Kind, config: Config) -> bool:
    return not kind.is_optional or bool(config.settings_of(kind).is_wanted(True))


def _add(context: Context, factories: Iterable[CheckFactory]) -> list[Check]:
    """Each may read from those before it. Returns the new checks."""
    count = len(context.checks)
    for factory in factories:
        made = factory(context)
        context.checks += [made] if isinstance(made, Check) else made
    return context.checks[count:]


def _by_checkpoint_key(checks: list[Check], own: list[Check]) -> dict[str, Check]:
    """A user's check is saved under its name. One of ours that has that key moves aside."""
    by_key = {check.kind: check for check in own if check.saved}
    for check in checks:
        if check.saved and not any(check is each for each in own):
            key = check.checkpoint_key or check.kind
            by_key[f"bundled {key}" if key in by_key else key] = check
    return by_key


def _engine(config: Config) -> tuple[type[Ekf], type[Tails]]:
    if config.settings.engine != "filterpy":
        return LoopEkf, Tails
    from monitor.core.reference import FilterpyEkf, ScipyTails  # these are slow to import

    return FilterpyEkf, ScipyTails


@functools.cache
def _say_if_uncompiled() -> None:
    if WHY_UNCOMPILED:
        log.warning("running uncompiled, and so about 100 times slower: %s", WHY_UNCOMPILED)
