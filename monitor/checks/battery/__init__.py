"""The kind `battery`: a pack that is failing or running flat, and how long it will last."""

from dataclasses import replace

from monitor.checks.battery.check import BatteryCheck
from monitor.checks.battery.pack import BatterySettings
from monitor.checks.kind import Figure, Kind, Line, Output, Plot, Wear
from monitor.checks.signals import MOST_PACKS, SignalSpec, pack_signal

_PACK_SIGNALS = (
    SignalSpec("voltage", "V", "the pack's voltage", has_noise=True),
    SignalSpec("current", "A", "the current that is drawn from it", has_noise=True),
    SignalSpec("cells", "", "the number of its cells in series"),
    SignalSpec("capacity", "Ah", "its stated capacity"),
    SignalSpec("charge_used", "Ah", "the charge that has been drawn"),
    SignalSpec("low_voltage", "V", "the autopilot's threshold for a low battery"),
    SignalSpec("critical_voltage", "V", "its threshold for a critical one"),
    SignalSpec("low_charge", "Ah", "the charge left at which it takes the battery for low"),
    SignalSpec("critical_charge", "Ah", "the charge left at which it is critical"),
    SignalSpec("judges_resting_voltage", "", "1 if its thresholds are for the resting voltage"),
    SignalSpec("battery_alarm", "", "its own alarm: 1 for low, and 2 for critical"),
    SignalSpec("cell_spread", "V", "the voltage of its highest cell less that of its lowest"),
    SignalSpec("battery_faults", "", "the faults that it reports, as bits of MAV_BATTERY_FAULT"),
)

KIND = Kind(
    "battery",
    check=BatteryCheck,
    settings=BatterySettings,
    signals=(
        *_PACK_SIGNALS,
        *(
            replace(spec, name=pack_signal(spec.name, number))
            for number in range(2, MOST_PACKS + 1)
            for spec in _PACK_SIGNALS
        ),
        SignalSpec("battery_number", "", "the autopilot's number for the first pack; by default 1"),
        SignalSpec("weakest_cell", "", "the number of the first pack's lowest cell, from 1"),
        SignalSpec("full_voltage", "V", "the voltage of a full flight pack"),
    ),
    position=4,
    unwatched="no plausible voltage",
    outputs=(
        Output(
            "battery_voltage",
            "V",
            "The battery's voltage, under its load.",
            metric="battery_volts",
            tile="{}",
            decimals=1,
            lowest="battery volts",
            is_compact=True,
        ),
        Output(
            "battery_resting_voltage",
            "V",
            "The battery's estimated voltage with no load.",
            metric="battery_resting_volts",
        ),
        Output(
            "battery_resistance",
            "Ω",
            "The battery's estimated internal resistance.",
            metric="battery_resistance_ohms",
        ),
        Output("std_battery_resistance", "Ω", "The uncertainty of that resistance."),
        Output("battery_sag", "V", "How far the load pulls the voltage down."),
        Output("battery_cells", "", "The number of cells in series, as an integer."),
        Output(
            "battery_time_left",
            "s",
            "The time until the battery is flat, at the present load. It errs short.",
            metric="battery_time_left_seconds",
            tile="{} left",
            headline="battery left",
            is_compact=True,
        ),
        Output("std_battery_time_left", "s", "The uncertainty of that time.", is_compact=True),
    ),
    plots=(
        Plot(
            "Battery (V)",
            (
                Line("battery_voltage", "under load"),
                Line("battery_resting_voltage", "resting, estimated"),
            ),
            unit="V",
            is_small=True,
        ),
        Plot(
            "Battery time left, with its spread",
            (Line("battery_time_left", "left", std="std_battery_time_left"),),
            unit="s",
            spans=(0.0,),
            is_small=True,
        ),
        Plot(
            "Current (A)",
            (Line("current", "current"),),
            unit="A",
            decimals=1,
            hides_zero=True,
            also_for=("compass",),
        ),
    ),
    figures=(
        Figure(
            "battery_resistance",
            "battery resistance",
            "mΩ",
            source="battery_resistance",
            statistic="weighted mean",
            decimals=6,
            scale=1e3,
            # A pack is usually retired once its resistance has doubled.
            wear=Wear(std=0.15, inspect_ratio=1.5, ground_ratio=2.0, least_rise=0.002, position=3),
            plot="Battery resistance, mΩ",
            heading="mΩ",
            cell="{:.0f}",
            position=3,
        ),
        Figure(
            "charge_used",
            "charge used",
            "Ah",
            source="current",
            statistic="integral",
            requires="battery_resistance",
            decimals=4,
            heading="Ah",
            cell="{:.2f}",
            position=4,
        ),
        Figure(
            "cell_spread",
            "cell spread",
            "mV",
            source="cell_spread",
            statistic="steady mean",
            requires="battery_voltage",
            scale=1e3,
            plot="The highest cell less the lowest, mV",
            heading="cell spread, mV",
            cell="{:.0f}",
        ),
        Figure(
            "weakest_cell",
            "weakest cell",
            "",
            source="weakest_cell",
            statistic="majority",
            requires="battery_voltage",
        ),
    ),
    inspect="the battery's charge, cells and connectors",
    parts=("battery",),
    grounds=False,
    routine=r"battery (\d+ )?(low|charge spent).*",
    occurrence="failed_part",
    stops_take_off=True,
    is_reserved=True,
)
