"""Logs of a quadrotor's healthy hover, with a given history of its ESCs.

A history is a function of the samples' `t` in seconds and of a motor's number, from 1 to 4. Each
writer gives a log's bytes. It is airborne from `t` = 1 to `seconds`, with motor 1 on output 4.

    path.write_bytes(px4_ulog(temperature=lambda t, motor: 40 + 3 * t * (motor == 2)))
"""

import random

from tests.monitor.autopilots.autopilot import ARDUCOPTER, MOTORS_BY_OUTPUT, PX4, Autopilot
from tests.monitor.autopilots.logs import Sender, dataflash, tlog, ulog

RATE = 20  # Hz


def cool(t, motor):
    return 40.0


def no_errors(t, motor):
    return 0


def px4_ulog(temperature=cool, errors=no_errors, seconds=30):
    noise = _noise()

    def topic(name, fields, every=1):
        times = _times(seconds)[::every]
        return name, [{"timestamp": round(t * 1e6), **fields(t)} for t in times]

    def escs(t):
        reports = [
            {"esc_errorcount": errors(t, motor), "esc_temperature": temperature(t, motor)}
            | {"esc_rpm": 5000 + noise(10), "actuator_function": 100 + motor}
            for motor in MOTORS_BY_OUTPUT
        ]
        return {"esc_count": 4, "esc_connectiontype": 5, "esc_online_flags": 0b1111, "esc": reports}

    valid = {"z_valid": 1, "v_z_valid": 1}
    topics = [
        topic("vehicle_attitude", lambda t: {"q": [1, noise(1e-3), noise(1e-3), noise(1e-3)]}),
        topic("vehicle_angular_velocity", lambda t: {"xyz": [noise(0.01) for _ in range(3)]}),
        topic("vehicle_attitude_setpoint", lambda t: {"q_d": [1, 0, 0, 0]}),
        topic(
            "vehicle_local_position", lambda t: {"z": noise(0.01) - 10, "vz": noise(0.01), **valid}
        ),
        topic("vehicle_local_position_setpoint", lambda t: {"z": -10}),
        topic("actuator_motors", lambda t: {"control": [0.5 + noise(0.002) for _ in range(4)]}),
        topic("vehicle_land_detected", lambda t: {"landed": 0}, every=RATE),
        topic("esc_status", escs, every=RATE // 4),
    ]
    return ulog(topics, **PX4)


def arducopter_dataflash(temperature=cool, errors=None, error_rate=no_errors, seconds=30):
    """With `errors` the ESCs are DroneCAN's. Else they give `error_rate`, a share, over DShot."""
    noise = _noise()
    parameters = ARDUCOPTER | {"CAN_D1_UC_ESC_BM" if errors else "SERVO_BLH_BDMASK": 15.0}
    records = [("PARM", 1, *each) for each in parameters.items()]
    records += [("MSG", 1, "ArduCopter V4.5.7 (2a3dc4b7)"), ("MODE", 1, 5, 5, 0), ("EV", 10**6, 28)]
    for t in _times(seconds):
        now = round(t * 1e6)
        for output, motor in enumerate(MOTORS_BY_OUTPUT):
            error = errors(t, motor) if errors else 100 * error_rate(t, motor)
            hundredths = round(100 * temperature(t, motor))
            records.append(("ESC", now, output, 5000 + noise(10), hundredths, error))
        records += [
            ("ATT", now, 0, noise(0.1), 0, noise(0.1), 90, 90 + noise(0.1), 3),
            ("IMU", now, 0, noise(0.01), noise(0.01), noise(0.01)),
            ("CTUN", now, 0.5, 10, 10 + noise(0.01), round(noise(1))),
            ("RCOU", now, *(round(1500 + noise(2)) for _ in range(4)), 0, 0, 0, 0),
        ]
    return dataflash(records, ESC=("QBfcf", "TimeUS,Instance,RPM,Temp,Err"))


def px4_tlog(temperature=cool, errors=no_errors, seconds=30):
    return _tlog(Autopilot(px4=True, uptime=0), temperature, errors, seconds, "ESC_INFO", 0.5)


def arducopter_tlog(temperature=cool, seconds=30):
    """ArduCopter's telemetry has no errors, and gives whole degrees."""
    return _tlog(Autopilot(uptime=0), temperature, None, seconds, "ESC_TELEMETRY_1_TO_4", 1)


def _tlog(autopilot, temperature, errors, seconds, esc_message, esc_rate):
    autopilot.esc_temperature, autopilot.esc_errors = temperature, errors
    height = ("LOCAL_POSITION_NED", "POSITION_TARGET_LOCAL_NED")
    motion = ("ATTITUDE_TARGET", *height)
    if not autopilot.is_px4:
        motion = ("NAV_CONTROLLER_OUTPUT", "GLOBAL_POSITION_INT")
    autopilot.rates |= {esc_message: esc_rate}
    autopilot.rates |= dict.fromkeys(("ATTITUDE", "SERVO_OUTPUT_RAW", *motion), 10)
    sender = Sender()
    heartbeat, *rest = autopilot.frames(1.0)
    frames = [heartbeat, *(sender.parameter(*each) for each in autopilot.parameters.items()), *rest]
    return tlog(frames + [frame for t in _times(seconds)[1:] for frame in autopilot.frames(t)])


def _times(seconds):
    return [step / RATE for step in range(RATE, round(seconds * RATE) + 1)]


def _noise():
    chance = random.Random(0)
    return lambda size: chance.gauss(0, size)
