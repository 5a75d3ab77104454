"""The kind `esc`, from samples and from each autopilot's logs."""

import functools

import numpy as np
import pytest

from monitor.config.assemble import assemble
from monitor.config.load import load_config
from monitor.core.saving import restore, save
from tests.monitor.autopilots import hovers
from tests.support import (
    causes,
    column,
    first_alarm,
    monitored,
    multirotor_flight,
    real_flight,
    replayed,
    series,
    series_config,
    statuses,
)

WRITERS = [hovers.px4_ulog, hovers.px4_tlog, hovers.arducopter_dataflash, hovers.arducopter_tlog]
healthy_flight = functools.cache(lambda: multirotor_flight(duration=40.0))


def with_escs(every=1, **histories):
    """A healthy flight at 20 Hz. Each history is a function of the time and of an ESC's number."""
    samples = [dict(each) for each in healthy_flight()]
    for sample in samples[::every]:
        for name, history in histories.items():
            sample |= {f"esc_{name}{n}": history(sample["t"], n) for n in (1, 2, 3, 4)}
    return samples


def records_with(every=1, **histories):
    return monitored(with_escs(every, **histories), plant="multirotor")


def warming(t, n):
    """ESC 3 passes 90 °C at 15 s and 105 °C at 22.5 s."""
    return 60 + 2 * t if n == 3 else 40 + n


def test_a_hot_esc_is_named_at_the_documented_levels():
    records = records_with(temperature=warming)
    assert statuses(records, 2, 15) == {"ok"}
    assert statuses(records, 18, 22.5) == {"warning"} and statuses(records, 25) == {"critical"}
    assert causes(records, 2) == {"ESC 3 hot"}
    last = records[-1]
    assert last["cause_kinds"] == "esc" and last["ppr_overall"] == last["ppr_esc"] == 0
    assert last["esc_temperature"] == pytest.approx(140, abs=1)
    assert last["esc_temperature_excess"] == pytest.approx(last["esc_temperature"] - 127 / 3)


def test_each_hot_esc_is_named_with_the_worst_first_and_no_flicker():
    def temperature(t, n):
        return {1: 95 + np.sin(3 * t), 2: 95 - np.sin(3 * t), 4: 103 if t > 20 else 40}.get(n, 40)

    records = records_with(temperature=temperature)
    assert causes(records, 4, 20) in ({"ESC 1 hot; ESC 2 hot"}, {"ESC 2 hot; ESC 1 hot"})
    assert causes(records, 23) == {"ESC 4 hot; ESC 1 hot; ESC 2 hot"}


def test_a_second_esc_must_stay_hot_as_long_as_the_first_to_be_named():
    records = records_with(temperature=lambda t, n: 120 if n == 2 or 20 < t < 21 else 40)
    assert causes(records, 4) == {"ESC 2 hot"}


def test_no_cool_esc_is_named_while_an_alarm_clears():
    records = records_with(temperature=lambda t, n: (95 if t < 10 else 30) if n == 2 else 60)
    assert causes(records, 2) == {"ESC 2 hot"} and statuses(records, 13) == {"ok"}


@pytest.mark.parametrize(
    ("signal", "history", "cause"),
    [
        ("errors", lambda t, size: size * 400 * t, "ESC 2 reports errors"),
        ("error_rate", lambda t, size: size, "ESC 2 loses its telemetry"),
    ],
)
@pytest.mark.parametrize(("share", "is_alarm"), [(0.005, False), (0.02, True), (1.0, True)])
def test_over_a_hundredth_of_replies_lost_is_a_warning(signal, history, cause, share, is_alarm):
    records = records_with(**{signal: lambda t, n: history(t, share) if n == 2 else 0})
    assert causes(records, 2) == ({cause} if is_alarm else set())
    assert statuses(records, 30) == {"warning" if is_alarm else "ok"}


@pytest.mark.parametrize("modulus", [2**16, 2**32])
def test_a_count_that_starts_high_and_wraps_counts_only_what_is_new(modulus):
    records = records_with(errors=lambda t, n: (modulus - 20 + int(t)) % modulus)
    assert statuses(records, 2) == {"ok"}
    assert records[-1]["esc_errors"] == pytest.approx(30 * (1 - np.exp(-40 / 30)), abs=3)


def test_errors_on_the_ground_do_not_count():
    samples = with_escs(errors=lambda t, n: 1000 * min(t, 8))
    samples = [each | {"airborne": each["t"] >= 10} for each in samples]
    assert set(column(monitored(samples, plant="multirotor"), "esc_errors", 11)) == {0}


@pytest.mark.parametrize("every", [4, 80], ids=["5 Hz", "0.25 Hz"])
@pytest.mark.parametrize("at", [0, 20])
@pytest.mark.parametrize(
    ("signal", "usual", "corrupt"),
    [
        ("temperature", 40, 199),
        ("temperature", 40, 1e9),
        ("errors", 5000, 2**32 - 1),
        ("errors", 5000, 0),
        ("error_rate", 0, 1),
    ],
)
def test_one_corrupt_value_changes_nothing(every, at, signal, usual, corrupt):
    samples = with_escs(every, **{signal: lambda t, n: usual})
    assert f"esc_{signal}2" in samples[20 * at]
    samples[20 * at][f"esc_{signal}2"] = corrupt
    records = monitored(samples, plant="multirotor")
    assert column(records, "ppr_esc", 13).min() > 0.99 and statuses(records, 2) == {"ok"}
    assert np.nanmax(column(records, f"esc_{signal}")) == (40 if signal == "temperature" else 0)


def test_with_no_data_it_is_not_watched():
    records = records_with()
    assert statuses(records, 2) == {"ok"}
    assert not [key for record in records for key in record if "esc" in key]


def test_an_esc_that_falls_silent_is_a_warning():
    records = records_with(temperature=lambda t, n: None if n == 1 and t > 10 else 40)
    assert 10 < first_alarm(records) < 14 and causes(records, 2) == {"esc data stopped"}
    assert "ppr_esc" not in records[-1]


def test_any_plant_may_turn_it_on_and_set_its_levels():
    samples = series(np.random.default_rng(0).normal(0, 0.01, 100), esc_temperature1=70)
    levels = {"good": 50, "limit": 60}
    assert statuses(monitored(samples, **series_config()), 2) == {"ok"}
    config = series_config(esc={"enabled": True, "temperature": levels})
    assert monitored(samples, **config)[-1]["cause"] == "ESC 1 hot"


def test_a_checkpoint_keeps_its_state():
    samples = with_escs(10, temperature=warming, errors=lambda t, n: 3 * t * n)
    first, second = (assemble(load_config("multirotor"), "a") for _ in range(2))
    first.update_many(samples[:405])
    assert restore(second, save(first)) == []
    assert second.update_many(samples[405:]) == first.update_many(samples[405:])


@pytest.mark.parametrize("write", WRITERS)
def test_a_hot_esc_in_a_log_reaches_the_records(tmp_path, write):
    (tmp_path / "log").write_bytes(write(temperature=warming))
    records = replayed(tmp_path / "log")
    assert 15 < first_alarm(records) < 22 and causes(records, 3) == {"ESC 3 hot"}
    assert records[-1]["status"] == "critical"


@pytest.mark.parametrize(
    ("write", "history", "cause"),
    [
        (hovers.px4_ulog, "errors", "ESC 2 reports errors"),
        (hovers.px4_tlog, "errors", "ESC 2 reports errors"),
        (hovers.arducopter_dataflash, "errors", "ESC 2 reports errors"),
        (hovers.arducopter_dataflash, "error_rate", "ESC 2 loses its telemetry"),
    ],
)
def test_errors_in_a_log_reach_the_records(tmp_path, write, history, cause):
    def failing(t, n):
        return (n == 2 and t > 10) * (round(50 * (t - 10)) if history == "errors" else 0.2)

    (tmp_path / "log").write_bytes(write(**{history: failing}))
    records = replayed(tmp_path / "log")
    assert 10 < first_alarm(records) < 20 and causes(records, 3) == {cause}


@pytest.mark.parametrize(
    "name", ["px4-1.15-upset.ulg", "px4-1.9-aggressive.ulg", "px4-sitl-epoch-time.ulg"]
)
def test_real_escs_are_watched_and_raise_no_alarm(name):
    records = replayed(real_flight(name))
    assert np.nanmin(column(records, "ppr_esc")) > 0.99
    assert not any("esc" in each.get("cause_kinds", "") for each in records)
