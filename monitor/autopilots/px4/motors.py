"""Finds the motors among a PX4 log's actuator topics, and scales their signals."""

import numpy as np

from monitor.autopilots.airframe import Parameters, motor_keys
from monitor.autopilots.px4 import airframe
from monitor.autopilots.px4.topics import Series, Topic, Topics, each_second, first, vector
from monitor.core.numerics import Array

_MIN_CORRELATION = 0.98  # the correlation of a thrust with the output that it drives


def motor_series(topics: Topics, parameters: Parameters, mav_type: int) -> Series | None:
    count = airframe.rotor_count(parameters, mav_type)
    instances = topics.get("actuator_outputs", [])
    thrusts = first(topics, "actuator_motors")
    if thrusts and parameters.get("SYS_CTRL_ALLOC", 1) != 0:
        controls = vector(thrusts, "control")
        if not airframe.allocates(parameters):
            count = int(np.sum(np.isfinite(controls).mean(axis=0) > 0.01))
        controls = np.clip(np.nan_to_num(controls[:, :count]), 0, 1)  # NaN stops a motor
        if count and "THR_MDL_FAC" not in parameters:
            for instance in instances:
                if channels := _channels_following(thrusts, controls, instance):
                    return _scaled(instance, parameters, "PWM_MAIN", channels)
        if count:
            signals = _signals(controls, parameters.get("THR_MDL_FAC", 0.0))
            return Series(thrusts["timestamp"], motor_keys(signals.shape[1]), signals)
    if not count or not (found := airframe.motor_channels(parameters, count)):
        return None
    driver, channels = found
    wide_enough = [each for each in instances if f"output[{max(channels)}]" in each]
    if not wide_enough:
        return None
    busiest = max(wide_enough, key=lambda each: _activity(vector(each, "output")[:, channels]))
    return _scaled(busiest, parameters, driver, channels)


def motor_details(topics: Topics, parameters: Parameters, motors: Series) -> list[Series]:
    """The motors' thrust curve, and which of them are stopped."""
    slow, count = [], len(motors.keys)
    if curve := airframe.curve(parameters):
        slow.append(each_second(motors.microseconds, curve))
    if (thrusts := first(topics, "actuator_motors")) and f"control[{count - 1}]" in thrusts:
        controls = vector(thrusts, "control", count)
        stopped = np.isnan(controls) & (controls > 0).any(axis=1, keepdims=True)
        if stopped.any():
            mask = stopped @ 2.0 ** np.arange(count)
            slow.append(Series(thrusts["timestamp"], ("stopped_motors",), mask[:, np.newaxis]))
    return slow


def _signals(thrusts: Array, factor: float) -> Array:
    """Solves PX4's model, thrust = factor * signal² + (1 - factor) * signal."""
    if not 1e-6 < factor <= 1:
        return thrusts
    linear = 1 - factor
    return np.asarray((np.sqrt(linear**2 + 4 * factor * thrusts) - linear) / (2 * factor))


def _activity(values: Array) -> tuple[int, bool]:
    """Motors change at nearly every message, unlike servos; at rest they are low, not centred."""
    changes = np.count_nonzero(np.diff(values, axis=0), axis=0)
    return int(changes.min()), bool(0 < np.median(values) < 1100)


def _channels_following(thrusts: Topic, controls: Array, instance: Topic) -> list[int] | None:
    """With no parameters, the output that each motor's thrust drives, if each has its own."""
    times, values = instance["timestamp"], np.nan_to_num(vector(instance, "output"))
    wanted = np.column_stack([np.interp(times, thrusts["timestamp"], each) for each in controls.T])
    running = wanted.min(axis=1) > 0.02
    if running.sum() < 10:
        return None
    count = wanted.shape[1]
    correlation = np.nan_to_num(np.corrcoef(wanted[running].T, values[running].T))[:count, count:]
    channels: list[int] = correlation.argmax(axis=1).tolist()
    distinct = len(set(channels)) == count
    return channels if distinct and correlation.max(axis=1).min() > _MIN_CORRELATION else None


def _scaled(instance: Topic, parameters: Parameters, driver: str, channels: list[int]) -> Series:
    values = np.nan_to_num(vector(instance, "output")[:, channels])
    running = values[values != 0]
    # Percentiles, so that a corrupt value cannot change the scale.
    lowest, highest = np.percentile(running, [1, 99]) if running.size else (1000.0, 1000.0)
    outputs = airframe.outputs(parameters, driver, channels, lowest, highest)
    _, low, high = np.array(outputs).T
    signals = np.clip((values - low) / (high - low), 0, 1)
    return Series(instance["timestamp"], motor_keys(len(channels)), signals)
