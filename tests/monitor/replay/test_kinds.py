import pytest

from monitor.config.load import load_config
from monitor.replay.kinds import findings_of
from monitor.replay.summary import Stories


def statuses(status, kinds, before=(), **pprs):
    record = {"status": status, "cause_kinds": kinds, "cause": kinds.replace(",", "; "), **pprs}
    found = findings_of(record, 0.5, {kind: ("critical", kind) for kind in before})
    return [status for status, _ in found.values()]


def test_a_critical_status_goes_to_the_kinds_that_earned_it():
    both = {"ppr_battery": 0.3, "ppr_link": 0.7}
    assert statuses("critical", "battery,link", **both) == ["critical", "warning"]
    assert statuses("warning", "battery,link", **both) == ["warning", "warning"]
    assert statuses("critical", "rotor,thrust", ppr_rotors=0.7) == ["warning", "critical"]
    assert statuses("critical", "thrust,tracking", ["thrust"], ppr=0.1) == ["critical"] * 2
    assert statuses("stale", "rotor,data", ppr_rotors=0.7) == ["warning", "stale"]
    assert statuses("idle", "phase") == []


def test_words_are_never_given_to_the_wrong_kind():
    cause = "p sensor bias; q sensor frozen; roll outside its band"
    record = {"status": "warning", "cause": cause, "cause_kinds": "sensor,tracking"}
    texts = [text for _, text in findings_of(record, 0.5, {}).values()]
    assert texts == ["p sensor bias", "tracking"]


@pytest.mark.parametrize(("ppr", "doubt"), [(0.99, "± 0.20, unproved"), (0.7, "± 0.20")])
def test_a_low_effectiveness_comes_with_its_doubt(ppr, doubt):
    stories = Stories(load_config("multirotor"))
    record = {"vehicle": "a", "t": 1.0, "status": "ok", "eta1": 0.8, "std_eta1": 0.1}
    stories.add([record | {"ppr_eta1": ppr}])
    assert stories.by_vehicle["a"].lows == [("rotor 1 effectiveness", 0.8, 1.0, doubt)]
