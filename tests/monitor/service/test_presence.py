"""The heartbeat, and two monitors with one id."""

import re
import signal
import time

import pytest

from tests.brokers import Amqtt, Mosquitto, Peer
from tests.monitor.web.test_http import fetch, metrics
from tests.support import PATIENCE, flight, wait_until

SAMPLES = flight(seconds=4)
PATIENT = "service.silent_after = 600"
BEATS = "_monitors/m/heartbeat"


def test_an_ok_that_outlives_the_monitor_and_the_broker_is_never_vouched_for(profust, tmp_path):
    (tmp_path / "patient.toml").write_text(PATIENT)
    store = f"persistence true\npersistence_location {tmp_path}/"
    with Mosquitto(store) as broker:
        command = ("run", "--broker", broker.url, "--id", "m", "--config", "patient.toml")
        with Peer(broker) as peer:
            service = profust.start(*command)
            peer.await_count(BEATS, 1)
            peer.publish("a/samples", SAMPLES)
            peer.await_message("a/status", status="ok")
        broker.process.send_signal(signal.SIGUSR1)
        wait_until((tmp_path / "mosquitto.db").exists, "the broker to write its store")
        broker.kill()
        service.kill()
        broker.start()
        with Peer(broker) as peer:
            peer.await_message("a/status", status="ok")
            peer.await_message("_monitors/m", online=True)
            watcher = profust.start("dashboard", "--broker", broker.url, "--http", 0)
            wait_until(lambda: "watching" in watcher.log(), "the dashboard")
            watcher.url = re.search(r"http://\S+", watcher.log())[0]
            wait_until(lambda: metrics(watcher).get(("profust_status_code", "a")) == 3, "stale")
            assert fetch(watcher, "/healthz") == (503, "no monitor is online\n")
            assert metrics(watcher)[("profust_monitor_online",)] == 0
            assert not peer.messages(BEATS)

            service = profust.start(*command)
            peer.await_count(BEATS, 1)
            topics = [each.topic for each in peer.everything()]
            before = peer.everything()[: topics.index(f"profust/{BEATS}")]
            assert b'"stale"' in [each for each in before if "status" in each.topic][-1].payload
        wait_until(lambda: metrics(watcher)[("profust_monitor_online",)] == 1, "a heartbeat")
        service.send_signal(signal.SIGSTOP)  # its will is 7.5 s away
        wait_until(lambda: metrics(watcher)[("profust_monitor_online",)] == 0, "it to lapse")


def test_a_second_monitor_with_the_same_id_leaves_and_harms_nothing(profust, broker, peer, serve):
    serve(config=PATIENT)
    peer.publish("a/samples", SAMPLES[:20])
    second = profust.start("run", "--broker", broker.url, "--id", "m")
    for sample in SAMPLES[20:]:
        peer.publish("a/samples", sample)
        time.sleep(0.1)
    assert second.wait(PATIENCE) == 1
    assert "a monitor with the id m is running" in second.log()
    peer.await_count(BEATS, len(peer.messages(BEATS)) + 1)
    assert len(peer.heard("a/health")) == 21
    assert peer.heard("_monitors/m") == [{"online": True}]
    assert [each["status"] for each in peer.heard("a/status")] == ["idle", "ok"]


def test_of_two_that_meet_later_the_first_stays_and_repairs_the_topics(broker, peer, serve):
    first = serve(config=PATIENT)
    peer.publish("a/samples", SAMPLES)
    peer.await_message("a/status", status="ok")
    first.send_signal(signal.SIGSTOP)
    peer.publish("_monitors/m", {"online": False}, retain=True)  # as its will would be
    second = serve()
    peer.await_message("a/status", status="stale")
    first.send_signal(signal.SIGCONT)
    assert second.wait(PATIENCE) == 1
    wait_until(lambda: peer.heard("a/status")[-1]["status"] == "ok", "the status to be repaired")
    assert peer.heard("_monitors/m")[-1] == {"online": True} and first.poll() is None


@pytest.mark.parametrize("broker", [Amqtt], indirect=True)
def test_the_python_broker_retains_and_sends_wills(broker, peer, serve):
    service = serve(config=PATIENT)
    peer.publish("a/samples", SAMPLES)
    peer.await_count("a/health", 21)
    peer.await_message("a/status", status="ok")
    with Peer(broker) as later:
        later.await_message("a/status", status="ok")
    service.kill()
    peer.await_message("_monitors/m", online=False)
