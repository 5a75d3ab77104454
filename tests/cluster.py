"""Vehicles and a subscriber on the real cluster of deploy/cluster, and what can befall it."""

import asyncio
import json
import signal
import socket
import threading
import time
from collections import defaultdict, deque
from contextlib import contextmanager, suppress

import nats
import paho.mqtt.client as paho

from deploy.cluster.local import running_cluster
from monitor import Monitor
from tests.support import PATIENCE, flight, wait_until

STREAM = "$MQTT_msgs"


def as_worker(cluster):
    urls = [f"nats://127.0.0.1:{cluster.ports[number]}" for number in alive(cluster)]
    return nats.connect(urls, user="worker", password=cluster.passwords["worker"])


async def jetstream(cluster, operation, accept=bool, **request):
    """Asks a node that is alive, until the cluster gives an answer that passes `accept`."""
    body = json.dumps(request).encode() if request else b""
    async with asyncio.timeout(PATIENCE):
        while True:
            async with await as_worker(cluster) as link:
                with suppress(nats.errors.Error):
                    answer = json.loads((await link.request(f"$JS.API.{operation}", body, 2)).data)
                    if "error" not in answer and accept(answer):
                        return answer
            await asyncio.sleep(0.02)


def alive(cluster):
    return [number for number, node in cluster.nodes.items() if node.poll() is None]


async def stream_leader(cluster):
    info = await jetstream(
        cluster, f"STREAM.INFO.{STREAM}", lambda info: info["cluster"].get("leader")
    )
    return int(info["cluster"]["leader"][-1])


class Link:
    """An MQTT client that moves on when its node goes, and repeats what was unacknowledged."""

    def __init__(self, cluster, user, node, topics=(), on_message=None):
        self._cluster, self._node = cluster, node
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.is_ready = threading.Event()
        client.username_pw_set(user, cluster.passwords[user])
        client.reconnect_delay_set(0.3, 0.3)
        client.on_message = lambda _client, _data, message: on_message(message)
        client.on_socket_open = lambda _client, _data, link: link.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.on_connect = lambda *_: (
            client.subscribe([(each, 0) for each in topics]) if topics else None
        )
        client.on_subscribe = lambda *_: self.is_ready.set()
        client.on_pre_connect = lambda *_: self._choose_node()
        client.connect_async("127.0.0.1", cluster.mqtt_ports[node], keepalive=30)
        client.loop_start()

    def _choose_node(self):
        nodes = alive(self._cluster)
        if self._node not in nodes and nodes:
            self._node = nodes[id(self) // 64 % len(nodes)]
        self.client._port = self._cluster.mqtt_ports[self._node]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Sender(Link):
    """Keeps its order. paho lets a new message overtake those that it has yet to send again."""

    def __init__(self, cluster, node):
        self._waiting, self._unacknowledged, self._lock = deque(), 0, threading.Lock()
        super().__init__(cluster, "vehicle", node)
        self.client.on_publish = lambda *_: self._send_more(acknowledged=1)

    def send(self, messages):
        self._waiting.extend(messages)
        self._send_more()

    def await_acknowledgements(self):
        wait_until(lambda: not self._waiting and not self._unacknowledged, "acknowledgements")

    def _send_more(self, acknowledged=0):
        with self._lock:
            self._unacknowledged -= acknowledged
            lot = 0 if self._unacknowledged else min(len(self._waiting), 20)
            self._unacknowledged += lot
        for _ in range(lot):
            self.client.publish(*self._waiting.popleft(), qos=1)


class Trial:
    def __init__(self, cluster, vehicles, links, batch=1):
        self.cluster, self._batch = cluster, batch
        self.names = [f"uav.{number}" for number in range(vehicles)]
        self.sent = 0  # samples, by each vehicle
        self.health = defaultdict(dict)  # payloads, by vehicle and t
        self.statuses, self.online, self.conflicts = {}, {}, []
        self._flights = [flight(("gradual", "masked-fault")[seed % 2], seed) for seed in range(4)]
        self._latest, self._stop = defaultdict(float), threading.Event()
        # Health is QoS 0, so a subscriber misses what comes while its own node is down.
        topics = ("profust/+/health", "profust/+/status", "profust/_monitors/+")
        self._links = [Link(cluster, "dashboard", node, topics, self._hear) for node in range(3)]
        self._senders = [Sender(cluster, number % 3) for number in range(links)]
        self._flying = threading.Thread(target=self._fly)

    def sample(self, vehicle, step):
        samples = self._flights[vehicle % 4]
        return samples[step % 800] | {"t": round(step / 10 + 3 * (step // 800), 1)}

    def start(self):
        for link in self._links:
            assert link.is_ready.wait(120)
        for name in self.cluster.workers:
            self.await_worker(name)
        self._flying.start()
        self.await_health()

    def await_worker(self, name):
        wait_until(lambda: self.online.get(name), f"{name} to be online", patience=180)

    def await_health(self, since=None):
        """Seconds until every vehicle has a record of a sample that was sent after `since`."""
        since, step = since or time.monotonic(), self.sent + 1
        t = self.sample(0, step)["t"]

        waiting = list(self.names)

        def all_resumed():
            while waiting and self._latest[waiting[-1]] >= t:
                waiting.pop()
            return not waiting

        wait_until(all_resumed, "every vehicle's health", patience=300)
        return time.monotonic() - since

    def differences(self):
        """Stops the flights, and names the vehicles whose records are not one process's."""
        self._stop.set()
        self._flying.join()
        wrong = [*self.conflicts]
        expected = [
            Monitor.from_config().update_many(self.sample(k, step) for step in range(self.sent))
            for k in range(4)
        ]
        for number, name in enumerate(self.names):
            records = [each | {"vehicle": name} for each in expected[number % 4]]
            last = records[-1]["t"]
            with suppress(AssertionError):  # it is then among the differences
                wait_until(
                    lambda name=name, t=last: t in self.health[name], "the last", 1 if wrong else 30
                )
            heard = [json.loads(payload) for _, payload in sorted(self.health[name].items())]
            if heard != records:
                wrong.append(f"{name}: {len(heard)} records for {len(records)}")
        return wrong

    def close(self):
        self._stop.set()
        if self._flying.is_alive():
            self._flying.join()
        for link in self._links + self._senders:
            link.close()

    def _fly(self):
        began = time.monotonic()
        while not self._stop.wait(began + self.sent / 10 - time.monotonic()):
            steps = range(self.sent, self.sent + self._batch)
            payloads = [
                json.dumps([self.sample(kind, step) for step in steps]) for kind in range(4)
            ]
            messages = [
                (f"profust/{name}/samples", payloads[k % 4]) for k, name in enumerate(self.names)
            ]
            for number, sender in enumerate(self._senders):
                sender.send(messages[number :: len(self._senders)])
            self.sent += self._batch

    def _hear(self, message):
        _, name, kind = message.topic.split("/")
        if name == "_monitors":
            self.online[kind] = json.loads(message.payload)["online"]
        elif kind == "status":
            self.statuses[name] = json.loads(message.payload)
        else:
            t = float(message.payload.partition(b'"t":')[2].partition(b",")[0])
            self._latest[name] = max(self._latest[name], t)
            if self.health[name].setdefault(t, message.payload) != message.payload:
                self.conflicts.append(f"{name}: two different records at {t}")


@contextmanager
def flying(vehicles, links, batch=1):
    with running_cluster() as cluster:
        trial = Trial(cluster, vehicles, links, batch)
        try:
            trial.start()
            yield trial
        except BaseException:
            for log in sorted(cluster.folder.glob("worker*.log")):
                print(log.name, log.read_text(), sep="\n")
            raise
        finally:
            trial.close()


def add_a_worker(trial):
    name = f"worker{len(trial.cluster.workers)}"
    trial.cluster.start_worker(name)
    trial.await_worker(name)
    return trial.await_health()


def _oldest_worker(trial):
    return next(each for each in trial.cluster.workers.values() if each.poll() is None)


def kill_a_worker(trial):
    worker = _oldest_worker(trial)
    worker.kill()
    worker.wait()
    return trial.await_health()


def stop_a_worker(trial):
    worker, began = _oldest_worker(trial), time.monotonic()
    worker.terminate()
    assert worker.wait(30) == 0
    return trial.await_health(began)


def freeze_a_worker(trial):
    """It is woken once the others have taken over, and then gets a share again."""
    worker = _oldest_worker(trial)
    worker.send_signal(signal.SIGSTOP)
    try:
        return trial.await_health()
    finally:
        worker.send_signal(signal.SIGCONT)
        time.sleep(3)
        trial.await_health()


def kill_a_node(trial, number):
    node = trial.cluster.nodes[number]
    node.kill()
    node.wait()
    return trial.await_health()
