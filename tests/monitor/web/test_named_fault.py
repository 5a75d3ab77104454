"""A named fault is the root, under its settled name, in all that tells of incidents."""

from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from monitor.checks.incidents import Incidents
from monitor.config.assemble import assemble
from monitor.config.load import load_config
from monitor.core.findings import WARNING, Finding
from monitor.io.notification import Notification
from monitor.replay.incident_list import IncidentList
from sim.closed_loop import PlantFault
from sim.dc_motor import run_motor
from tests.monitor.checks.test_incidents import events_of
from tests.monitor.web.test_any_plant import replay, simulated
from tests.monitor.web.test_incidents import event, told
from tests.support import recorded

SPEED, CURRENT = "speed sensor biased", "armature_current sensor biased"
MOTOR = {
    "plant": "dc-motor",
    "variables": {"speed": {"setpoint": "streamed", "good": 20, "limit": 40}},
    "faults": {"sensors": ["armature_current", "speed"]},
}


def test_a_fault_takes_the_verdict_and_the_root_from_the_model(profust, page):
    fault = '[[faults]]\ntarget = "sensor:speed"\nsize = 5\nstart = 10'
    records, said = replay(profust, page, *simulated(profust, f"duration = 15\n{fault}"))
    first = next(each for each in records if each["status"] == "warning")
    assert first["cause_kinds"] == "model"
    for text in (said, page.inner_text("body")):
        assert f"Warning at {first['t']:.1f} s: {SPEED}; inspect the sensor, the actuator" in text
        assert f"Also found: {first['cause']}" in text
    expect(page.locator(".kind", has_text="root cause")).to_have_attribute("data-kind", "fault")


def test_a_new_name_reaches_the_events_the_dashboard_and_the_report(profust, page):
    first = PlantFault("sensor:speed", 5.0, start=10, end=18)
    samples = list(run_motor(26, [first, PlantFault("sensor:armature_current", 0.5, start=18)], 0))
    records, events = events_of(samples, MOTOR)
    assert records[-1]["fault"] == "sensor:armature_current"
    opened, raised = [each for each in events if each["kind"] == "fault"]
    assert (opened["text"], raised["text"], raised["event"]) == (SPEED, CURRENT, "raised")
    assert (raised["id"], raised["status"]) == (opened["id"], opened["status"])

    (row,) = told(*events, config=load_config(MOTOR)).fleet()
    assert [each["kind"] for each in row["open_incidents"]] == ["fault", "model"]
    assert row["open_incidents"][0]["text"] == CURRENT

    config = simulated(profust, "duration = 1")[1]
    _, said = replay(profust, page, recorded(profust.folder / "a.jsonl", samples), config)
    assert f"s: {CURRENT}; inspect" in said and f"Named for a time: {SPEED} (10." in said
    expect(page.locator(".kind[data-kind=fault] p").first).to_contain_text(CURRENT)


def test_names_that_alternate_give_few_events_and_each_is_notified():
    incidents = assemble(load_config(MOTOR), "a").get(Incidents)
    usual = {"step": 0.2, "status": WARNING, "is_settled": True}
    for k in range(3000):  # a new name every 10 s, for 10 min
        finding = Finding("fault", WARNING, (SPEED, CURRENT)[k // 50 % 2])
        incidents.assess(SimpleNamespace(t=k / 5, findings=[finding], **usual))
    events = incidents.take()
    assert [each["text"] for each in events] == [SPEED, CURRENT, SPEED, CURRENT]
    assert len({Notification.of(each).key for each in events}) == len(events)


@pytest.mark.parametrize(("has_closed", "settled"), [(False, CURRENT), (True, SPEED)])
def test_a_fault_that_has_gone_keeps_the_name_that_it_had_longest(has_closed, settled):
    events = [event("fault", "opened", 10, text=SPEED), event("fault", "raised", 50, text=CURRENT)]
    events += [event("fault", "closed", 58, text=CURRENT)] * has_closed
    assert [each.text for each in IncidentList(events, ["fault"]).alarms] == [settled]


@pytest.mark.parametrize("has_closed", [False, True])
def test_a_fault_explains_only_an_incident_that_is_still_open(has_closed):
    events = [event("model", "opened", 10), *[event("model", "closed", 20)] * has_closed]
    incidents = IncidentList([*events, event("fault", "opened", 30)], ["fault"])
    model, fault = incidents.alarms
    assert incidents.next_during(model, ["fault"]) is (None if has_closed else fault)
