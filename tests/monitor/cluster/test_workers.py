"""A few vehicles on the real cluster. `make bench` does the same to 200, and times it."""

import asyncio
import json
import subprocess
import time
from contextlib import ExitStack, closing

import pytest

from deploy.cluster.local import nats_server, running_cluster
from monitor import Monitor
from monitor.cluster import backlog
from monitor.cluster.nodes import Nodes
from monitor.cluster.requirements import check_stream
from monitor.cluster.store import Store
from monitor.cluster.worker import Worker
from monitor.config.load import load_config
from monitor.errors import BrokerError
from tests import cluster
from tests.brokers import free_port
from tests.support import PATIENCE, WEAK_IN_RELEASED, flight, released, wait_until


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


def test_a_message_larger_than_a_pull_is_rejected_and_the_partition_goes_on(trial):
    with closing(cluster.Sender(trial.cluster, 0)) as sender:
        wait_until(sender.client.is_connected, "the vehicle to log in")
        payloads = (bytes(5 << 20), json.dumps(flight(seconds=2)))
        sender.send([("profust/bulky/samples", each) for each in payloads])
        wait_until(lambda: len(trial.health["bulky"]) == 11, "the records that follow it")
    logs = "".join(each.read_text() for each in trial.cluster.folder.glob("worker*.log"))
    assert "rejected from bulky: the message is over 1 MiB" in logs


def test_a_worker_reads_columns(trial):
    samples = flight(seconds=2)
    with closing(cluster.Sender(trial.cluster, 0)) as sender:
        wait_until(sender.client.is_connected, "the vehicle to log in")
        columns = {key: [each[key] for each in samples] for key in samples[0]}
        sender.send([("profust/tabular/samples", json.dumps(columns))])
        wait_until(lambda: len(trial.health["tabular"]) == 11, "its records")
    heard = [json.loads(payload) for payload in trial.health["tabular"].values()]
    assert heard == Monitor.from_config(vehicle="tabular").update_many(samples)


def test_a_landing_is_published_for_the_logbook(trial):
    heard, topics = [], ["profust/+/flights"]
    with closing(cluster.Link(trial.cluster, "dashboard", 0, topics, heard.append)) as link:
        assert link.is_ready.wait(PATIENCE)
        samples = [each | {"airborne": int(each["t"] < 8)} for each in flight(seconds=12)]
        with closing(cluster.Sender(trial.cluster, 0)) as sender:
            wait_until(sender.client.is_connected, "the vehicle to log in")
            sender.send([("profust/lander/samples", json.dumps(samples))])
            wait_until(lambda: heard, "the summary")
    summary = json.loads(heard[0].payload)
    assert (summary["vehicle"], summary["seconds"], summary["landed"]) == ("lander", 7.9, True)


def test_a_worker_with_the_id_of_another_leaves(profust, trial):
    url = f"nats://worker@127.0.0.1:{trial.cluster.ports[0]}"
    login = {"PROFUST_PASSWORD": trial.cluster.passwords["worker"]}
    done = profust.run("worker", "--nats", url, "--id", "worker0", status=1, env=login)
    assert "running on this broker already" in done.log() and trial.online["worker0"]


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


@pytest.mark.parametrize(
    ("behind", "should_skip"),
    [(lambda t: 9000 - 300 * t, False), (lambda t: 9000 - 10 * t, True), (lambda t: 9 + t, True)],
    ids=["shrinks", "crawls", "grows"],
)
def test_a_backlog_is_given_up_only_if_it_will_not_clear(behind, should_skip):
    lag = backlog.Backlog()
    for t in range(16):
        assert not lag.should_skip
        lag.update(behind(t), t)
        assert lag.is_lagging == (t > 2)
    assert lag.should_skip == should_skip
    lag.update(0, 16)
    assert not lag.is_lagging and not lag.should_skip


async def test_a_worker_that_cannot_catch_up_says_so_and_skips_to_the_present(monkeypatch, caplog):
    def slow(ppr):
        time.sleep(0.002)
        return min(ppr.values(), default=1)

    async def until(condition, what):
        await asyncio.to_thread(wait_until, condition, what)

    for name, seconds in {"_LAG_TIMEOUT": 0.1, "_RATE_WINDOW": 1.0, "_MAX_CATCH_UP": 0.0}.items():
        monkeypatch.setattr(backlog, name, seconds)
    monkeypatch.setattr("monitor.cluster.feed._PULL_MESSAGES", 50)
    config, stop = load_config({"evaluation": {"system": slow}}), asyncio.Event()
    level = {"z": 10, "roll": 0, "pitch": 0, "yaw": 0}
    messages = [("profust/uav/samples", json.dumps({"t": k / 5} | level)) for k in range(3020)]
    with running_cluster(workers=0) as nodes, ExitStack() as links:
        monkeypatch.setenv("PROFUST_PASSWORD", nodes.passwords["worker"])
        urls = Nodes(f"nats://worker@127.0.0.1:{nodes.ports[0]}", None, None)
        heard, topics = [], ["profust/uav/status", "profust/_monitors/w/counts"]
        watcher = cluster.Link(nodes, "dashboard", 0, topics, lambda m: heard.append(m.payload))
        links.callback(watcher.close)
        working = asyncio.create_task(Worker(config, urls, "w").run(stop))
        await until(lambda: heard, "the worker")
        sender = links.enter_context(closing(cluster.Sender(nodes, 0)))
        await until(sender.client.is_connected, "the vehicle to log in")
        sender.send(messages[:1])
        await until(lambda: any(b"idle" in each for each in heard), "the vehicle")
        sender.send(messages[1:3000])
        sender.await_acknowledgements()  # which holds the worker up, as an outage would
        await until(lambda: "skips" in caplog.text, "it to give up")
        assert any(b"catching up" in each for each in heard)
        heard.clear()
        sender.send(messages[3000:])
        await until(lambda: any(b'"ok"' in each for each in heard), "current health")
        await until(lambda: any(json.loads(each).get("dropped") for each in heard), "the count")
        stop.set()
        await working


MAPPING = (
    'mappings { "profust.*.samples": "profust-samples.16.{{partition(16,1)}}.{{wildcard(1)}}" }'
)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", "{{partition(16,1)}}"),
        (MAPPING, "needs JetStream"),
        (
            "jetstream { store_dir: store }\nno_auth_user: w\n"
            f"accounts {{ A {{ users: [{{ user: w, password: w }}]\n{MAPPING} }} }}",
            "needs JetStream",
        ),
    ],
    ids=["mapping", "jetstream", "account"],
)
def test_a_server_that_lacks_something_is_explained(profust, settings, message):
    port = free_port()
    (profust.folder / "nats.conf").write_text(f'listen: "127.0.0.1:{port}"\n{settings}')
    with subprocess.Popen(
        [nats_server(), "-c", "nats.conf"], cwd=profust.folder, stderr=subprocess.DEVNULL
    ) as server:
        try:
            done = profust.run(
                "worker", "--nats", f"nats://127.0.0.1:{port}", "--mqtt-port", free_port(), status=1
            )
        finally:
            server.kill()
    assert message in done.log()


def test_a_stream_of_another_shape_is_explained():
    with pytest.raises(BrokerError, match=r"has subjects .*do not know"):
        check_stream({"subjects": ["$MQTT.v2.>"], "retention": "interest"})
