"""A few vehicles on the real cluster. `make bench` does the same to 200, and times it."""

import json
import subprocess
from contextlib import ExitStack, closing

import pytest

from deploy.cluster.local import running_cluster
from monitor import Monitor
from monitor.cluster.store import Store
from tests import cluster
from tests.brokers import free_port
from tests.support import PATIENCE, SCRIPTS, WEAK_IN_RELEASED, flight, released, wait_until


@pytest.fixture(scope="module")
def trial():
    with cluster.flying(vehicles=12, links=3) as running:
        yield running


def leases(info):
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


async def test_through_every_mishap_the_records_are_those_of_one_process(trial):
    cluster.add_a_worker(trial)
    cluster.kill_a_worker(trial)
    wait_until(lambda: trial.online["worker0"] is False, "its will")
    cluster.freeze_a_worker(trial)
    # What the woken worker last knew is that every vehicle has been silent for seconds.
    wait_until(
        lambda: all(trial.statuses[name]["status"] != "stale" for name in trial.names),
        "no stale status",
    )
    cluster.kill_a_node(trial, await cluster.stream_leader(trial.cluster))
    cluster.stop_a_worker(trial)
    assert trial.differences() == []

    # Every sample is acknowledged, and the last worker comes to hold every partition.
    stream = await cluster.jetstream(
        trial.cluster, f"STREAM.INFO.{cluster.STREAM}", lambda info: info["state"]["messages"] == 0
    )
    assert (stream["config"]["num_replicas"], stream["config"]["max_age"]) == (3, 600e9)
    await cluster.jetstream(
        trial.cluster,
        "STREAM.INFO.KV_profust-16-leases",
        lambda info: leases(info) == 16,
        subjects_filter=">",
    )


async def test_a_released_checkpoint_in_the_store_resumes():
    release, heard = released("8a85f75"), []
    with running_cluster(workers=0) as nodes, ExitStack() as links:
        # The first MQTT client makes the server create its stream.
        watcher = cluster.Link(nodes, "dashboard", 0, ["profust/uav/health"], heard.append)
        links.callback(watcher.close)
        assert watcher.is_ready.wait(PATIENCE)
        await cluster.stream_leader(nodes)
        async with await cluster.as_worker(nodes) as link:
            # The server tells which partition the vehicle is in, by where it sends a sample.
            store, mapped = (
                await Store.open(link, "profust"),
                await link.subscribe("profust-samples.*.*.uav"),
            )
            await link.publish("profust.uav.samples")
            partition = (await mapped.next_msg(PATIENCE)).subject.split(".")[2]
            await store.checkpoints.put(
                f"partition.{partition}", (release / "checkpoint-quadrotor").read_bytes()
            )
        sender = links.enter_context(closing(cluster.Sender(nodes, 0)))
        nodes.start_worker("upgraded")
        # The server keeps a sample only if a consumer is there to want it.
        await cluster.jetstream(
            nodes,
            f"STREAM.INFO.{cluster.STREAM}",
            lambda info: info["state"]["consumer_count"] >= 16,
        )
        wait_until(sender.client.is_connected, "the vehicle to log in")
        lines = (release / "checkpoint-quadrotor.next.jsonl").read_bytes().splitlines()
        sender.send([("profust/uav/samples", line) for line in lines])
        wait_until(lambda: len(heard) >= 5, "its records")
    assert {json.loads(each.payload).get("weak_rotor") for each in heard[:5]} <= WEAK_IN_RELEASED[
        "quadrotor"
    ]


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
