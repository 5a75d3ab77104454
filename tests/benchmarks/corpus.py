"""The scorer's figures on the whole corpus, by default and after a calibration."""

import logging
import tomllib

from monitor.calibration.calibrate import calibrate
from tests.benchmarks.tables import heading, row
from tests.labelled import flight_of, owner, records_of, rows_of, scorer


def scored(flights, say=lambda _: None, **settings):
    records = (records_of(recording, **settings) for _, recording in flights)
    return scorer().score([each for each, _ in flights], records, say)


def scored_grafts(flights, **settings):
    records = (records_of(recording, **settings) for _, recording in flights)
    return scorer().score_grafts([each for each, _ in flights], records)


def false_alarms(flights, **settings):
    figures = scored(flights, **settings)
    return round(figures["false alarms an hour"] * figures["healthy hours"])


def print_figures(name, figures):
    heading(name, "")
    for key, value in figures.items():
        row(key, f"{value:.3g}")


def print_calibrated(healthy, grafts):
    """Each flight is judged by a calibration on the other healthy flights of its source."""
    alarms, rows, records = 0, [], []
    for flights in (each for each in healthy.values() if len(each) >= 4):
        for flight in flights:
            others = [other["path"] for other, _ in flights if other is not flight[0]]
            settings = {"rotors": tomllib.loads(calibrate(others)).get("rotors", {})}
            alarms += false_alarms([flight], **settings)
            for graft, recording in grafts:
                if graft["file"] == flight[0]["file"]:
                    rows.append((graft, recording))
                    records.append(records_of(recording, **settings))
    print_figures(
        f"the {len(rows)} grafts of sources with four healthy flights", scored_grafts(rows)
    )
    figures = scorer().score_grafts([each for each, _ in rows], records)
    print_figures("the same, calibrated", figures | {"false alarms": alarms})


def main():
    logging.disable(logging.WARNING)
    flights = {
        index: [(each, flight_of(each)) for each in rows_of(index)]
        for index in ("real", "more", "sitl", "grafts")
    }
    for index in ("real", "more", "sitl"):
        print_figures(index, scored(flights[index], print))
    print_figures("grafts", scored_grafts(flights["grafts"]))
    healthy = {}
    for flight in flights["real"]:
        if flight[0]["label"] == "healthy":
            healthy.setdefault(owner(flight[0]), []).append(flight)
    print_calibrated(healthy, flights["grafts"])


if __name__ == "__main__":
    main()
