"""How soon faults are seen and how quiet healthy flights are, beside two simpler monitors."""

import math

import numpy as np

from tests.benchmarks.tables import heading, row
from tests.support import (
    FLIGHTS,
    HIL_AIRFRAME,
    TRACKING_ALONE,
    column,
    first_alarm,
    flight,
    monitored,
    replayed,
)

TILT_LIMIT, TILT_SECONDS = math.radians(60), 0.3  # PX4's FD_FAIL_R, FD_FAIL_P and their _TTRI
EVERY_SAMPLE = {"evaluation": {"period": 1e-4, "window": 1e-4}}

# When each fault starts, and when it ends or the next begins.
SIMULATED = {"fixed-fault": (30, 80), "masked-fault": (30, 80), "hexa-weak-rotor": (30, 70)}
LOGGED = [
    ("px4-hil-three-faults", "rotor 1 at 40 %", 106, 116),
    ("px4-hil-rotor1-tumble.ulg", "rotor 1 at 60 %", 54.617, 57.2),
    ("px4-1.15-upset.ulg", "motors idled in the air", 114.1, 123.5),
    ("arducopter-3.3-impact.bin", "impact", 239.1, math.inf),
]
HEALTHY = [
    "px4-1.12-mission.ulg",
    "px4-1.16-hover.ulg",
    "px4-sitl-epoch-time.ulg",
    "arducopter-3.6-two-flights.bin",
    "px4-1.9-aggressive.ulg",
    "arducopter-five-flights.tlog",
]


def tilt_rule(attitudes):
    """Records of a monitor that is critical once roll or pitch has stayed past the limit."""
    records, level_at = [], -math.inf
    for each in attitudes:
        if max(abs(each.get("est_roll", 0)), abs(each.get("est_pitch", 0))) <= TILT_LIMIT:
            level_at = each["t"]
        records.append({"t": each["t"], "status_code": 2 * (each["t"] - level_at >= TILT_SECONDS)})
    return records


def three_monitors(run):
    return run({}), run(TRACKING_ALONE), tilt_rule(run(EVERY_SAMPLE | TRACKING_ALONE))


def simulated(scenario, seed):
    plant = {"plant": "multirotor"} if "hexa" in scenario else {}
    return three_monitors(lambda config: monitored(flight(scenario, seed), **config, **plant))


def logged(name):
    return three_monitors(lambda config: replayed(FLIGHTS / name, config))


def delay(flights, start, end):
    """The worst delay over these flights, and how much of the fault has an alarm."""
    worst = max(first_alarm(records, start) for records in flights)
    if not worst < end:
        return "missed"
    return (
        f"{worst - start:.2f} s ({np.mean([alarmed(each, worst, end) for each in flights]):.0f} %)"
    )


def alarmed(records, start, end):
    return 100 * np.isin(column(records, "status_code", start, end), (1, 2)).mean()


def alarms(records, start=-math.inf, end=math.inf):
    codes = column(records, "status_code", start, end)
    codes = codes[codes != 4]
    return f"{100 * np.mean(codes == 1):.1f} %, {100 * np.mean(codes == 2):.1f} %"


def print_delays(logs):
    heading("Flight", "Fault", "profust", "Tracking PPR alone", "Tilt rule")
    for scenario, span in SIMULATED.items():
        by_monitor = zip(*(simulated(scenario, seed) for seed in range(10)), strict=True)
        fault = "rotor 5 at 60 %" if "hexa" in scenario else "rotors 2 and 3 at 85 %"
        row(f"`{scenario}`", fault, *(delay(flights, *span) for flights in by_monitor))
    for name, fault, start, end in LOGGED:
        row(name, fault, *(delay([records], start, end) for records in logs[name]))
    # Rotor 3 fails while rotor 1 is still weak, so it has no delay of its own.
    shares = (f"({alarmed(each, 140, 180):.0f} %)" for each in logs["px4-hil-three-faults"])
    row("px4-hil-three-faults", "rotor 3 at 50 %, 140 to 180 s", *shares)


def print_false_alarms(logs):
    heading("Flight", "profust", "Tracking PPR alone", "Tilt rule")
    by_monitor = zip(*(simulated("fault-free", seed) for seed in range(100)), strict=True)
    pooled = ([record for each in flights for record in each] for flights in by_monitor)
    row("`fault-free`, 100 seeds", *map(alarms, pooled))
    for name in HEALTHY:
        row(name, *map(alarms, logs[name]))
    for name, start, end in [
        ("px4-hil-three-faults", 60, 100),
        ("px4-hil-three-faults", 195, 250),
        ("px4-1.15-upset.ulg", 49, 114),
        ("arducopter-3.3-impact.bin", 83, 239),
    ]:
        row(f"{name}, {start} to {end} s", *(alarms(each, start, end) for each in logs[name]))


def print_effectiveness(records):
    heading("Rotor", "Truth", "With no airframe data", "With it", "Named as `weak_rotor`")
    informed = replayed(FLIGHTS / "px4-hil-three-faults", {"airframe": HIL_AIRFRAME})
    for rotor, truth, start, end in ((1, 0.4, 108, 115), (3, 0.5, 140, 180)):
        etas = (column(each, f"eta{rotor}", start, end) for each in (records, informed))
        cells = (f"{eta.mean():.3f} ({eta.min():.3f} to {eta.max():.3f})" for eta in etas)
        named = np.mean(column(records, "weak_rotor", start, end) == rotor)
        row(f"{rotor}, {start} to {end} s", f"{truth:.2f}", *cells, f"{100 * named:.0f} %")
    for scenario in ("fixed-fault", "masked-fault"):
        runs = [monitored(flight(scenario, seed)) for seed in range(10)]
        etas = np.array([[column(each, f"eta{i}", 33) for i in (1, 2, 3, 4)] for each in runs])
        rms = np.sqrt(np.mean((etas - np.array([[1], [0.85], [0.85], [1]])) ** 2, axis=2)).max()
        print(f"\n`{scenario}`: η is right to {rms:.4f} RMS from 33 s, at worst.")


def main():
    logs = {name: logged(name) for name in [*(each[0] for each in LOGGED), *HEALTHY]}
    print_delays(logs)
    print_false_alarms(logs)
    print_effectiveness(logs["px4-hil-three-faults"][0])


if __name__ == "__main__":
    main()
