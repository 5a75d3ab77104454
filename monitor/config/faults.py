"""Turns the table `[faults]` into declared faults, each with its scale, its band and its models."""

import contextlib
import functools
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.faults.settings import FaultSettings
from monitor.config.plants import PlantFactory
from monitor.core.plant import Model
from monitor.core.settings import Variable
from monitor.errors import ConfigError, brief, check_names, suggest

# With the default `[status]`, these make a change of 10 % a warning, and one of 21 % critical.
_LIMIT_SHARE = 0.4  # of an effectiveness or a parameter
_LIMIT_NOISES = 100.0  # standard deviations, for a fault that has no other scale
_KEPT_MODELS = 256  # for each parameter
_PROBE = 1e-6  # a value that is tried for a parameter of 0, to find its scale


def declare_faults(
    settings: FaultSettings,
    model: Model,
    factory: PlantFactory | None,
    variables: Mapping[str, Variable],
) -> tuple[DeclaredFault, ...]:
    """`factory` is None for a plant that was given as a ready object."""
    if settings.is_any_declared and getattr(model.plant, "is_model_free", False):
        raise ConfigError("faults: any readings fit this plant; give one that has a model")
    faults = {}
    for fault in _faults(settings, model, factory, variables):
        if fault.target in faults:
            raise ConfigError(f"faults.{fault.part}s: {brief(fault.name)} is there twice")
        if re.search("[,;]", fault.name):
            raise ConfigError(f"faults.{fault.part}s: {brief(fault.name)} may not hold , or ;")
        if band := settings.bands.get(fault.target):
            fault = replace(fault, band=Variable(band.good, band.limit), has_own_band=True)
        faults[fault.target] = fault
    check_names("faults.bands", settings.bands, faults, "declared fault")
    return tuple(faults.values())


def _faults(
    settings: FaultSettings,
    model: Model,
    factory: PlantFactory | None,
    variables: Mapping[str, Variable],
) -> Iterator[DeclaredFault]:
    least = settings.least_change
    for name in settings.sensors:
        yield _sensor(name, model, settings.least_bias, variables.get(name))
    for name in settings.actuators:
        position = _position("actuators", name, model.inputs, "input")
        band = Variable(least, _LIMIT_SHARE)
        yield DeclaredFault("actuator", name, 1.0, 1.0, least, band, position=position)
    for name in settings.parameters:
        if factory is None:
            raise ConfigError(
                "faults.parameters: the plant is a ready object, so it cannot be built with other "
                "values; name its class or factory, and give them under [parameters]"
            )
        yield _parameter(name, model, factory, least)


def _position(key: str, name: str, valid: tuple[str, ...], what: str) -> int:
    if name not in valid:
        raise ConfigError(
            f"faults.{key}: the plant has no {what} {brief(name)}; {suggest(name, valid)}"
        )
    return valid.index(name)


def _sensor(name: str, model: Model, least: float, variable: Variable | None) -> DeclaredFault:
    """A bias as wide as the variable's band would hide any departure from it."""
    position = _position("sensors", name, model.outputs, "output")
    noise = math.sqrt(model.R[position, position])
    if noise == 0.0:
        raise ConfigError(f"faults.sensors: {brief(name)} has no noise to measure a bias against")
    limit = _LIMIT_NOISES * noise
    if variable is not None:
        low, good_low, good_high, high = variable.corners
        is_open = math.isinf(high - low)
        slope = high - good_high if math.isfinite(high) else good_low - low
        limit = (slope if is_open else (high - low) / 2) or limit
    band = Variable(least * noise, max(limit, 10 * least * noise))
    return DeclaredFault("sensor", name, 0.0, noise, least, band, position=position)


def _parameter(name: str, model: Model, factory: PlantFactory, least: float) -> DeclaredFault:
    healthy, path = _locate(name, factory.values)

    @functools.lru_cache(maxsize=_KEPT_MODELS)
    def build(value: float) -> Model | None:
        changed = {path[0]: _replaced(factory.values[path[0]], path[1:], value)}
        with contextlib.suppress(ConfigError), np.errstate(all="ignore"):
            other = Model(factory.build(changed), ())
            if (other.states, other.inputs, other.outputs) == names:
                return other
        return None

    names = model.states, model.inputs, model.outputs
    if healthy:
        scale, band = abs(healthy), Variable(least * abs(healthy), _LIMIT_SHARE * abs(healthy))
    else:
        scale, least = _noise_equivalent(model, build(_PROBE) or build(-_PROBE)), 0.0
        band = Variable(0.0, _LIMIT_NOISES * scale)
    fault = DeclaredFault("parameter", name, healthy, scale, least, band, build=build)
    if not (fault.model_at(1, model) or fault.model_at(-1, model)):
        raise ConfigError(
            f"faults.parameters: the plant cannot be built with {brief(name)} a little off "
            f"{healthy:g}, so that change cannot be estimated"
        )
    return fault


def _locate(name: str, values: Mapping[str, Any]) -> tuple[float, tuple[Any, ...]]:
    """The value that a name such as `mass` or `A[2][1]` stands for, and its key and indices."""
    key, indices = name, []
    if name not in values and (match := re.fullmatch(r"(\w+)((?:\[\d{1,9}\])+)", name)):
        key, indices = match[1], [int(each) - 1 for each in re.findall(r"\d+", match[2])]
    if key not in values:
        hint = suggest(key, values)
        raise ConfigError(f"faults.parameters: the plant has no parameter {brief(key)}; {hint}")
    value = values[key]
    for index in indices:
        if not (_is_list(value) and 0 <= index < len(value)):
            raise ConfigError(f"faults.parameters: there is no {name}; entries count from 1")
        value = value[index]
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        hint = f"; name one entry, as {name}[1]" if _is_list(value) else ""
        raise ConfigError(f"faults.parameters: {brief(name)} is not a number{hint}")
    return float(value), (key, *indices)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def _replaced(whole: Any, indices: tuple[int, ...], value: float) -> Any:
    if not indices:
        return value
    copied = whole.astype(float) if isinstance(whole, np.ndarray) else list(whole)
    copied[indices[0]] = _replaced(whole[indices[0]], indices[1:], value)
    return copied


def _noise_equivalent(model: Model, probed: Model | None) -> float:
    """The value that moves the plant in a second as far as its noise does, or 1 if none does.

    It is tried away from the initial state, where many effects vanish.
    """
    if probed is None:
        return 1.0
    dt = min(model.max_step, 0.01)
    x = model.x0 + 0.1 * np.maximum(np.abs(model.x0), 1.0) * np.linspace(1.0, 0.5, len(model.x0))
    u = model.u0 + 0.1 * np.where(model.u0 == 0.0, 1.0, model.u0)
    try:
        with np.errstate(all="ignore"):
            healthy, _, Q = model.transition(x, u, dt)
            rates = (probed.transition(x, u, dt)[0] - healthy) / dt
            noise = np.sqrt(Q.diagonal() / dt + model.R.diagonal().min())
            shifts = (probed.measure(x)[0] - model.measure(x)[0]) / np.sqrt(model.R.diagonal())
            effects = np.abs(np.concatenate([rates / noise, shifts]))
    except Exception:  # the plant is the user's, and need not hold at that point
        return 1.0
    effect = float(effects[np.isfinite(effects)].max(initial=0.0))
    return _PROBE / effect if effect > 0.0 else 1.0
