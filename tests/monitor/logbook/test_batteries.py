"""Packs that are followed across vehicles, and life limits."""

import json
import time

import pytest
from msgspec.structs import replace

from monitor.logbook.actions import Correction, Limit, Service, Signoff
from monitor.logbook.overview import battery_view, vehicle_view
from tests.monitor.logbook.support import (
    DAY,
    START,
    add_days,
    flown,
    found,
    hovering,
    still_open,
    stored,
    usual,
)
from tests.support import recorded

WEAK_CELL = found("battery", "warning", "battery has a weak cell")


def verdicts(book):
    return {each.vehicle: each.judgement.verdict for each in book.standings()}


def test_a_pack_is_compared_with_itself_on_any_vehicle(book):
    add_days(book, usual(), battery="old")
    add_days(book, [hovering(battery_resistance=0.05) for _ in range(4)], first=4, battery="small")
    assert verdicts(book) == {"a": "go"}
    add_days(book, [hovering(battery="old", battery_resistance=0.036)], "b", first=9)
    assert verdicts(book) == {"a": "go", "b": "inspect"}
    view = battery_view(book, "old")
    assert (view["cycles"], view["vehicles_flown"]) == (5, ["a", "b"])
    assert (view["latest"]["battery_resistance"], view["usual"]["battery_resistance"]) == (
        0.036,
        0.02,
    )


def test_a_pack_s_finding_goes_with_it_until_it_is_signed_off(book):
    add_days(book, [hovering(findings=WEAK_CELL)], battery="P")
    assert verdicts(book) == {"a": "inspect"}
    add_days(book, usual(1), first=1, battery="Q")
    assert verdicts(book) == {"a": "go"} and book.pack("P").judgement.verdict == "inspect"
    assert book.judge(replace(stored(hovering(), "b"), battery="P")).verdict == "inspect"
    add_days(book, usual(1), "b", first=2, battery="P")
    add_days(book, usual(1), "b", first=3)  # with a pack that is not known
    assert verdicts(book) == {"a": "go", "b": "inspect"}
    book.sign_off("b", None, None, Signoff(time.time(), "Ada", "balanced", []))
    assert verdicts(book) == {"a": "go", "b": "go"} and book.pack("P").judgement.verdict == "go"


def test_a_new_battery_clears_the_vehicle_but_not_the_old_pack(book):
    add_days(book, [hovering(findings=WEAK_CELL)], battery="P")
    book.add_service("a", Service(START + DAY, "battery", False))
    assert not still_open(book) and book.pack("P").judgement.verdict == "inspect"


def test_a_pack_s_own_count_of_cycles_meets_its_limit(book):
    book.set_limit(Limit(0.0, "battery", None, 300))
    add_days(book, [hovering(battery="P", battery_cycles=298), hovering(battery="P")])
    assert verdicts(book) == {"a": "go"}
    add_days(book, [hovering(battery="P")], first=2)
    assert verdicts(book) == {"a": "inspect"}
    book.set_limit(Limit(0.0, "battery", None, 500, battery="P"))
    assert verdicts(book) == {"a": "go"}


def test_an_overdue_part_is_inspect_until_it_is_replaced(profust, book):
    add_days(book, usual(5))
    add_days(book, usual(4), "b")
    profust.run("logbook", "limit", book.path, "--part", "propellers", "--hours", 0.9)
    assert verdicts(book) == {"a": "go", "b": "go"}
    assert book.judge(stored(hovering())).verdict == "inspect"  # with that flight's hours
    add_days(book, usual(1), first=5)
    for rotor in (1, 2, 3):
        book.add_service("a", Service(START + 6 * DAY, f"propeller{rotor}", False))
    [reason] = [each for each in book.standing("a").judgement.reasons if each.rank]
    assert reason.text == "propeller 4 is overdue, at 1 h of its 0.9: replace it"
    assert {each.get("limit_hours") for each in vehicle_view(book, "a")["parts"]} == {None, 0.9}
    done = profust.run(
        "logbook", "limit", book.path, "--part", "propeller", "--hours", 2, "--vehicle", "a"
    )
    assert done.output() == "propeller: 2 h\n" and verdicts(book) == {"a": "go", "b": "go"}


def test_the_flag_names_the_pack_even_of_a_log_that_is_in_the_book(profust, book, tmp_path):
    flags = ("logbook", "add", book.path, recorded(tmp_path / "a.jsonl", flown()))
    profust.run(*flags)
    assert profust.run(*flags, "--battery", "pack 7").output().startswith("0 flights added")
    view = json.loads(
        profust.run("logbook", "show", book.path, "--battery", "pack 7", "--json").output()
    )
    assert view["flight_count"] == 1 and view["latest"]["battery_resistance"] > 0


def test_a_vehicle_s_limit_on_its_pack_outlasts_a_change_of_name(book):
    add_days(book, usual(3), battery="P")
    book.set_limit(Limit(0.0, "battery", None, 3, vehicle="a"))
    book.correct("a", Correction(time.time(), "Ada", "renamed", "vehicle", "b"))
    assert verdicts(book) == {"b": "inspect"}
    assert book.pack("P").judgement.verdict == "inspect"
    assert book.judge(stored(hovering(), "b")).verdict == "inspect"


@pytest.mark.parametrize(("hours", "cycles"), [(0.45, None), (None, 3)])
def test_a_flight_that_is_checked_counts_once_towards_its_pack_s_limit(book, hours, cycles):
    book.set_limit(Limit(0.0, "battery", hours, cycles))
    flights = [hovering(battery="P") for _ in range(3)]
    add_days(book, flights[:2])
    assert book.judge(stored(flights[1], date=START + DAY)).verdict == "go"
    assert book.judge(stored(hovering(battery="Q"))).verdict == "go"
    assert book.judge(stored(hovering(battery="P", simulated=True))).verdict == "go"
    assert book.judge(stored(flights[2])).verdict == "inspect"


def test_a_pack_that_is_new_to_the_book_is_checked_by_its_own_count_of_cycles(book):
    book.set_limit(Limit(0.0, "battery", None, 300))
    assert book.judge(stored(hovering(battery="P", battery_cycles=299))).verdict == "go"
    assert book.judge(stored(hovering(battery="P", battery_cycles=300))).verdict == "inspect"
