"""A few vehicles on the real cluster. `make bench` does the same to 200, and times it."""

import json
import subprocess

import pytest

from monitor import Monitor
from tests import cluster
from tests.brokers import free_port
from tests.support import SCRIPTS, flight, wait_until


@pytest.fixture(scope="module")
def trial(warm_cache):
    with cluster.flying(vehicles=12, links=3) as running:
        yield running


def leases(trial):
    info = cluster.jetstream(trial.cluster, "STREAM.INFO.KV_profust-16-leases", subjects_filter=">")
    return sum(".partition." in subject for subject in info["state"].get("subjects", ()))


def test_qos_0_is_monitored_too_and_a_vehicle_cannot_forge_health(trial):
    link = cluster.Link(trial.cluster, "vehicle", 0)
    wait_until(link.client.is_connected, "the vehicle to log in")
    link.client.publish("profust/forged/health", '{"t":1,"status":"ok"}')
    link.client.publish("profust/=11/samples", json.dumps(flight(seconds=2)))
    link.client.publish("profust/casual/samples", json.dumps(flight(seconds=2)))
    wait_until(
        lambda: trial.statuses.get("casual", {}).get("status") == "stale", "it to fall silent"
    )
    link.close()
    heard = [json.loads(payload) for payload in trial.health["casual"].values()]
    assert heard == Monitor.from_config(vehicle="casual").update_many(flight(seconds=2))
    assert not {"forged", "=11"} & trial.health.keys()


def test_a_wrong_password_ends_a_worker(profust, trial):
    url = f"nats://worker@127.0.0.1:{trial.cluster.ports[0]}"
    log = profust.run("worker", "--nats", url, status=1, env={"PROFUST_PASSWORD": "wr0ng"}).log()
    assert "cannot log in" in log and "wr0ng" not in log


def test_through_every_mishap_the_records_are_those_of_one_process(trial):
    cluster.add_a_worker(trial)
    cluster.kill_a_worker(trial)
    wait_until(lambda: trial.online["worker0"] is False, "its will")
    cluster.freeze_a_worker(trial)
    # What the woken worker last knew is that every vehicle has been silent for seconds.
    wait_until(
        lambda: all(trial.statuses[name]["status"] != "stale" for name in trial.names),
        "no stale status",
    )
    cluster.kill_the_streams_leader(trial)
    cluster.stop_a_worker(trial)
    assert trial.differences() == []

    def stream():
        return cluster.jetstream(trial.cluster, f"STREAM.INFO.{cluster.STREAM}")

    wait_until(lambda: stream()["state"]["messages"] == 0, "every sample to be acknowledged")
    assert (stream()["config"]["num_replicas"], stream()["config"]["max_age"]) == (3, 600e9)
    wait_until(lambda: leases(trial) == 16, "the last worker to hold every partition")


def test_a_server_with_no_mapping_is_explained(profust):
    port = free_port()
    with subprocess.Popen(
        [SCRIPTS / "nats-server", "-a", "127.0.0.1", "-p", str(port)], stderr=subprocess.DEVNULL
    ) as server:
        try:
            done = profust.run(
                "worker", "--nats", f"nats://127.0.0.1:{port}", "--mqtt-port", free_port(), status=1
            )
        finally:
            server.kill()
    assert "{{partition(16,1)}}" in done.log()
