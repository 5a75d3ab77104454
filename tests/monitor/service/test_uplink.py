"""A slow link between the monitor and its broker. Delays are judged in bytes, and not timed."""

import asyncio
import json
import logging
import time

import pytest

from monitor import Monitor
from monitor.config.load import load_config
from monitor.service.broker import Broker
from monitor.service.compact import encode_compact
from monitor.service.connection import first_of
from monitor.service.forwarder import Forwarder
from monitor.web.overview import Overview
from tests.brokers import Amqtt, Mosquitto, Nats
from tests.links import Relay
from tests.support import PATIENCE, flight, monitored, wait_until

RADIO = 2000  # bytes a second
on_mosquitto = pytest.mark.parametrize("broker", [Mosquitto], indirect=True)


def start_behind(relay, profust, peer):
    profust.start("run", "--broker", relay.url, "--id", "m")
    peer.await_count("_monitors/m/heartbeat", 1)


@on_mosquitto
@pytest.mark.parametrize("at_first", [RADIO, 1e9], ids=["always", "suddenly"])
def test_a_warning_overtakes_the_records_which_are_shed_and_counted(
    profust, broker, peer, at_first
):
    samples = flight("fixed-fault")[250:330]
    records = monitored(samples)
    alarm = next(each["t"] for each in records if each["status"] == "warning")
    with Relay(broker, at_first) as radio:
        start_behind(radio, profust, peer)
        for step, sample in enumerate(samples):
            radio.rate = RADIO if step >= 20 else at_first
            peer.publish("a/samples", sample)
            if sample["t"] == alarm:
                heard = len(peer.everything())
            time.sleep(0.1)
        peer.await_message("a/health", t=records[-1]["t"])
        shed = len(records) - len(peer.heard("a/health"))
        peer.await_message("_monitors/m/counts", records_shed=shed)
    later = peer.everything()[heard:]
    place = next(k for k, each in enumerate(later) if each.topic == "profust/a/status")
    assert json.loads(later[place].payload)["status"] == "warning"
    assert sum(len(each.payload) for each in later[: place + 1]) < 2 * RADIO
    assert shed > 0


@on_mosquitto
def test_a_distant_broker_on_a_fast_link_gets_every_record(profust, broker, peer):
    samples = flight(seconds=20)
    with Relay(broker, delay=0.05) as distant:
        start_behind(distant, profust, peer)
        peer.publish("a/samples", samples)
        assert peer.await_count("a/health", 101) == Monitor.from_config(vehicle="a").update_many(
            samples
        )
        peer.await_count("a/reliability", 1)


@on_mosquitto
def test_compact_records_keep_the_verdict_and_fit_a_radio(peer, serve):
    serve(config="service.compact = true")
    samples = flight("masked-fault", seconds=40)
    peer.publish("default/samples", samples)
    for short, full in zip(
        peer.await_count("default/health", 201), monitored(samples), strict=True
    ):
        assert short == pytest.approx({key: full[key] for key in short}, abs=5e-4)
        assert {"t", "status", "cause", "cause_kinds", "ppr"} & full.keys() <= short.keys()
    assert max(len(each.payload) for each in peer.messages("default/health")) < RADIO / 5


@on_mosquitto
def test_on_a_radio_the_offline_results_wait_until_no_records_flow(peer, serve):
    serve(config="service = { compact = true, silent_after = 600 }")
    for sample in flight(seconds=1):
        peer.publish("a/samples", sample)
        time.sleep(0.1)
    peer.await_count("a/reliability", 1)
    topics = [each.topic for each in peer.everything() if "/a/" in each.topic]
    assert topics[-1] == "profust/a/reliability" and topics.count("profust/a/health") == 6


def test_a_compact_record_takes_no_key_that_it_does_not_know():
    record = {"t": 1.23456, "cause_kinds": "rotor,thrust", "ppr": 0.98765, "ppr_novel": 1.0}
    assert encode_compact(record) == b'{"t":1.23456,"cause_kinds":"rotor,thrust","ppr":0.988}'


def test_the_dashboard_shows_a_status_that_is_ahead_of_its_record():
    overview = Overview(load_config("quadrotor"))
    overview.take("a", "health", {"t": 1.0, "status": "ok", "status_code": 0})
    overview.take("a", "status", {"t": 2.0, "status": "warning", "status_code": 1, "cause": "x"})
    assert [(row["status"], row["cause"]) for row in overview.fleet()] == [("warning", "x")]


@pytest.mark.parametrize("broker", [Mosquitto, Nats, Amqtt], indirect=True)
async def test_the_bridge_does_without_mqtt_5_where_it_must_and_says_so(broker, caplog):
    caplog.set_level(logging.INFO, "profust")
    forwarder = Forwarder(Broker.from_url(broker.url), "profust")
    forwarder.put("1", {"t": 0})
    sent = asyncio.to_thread(wait_until, lambda: forwarder.published, "the sample", PATIENCE)
    await first_of(forwarder.run(), sent)
    assert ("no MQTT 5" in caplog.text) != isinstance(broker, Mosquitto)
