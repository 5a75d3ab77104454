"""The demo's page in real Chromium, and its terminal board."""

import json
import re

import pytest
from playwright.sync_api import expect

from monitor.cli.board import Board
from monitor.config.load import load_config
from tests.support import wait_until


@pytest.fixture
def url(profust):
    demo = profust.start("demo", "--duration", "inf")
    return wait_until(lambda: re.findall(r"http://\S+/", demo.output()), "the address")[0]


def test_the_least_loss_on_offer_is_named_and_can_be_repaired(page, url):
    page.goto(url)
    page.get_by_role("link", name="healthy").click()
    expect(page.locator(".verdict .badge")).to_have_text("ok")
    level = page.get_by_label("Thrust left")
    level.select_option(label=max(level.locator("option").all_text_contents()))
    page.get_by_label("Weaken rotor 3").click()
    expect(page.locator(".demo p")).to_have_text("Rotor 3 now gives 88 % of its thrust.")
    expect(page.locator(".verdict")).to_contain_text("rotor 3 weak")
    expect(page.locator(".incidents .open", has_text="rotor 3 weak")).to_be_visible()
    page.get_by_text("Repair").click()
    expect(page.locator(".verdict .badge")).to_have_text("ok")
    refused = page.request.post(
        f"{url}api/vehicles/healthy/rotors", data={"rotor": 9, "effectiveness": 0.8}
    )
    assert (refused.status, refused.text()) == (400, "the demo has no such vehicle or rotor")


def test_the_confirmation_takes_in_a_loss_that_is_already_there(page, url):
    page.goto(f"{url}#hidden-fault")
    note = page.locator(".demo p")
    page.get_by_label("Weaken rotor 4").click()
    expect(note).to_contain_text("Rotor 4 now gives 75 % of its thrust: 85 % of the 88 %")
    expect(page.get_by_role("img", name=re.compile(r"rotor 4: 0\.7[45], weak"))).to_be_visible()
    page.get_by_text("Repair").click()
    expect(note).to_contain_text("Rotor 4 keeps its own fault, and gives 88 %.")
    page.goto(f"{url}#weak-rotors")
    expect(page.locator("#crumb")).to_contain_text("weak-rotors")
    page.get_by_label("Weaken rotor 2").click()
    expect(note).to_contain_text("Rotor 2 now gives 72 to 85 %")


def test_every_aircraft_has_a_ground_track(page, url):
    page.goto(url)
    expect(page.locator(".rows .name")).to_have_count(7)
    for name in set(page.locator(".rows .name").all_text_contents()) - {"dc-motor"}:
        page.goto(f"{url}#{name}")
        expect(page.locator("#crumb")).to_contain_text(name)
        expect(page.get_by_role("img", name="Ground track")).to_be_visible()


def test_the_board_shows_readiness_first_and_drops_it_with_the_data(capsys):
    ground = {"t": 1.0, "status": "idle", "cause": "on the ground"}
    messages = [
        ("a/health", ground | {"ready": True}),
        ("b/health", ground | {"ready": False, "not_ready": "no GPS fix"}),
        ("b/status", ground | {"ready": False, "not_ready": "no GPS fix"}),
        ("c/health", ground | {"ready": True}),
        ("c/status", {"status": "stale", "cause": "no samples"}),
        ("d/health", ground | {"ready": 0.5}),  # a user's index
    ]
    with Board(load_config("multirotor")) as board:
        for topic, message in messages:
            board.take(f"profust/{topic}", json.dumps(message).encode())
    shown = capsys.readouterr().out
    for line in ("a +ready ", "b +not ready .*no GPS fix", "c +stale .*no samples", "d +idle"):
        assert re.search(f"^ *{line}", shown, re.MULTILINE), shown
    assert re.search("1.0 s +b +not ready no GPS fix", shown)
