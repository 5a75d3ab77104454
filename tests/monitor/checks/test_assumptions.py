"""What is assumed of readings, setpoints and commands is held against the data."""

import math

import numpy as np
import pytest

from tests.monitor.checks.test_aircraft import HOVER, UNDIAGNOSED
from tests.support import (
    causes,
    column,
    corpus,
    first_alarm,
    monitored,
    multirotor_flight,
    replayed,
    statuses,
)

MOTORS = [f"motor{number}" for number in range(1, 5)]


def watch(samples, **settings):
    return monitored(samples, plant="multirotor", **settings)


def turning(lead, error=0.0):
    """A turn at 1 rad/s, with a reading and a setpoint each second, `lead` seconds apart."""
    for second in range(30):
        reading = {
            "t": second,
            "z": 10,
            "roll": 0,
            "pitch": 0,
            "yaw": wrap(second + error * (second > 10)),
        }
        setpoint = {"t": second + lead, "roll_sp": 0, "pitch_sp": 0, "yaw_sp": wrap(second + lead)}
        yield from (reading, setpoint)


def wrap(angle):
    return math.remainder(angle, math.tau)


@pytest.mark.parametrize("lead", [0.0, 0.01, 0.5, 0.99])
def test_a_slow_reading_is_compared_with_the_setpoint_of_its_own_time(lead):
    records = watch(turning(lead), **UNDIAGNOSED)
    assert np.abs(column(records, "offset_yaw", 5)).max() < 0.05
    assert 11 <= first_alarm(watch(turning(lead, error=2.5), **UNDIAGNOSED)) <= 14


def test_one_slow_reading_is_no_alarm_and_two_are():
    def rolled(*seconds):
        return watch(
            [HOVER | {"t": t, "roll": 0.7 * (t in seconds)} for t in range(20)], **UNDIAGNOSED
        )

    assert statuses(rolled(10), 2) == {"ok"}
    assert 11 <= first_alarm(rolled(10, 11, 12, 13)) <= 13


def test_a_tilt_may_be_flown_in_the_frame_of_the_headings_setpoint():
    """The nose is still a quarter turn to the left, so a lean forward is a roll to the right."""

    def flown(roll, pitch):
        late = {"yaw_sp": math.pi / 2, "pitch_sp": -0.6, "roll": roll, "pitch": pitch}
        samples = [HOVER | {"t": step / 20} | (late if step > 100 else {}) for step in range(140)]
        return watch(samples, **UNDIAGNOSED)

    assert statuses(flown(0.6, 0.0), 1) == statuses(flown(0.0, -0.6), 1) == {"ok"}
    assert first_alarm(flown(-0.6, 0.0)) < 6


def test_a_heading_that_was_withdrawn_excuses_no_tilt():
    """The vehicle has since turned about, and rolls against its setpoint."""
    late = {"yaw_sp": None, "yaw": 3.1, "roll_sp": 0.4, "roll": -0.4}
    samples = [HOVER | {"t": step / 20} | (late if step > 100 else {}) for step in range(200)]
    assert "roll outside its band" in causes(watch(samples, **UNDIAGNOSED))


def test_one_slow_reading_upside_down_is_an_alarm():
    """It turns by half a turn a second, so that every other reading is level."""
    samples = [HOVER | {"t": t, "roll": 3.1 * (t > 10 and t % 2)} for t in range(20)]
    assert first_alarm(watch(samples, **UNDIAGNOSED)) == 11


def test_a_height_hold_that_takes_over_a_fast_climb_may_overshoot():
    def held(deceleration):
        for step in range(200):
            t = step / 20
            after = min(max(t - 5, 0), 10 / deceleration)
            z = 10 * min(t, 5) + 10 * after - deceleration * after**2 / 2
            yield HOVER | {
                "t": t,
                "z": z,
                "vz": 10 - deceleration * after,
                "z_sp": 50 if t > 5 else None,
            }

    assert first_alarm(watch(held(10.0), **UNDIAGNOSED)) > 8.5
    assert first_alarm(watch(held(1.0), **UNDIAGNOSED)) < 7.5


def test_a_flat_top_is_the_ceiling_until_a_command_passes_it():
    def clipped(sample):
        if sample["t"] < 10:
            return sample
        return sample | {
            "motor1": 0.88
            if sample["t"] < 20
            else 0.95
            if sample["t"] < 20.1
            else 0.88 - 0.1 * sample["motor2"]
        }

    records = watch(map(clipped, multirotor_flight()))
    assert set(column(records, "thrust_margin", 11, 19)) == {0}
    assert all("motor 1 at its ceiling" in each for each in causes(records, 12.5, 19))
    assert column(records, "thrust_margin", 22).min() > 0.15


@pytest.mark.parametrize(
    ("climb", "others", "is_alarm"), [(5, 0.9, False), (0, 0.9, True), (5, 0.4, True)]
)
def test_full_throttle_is_no_alarm_while_it_buys_a_climb(climb, others, is_alarm):
    motors = dict.fromkeys(MOTORS, others) | {"motor1": 1.0}
    samples = [
        HOVER | motors | {"t": k / 20, "z": climb * k / 20, "vz": climb, "z_sp": None}
        for k in range(100)
    ]
    assert ("motor 1 at its ceiling" in causes(watch(samples, **UNDIAGNOSED))) == is_alarm


@pytest.mark.parametrize(("climb", "status"), [(0, "ok"), (-2, "critical")])
def test_full_throttle_in_a_steep_lean_is_no_alarm_unless_it_sinks(climb, status):
    lean = dict.fromkeys(MOTORS, 0.9) | {"motor1": 1.0, "pitch": -0.6, "pitch_sp": -0.6}
    samples = [
        HOVER | lean | {"t": k / 20, "z": 50 + climb * k / 20, "vz": climb, "z_sp": None}
        for k in range(200)
    ]
    assert statuses(watch(samples, **UNDIAGNOSED), 7) == {status}


def test_constant_commands_are_said_to_be_unusable_and_blame_nothing():
    constants = dict.fromkeys(MOTORS, 0.5) | {"motor1": 1.0}
    records = watch([each | constants for each in multirotor_flight(turns=0.3)])
    assert causes(records, 6) == {"motor signals frozen, so the rotors are not watched"}
    assert "thrust_margin" not in records[-1] and "eta1" not in records[-1]


def test_commands_that_a_table_repeats_are_not_frozen():
    samples = multirotor_flight(turns=0.3)
    held = [
        each | {key: samples[i - i % 20][key] for key in MOTORS} for i, each in enumerate(samples)
    ]
    assert not any("frozen" in each for each in causes(watch(held)))


def test_a_frame_that_really_changes_in_flight_is_taken_up():
    samples = multirotor_flight(
        [{"rotors": [3], "effectiveness": 0.6, "start": 22}], frame="quad-plus"
    )
    records = watch([each | ({"frame": "quad-x"} if each["t"] < 8 else {}) for each in samples])
    assert [each["frame"] for each in records if each["t"] in (10, 12)] == ["quad-x", "quad-plus"]
    assert records[-1]["cause"] == "rotor 3 weak"


@pytest.mark.parametrize("start", [0, 20.05, 100])
def test_a_quad_that_follows_a_hexacopter_under_one_id_is_graded(start):
    quad = [each | {"t": each["t"] + start} for each in multirotor_flight()]
    last = watch(multirotor_flight(frame="hexa-x", duration=20) + quad)[-1]
    assert (last["status"], last["frame"], "eta4" in last) == ("ok", "quad-x", True)


def test_a_setpoint_that_is_briefly_withdrawn_again_and_again_hides_no_sink():
    samples = [
        HOVER | {"t": k / 10, "z": 200 - 0.4 * k, "vz": -4, "z_sp": 200 if k % 20 else None}
        for k in range(100)
    ]
    assert first_alarm(watch(samples, **UNDIAGNOSED)) < 4


def test_a_loss_that_leaves_the_motors_level_is_not_believed():
    """Rotor 1 needs half its thrust for the first seconds, as in ground effect or a tail wind."""

    def eased(sample):
        return sample | {"motor1": sample["motor1"] * (0.7 if sample["t"] < 8 else 1)}

    assert statuses(watch(map(eased, multirotor_flight())), 14) == {"ok"}


def test_setpoints_that_stop_dead_are_blamed_before_the_aircraft():
    random = np.random.default_rng(0)

    def swaying(t):
        roll, pitch = 0.4 * math.sin(t) + 0.001 * random.normal(), 0.4 * math.cos(t)
        return {"roll": roll, "pitch": pitch, "roll_sp": roll, "pitch_sp": pitch}

    samples = [HOVER | {"t": step / 20} | swaying(step / 20) for step in range(500)]
    last = {key: samples[290][key] for key in ("roll_sp", "pitch_sp")}
    records = watch(samples[:290] + [each | last for each in samples[290:]], **UNDIAGNOSED)
    assert causes(records, 2) == {"roll_sp, pitch_sp data frozen"}

    tumbling = [each | last | {"roll": wrap(4 * (each["t"] - 14.5))} for each in samples[290:]]
    assert statuses(watch(samples[:290] + tumbling, **UNDIAGNOSED), 17) == {"critical"}


def test_a_flag_that_is_sent_only_when_it_changes_is_not_missed():
    changes = {20 * k: {"failsafe": k % 2} for k in range(9)}
    samples = [HOVER | {"t": step / 20} | changes.get(step, {}) for step in range(800)]
    assert statuses(watch(samples, **UNDIAGNOSED), 12) == {"ok"}


def test_the_bearing_of_old_firmware_is_no_yaw_target():
    records = replayed(corpus("more/code-lever-efe1.tlog.xz"))
    assert not any("ppr_yaw" in each for each in records)
    assert np.isfinite(column(records, "ppr_roll", 210, 380)).mean() > 0.9


def test_a_real_flat_top_is_an_alarm_before_the_aircraft_has_sunk():
    assert "thrust" in {
        kind
        for each in replayed(corpus("real/erlerobot-95b2.bin.xz"))
        for kind in each.get("cause_kinds", "").split(",")
    }


@pytest.mark.parametrize(("later", "by"), [({"failsafe": 0}, None), ({"failsafe": 1}, 7), ({}, 9)])
def test_a_failsafe_on_the_ground_counts_in_flight_unless_the_next_reading_ends_it(later, by):
    """The flag comes once a second, the last time just before the take-off at 5.1 s."""
    samples = [HOVER | {"t": step / 20, "airborne": int(step > 101)} for step in range(240)]
    for sample in samples[::20]:
        sample |= later if sample["airborne"] else {"failsafe": 1}
    records = watch(samples, **UNDIAGNOSED)
    alarms = [each["t"] for each in records if "in failsafe" in each.get("cause", "")]
    assert alarms[0] < by if by else not alarms
