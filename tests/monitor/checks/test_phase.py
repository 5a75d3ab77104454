import math

from tests.support import causes, monitored, multirotor_flight, statuses

LEVEL = dict.fromkeys(["roll", "pitch", "yaw", "roll_sp", "pitch_sp", "yaw_sp"], 0.0)


def watch(motion, seconds=8):
    samples = [{"t": step / 20} | LEVEL | motion(step / 20) for step in range(20 * seconds)]
    return monitored(samples, plant="multirotor")


def test_a_fall_disproves_a_landing():
    def idled_in_the_air(t):
        fallen = max(t - 3, 0)
        return {"airborne": t < 3, "z": 200 - 4.9 * fallen**2, "vz": -9.8 * fallen}

    records = watch(idled_in_the_air)
    assert statuses(records, 4) == {"critical"}
    assert causes(records, 4) == {"falling after a false landing, with its motors idled"}


def test_a_drop_of_the_last_few_tenths_of_a_metre_is_a_landing():
    samples = multirotor_flight(take_off=True, duration=30)
    assert min(each["vz"] for each in samples if not each["airborne"]) < -2
    records = monitored(samples, plant="multirotor", evaluation={"period": 0.05})
    assert statuses(records) == {"idle", "ok"}


def test_a_vehicle_carried_down_long_after_landing_is_idle():
    def in_a_lift(t):
        return {"airborne": t < 2, "z": 20 - 3 * max(t - 5, 0), "vz": -3.0 * (t > 5)}

    assert statuses(watch(in_a_lift), 2) == {"idle"}


def test_a_flip_is_no_fault_but_staying_upside_down_is():
    def flipping(t, until):
        roll = math.remainder(min(max(t - 2, 0) * math.pi, until), math.tau)
        return {"z": 5.0, "roll": roll, "roll_sp": roll}

    assert "upside down" not in causes(watch(lambda t: flipping(t, math.tau)))
    last = watch(lambda t: flipping(t, 3.0))[-1]
    assert (last["status"], last["cause"]) == ("critical", "upside down")
