"""The scorer's figures on the whole corpus, and how they hold for a source that is left out."""

import logging
import tomllib

from monitor.calibration.calibrate import calibrate
from tests.benchmarks.tables import heading, row
from tests.labelled import recording_of, records_of, repository, rows_of, scorer

# Each setting's values, from the most sensitive on.
CANDIDATES = {
    ("rotors", "proof"): (3.0, 3.5, 4.0, 4.5, 5.0, 6.0),
    ("status", "tracking_delay"): (0.0, 0.2, 0.4, 0.6, 1.0),
    ("thrust", "hold"): (0.25, 0.5, 0.75, 1.0, 1.5),
    ("thrust", "near"): (0.2, 0.15, 0.1, 0.08, 0.05),
}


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


def print_left_out(healthy):
    """Each source is judged by the most sensitive value that is quiet on all the others."""
    heading("Setting", "False alarms by value", "Chosen", "False alarms on those left out")
    for (table, key), values in CANDIDATES.items():
        counts = {
            value: {
                name: false_alarms(own, **{table: {key: value}}) for name, own in healthy.items()
            }
            for value in values
        }
        chosen = {
            name: min(values, key=lambda value: sum(counts[value].values()) - counts[value][name])
            for name in healthy
        }
        row(
            f"`{table}.{key}`",
            ", ".join(f"{value}: {sum(counts[value].values())}" for value in values),
            ", ".join(map(str, sorted(set(chosen.values())))),
            sum(counts[value][name] for name, value in chosen.items()),
        )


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
        index: [(each, recording_of(each)) for each in rows_of(index)]
        for index in ("real", "sitl", "grafts")
    }
    for index in ("real", "sitl"):
        print_figures(index, scored(flights[index], print))
    print_figures("grafts", scored_grafts(flights["grafts"]))
    healthy = {}
    for flight in flights["real"]:
        if flight[0]["label"] == "healthy":
            healthy.setdefault(repository(flight[0]), []).append(flight)
    print_left_out(healthy)
    print_calibrated(healthy, flights["grafts"])


if __name__ == "__main__":
    main()
