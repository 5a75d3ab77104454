"""One member of a fleet deployment: it takes its share of the partitions, and gives up the rest."""

import asyncio
import itertools
import logging
import random
import secrets
import time
from contextlib import suppress

from nats.aio.client import Client as NatsClient

from monitor.cluster.leases import Lease, roll_call, sign_off
from monitor.cluster.nodes import Nodes
from monitor.cluster.partition import Partition
from monitor.cluster.requirements import NoStreamError
from monitor.cluster.store import ANSWER_SECONDS, CLUSTER_TROUBLE, Store
from monitor.config.load import Config
from monitor.errors import BrokerError
from monitor.io.throttled_log import ThrottledLog
from monitor.service.broker import Broker
from monitor.service.client import Client
from monitor.service.connection import Connection, first_of
from monitor.service.fleet import Fleet
from monitor.service.presence import Presence

log = logging.getLogger("profust")

_BALANCE_SECONDS, _RETRY_SECONDS = 0.5, 0.3
_CUT_OFF_SECONDS = 3.0  # with no answer from the cluster, after which it has no heartbeat
_STREAM_SECONDS = 10.0  # for a new stream to be known on every node
_HANDOVER_SECONDS, _GOODBYE_SECONDS = 4.0, 2.0


class Worker:
    """Samples, checkpoints and health go by NATS. Only MQTT can retain, so statuses go by that."""

    def __init__(self, config: Config, nodes: Nodes, monitor_id: str) -> None:
        self._settings, self._nodes = config.settings.service, nodes
        self._first_fleet = Fleet(config)  # the partitions' fleets share its outbox and its tally
        tally, outbox = self._first_fleet.tally, self._first_fleet.outbox
        self._presence = Presence(self._settings.prefix, monitor_id, tally, outbox)
        self._mqtt = Connection(nodes.mqtt, self._presence.hear, **self._presence.client_options)
        self._claimed_at: float | None = None
        self._balanced_at = 0.0
        self._holder = secrets.token_hex(8)
        self._held: dict[int, tuple[Partition, asyncio.Task[None]]] = {}
        self._ever_held: set[int] = set()
        self._is_alone = True
        self._log = ThrottledLog(burst=2, interval=30.0)
        self._ready, self._finished = asyncio.Event(), asyncio.Event()

    async def run(self, stop: asyncio.Event) -> None:
        async def work() -> None:
            await first_of(self._keep_connected(stop), self._give_up_after(stop))
            self._finished.set()
            await asyncio.sleep(_GOODBYE_SECONDS if self._mqtt.is_up else 0)

        await first_of(work(), self._mqtt.keep(self._speak))
        log.info("stopped: %s", self._first_fleet.tally)

    async def _give_up_after(self, stop: asyncio.Event) -> None:
        await stop.wait()
        await asyncio.sleep(_HANDOVER_SECONDS if self._held else _BALANCE_SECONDS)

    async def _speak(self, client: Client) -> None:
        async def announce() -> None:
            await self._ready.wait()
            await self._presence.announce(client, online=True)
            await self._presence.keep_beating(client, self._repeat_retained, self._is_in_touch)

        await self._presence.claim(client)
        self._claimed_at = self._claimed_at or time.monotonic()
        self._repeat_retained()
        await first_of(
            announce(),
            self._first_fleet.outbox.keep_sending(client, self._settings.prefix),
            self._presence.yield_to_a_namesake(),
            self._finished.wait(),
        )
        await self._presence.announce(client, online=False)

    def _repeat_retained(self) -> None:
        for partition, _ in self._held.values():
            if partition.fleet is not None:
                partition.fleet.repeat_retained()

    def _is_in_touch(self) -> bool:
        return time.monotonic() - self._balanced_at < _CUT_OFF_SECONDS

    async def _keep_connected(self, stop: asyncio.Event) -> None:
        # The client does not reconnect by itself: records may have been lost with the connection,
        # so each partition must go back to its checkpoint.
        for attempt in itertools.count():
            node, nats = self._nodes.nats[attempt % len(self._nodes.nats)], NatsClient()
            try:
                await self._work_through(nats, node, stop)
            except NoStreamError as error:
                waited = time.monotonic() - (self._claimed_at or time.monotonic())
                if waited > _STREAM_SECONDS and not self._ready.is_set():
                    raise BrokerError(f"cannot use {node}: {error}") from None
                self._log.warning(f"cannot use {node} yet: {error}")
            except CLUSTER_TROUBLE as error:
                self._log.warning(f"cannot use {node}: {error or 'no answer'}; still trying")
            finally:
                with suppress(Exception):
                    await asyncio.wait_for(nats.close(), _RETRY_SECONDS)
            if stop.is_set():
                return
            await asyncio.sleep(_RETRY_SECONDS)

    async def _work_through(self, nats: NatsClient, node: Broker, stop: asyncio.Event) -> None:
        closed = asyncio.Event()

        async def on_closed() -> None:
            closed.set()

        async def on_error(error: Exception) -> None:
            if "permissions violation" in str(error).lower():
                self._log.warning(f"{node}: {error}")

        try:
            await nats.connect(
                str(node),
                user=node.username,
                password=node.password,
                tls=node.tls,
                allow_reconnect=False,
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                connect_timeout=int(ANSWER_SECONDS),
                ping_interval=1,
                max_outstanding_pings=3,
                closed_cb=on_closed,
                error_cb=on_error,
            )
        except CLUSTER_TROUBLE as error:
            if "authorization violation" in str(error).lower() and not self._ready.is_set():
                raise BrokerError(f"cannot log in to {node}: not authorised") from None
            raise
        store = await Store.open(nats, self._settings.prefix)
        log.info("working on %s, which has %d partitions", node, store.partitions)
        await first_of(self._share_out(store, stop), closed.wait())
        if closed.is_set():
            log.warning("lost the connection to %s; reconnecting", node)

    async def _share_out(self, store: Store, stop: asyncio.Event) -> None:
        try:
            while not stop.is_set():
                for server in store.nats.discovered_servers:
                    if server.hostname and server.port:
                        self._nodes.add(server.hostname, server.port)
                for number, (_, task) in list(self._held.items()):
                    if task.done():
                        del self._held[number]
                        task.result()
                with suppress(*CLUSTER_TROUBLE):
                    if self._claimed_at:  # a namesake must not take partitions, and then leave
                        await self._balance(store)
                        self._balanced_at = time.monotonic()
                await first_of(asyncio.sleep(_BALANCE_SECONDS), stop.wait())
            await sign_off(store, self._holder)
            for partition, _ in self._held.values():
                partition.is_leaving, partition.has_successor = True, not self._is_alone
            await asyncio.gather(*(task for _, task in self._held.values()))
        finally:
            tasks = [task for _, task in self._held.values()]
            self._held.clear()
            if tasks:  # first_of cancels all the rest
                await first_of(asyncio.sleep(0), *tasks)

    async def _balance(self, store: Store) -> None:
        workers, leased = await roll_call(store, self._holder)
        each, left_over = divmod(store.partitions, len(workers))
        quota, self._is_alone = each + (workers.index(self._holder) < left_over), len(workers) == 1
        staying = [partition for partition, _ in self._held.values() if not partition.is_leaving]
        for partition in staying[quota:]:
            partition.is_leaving = partition.has_successor = True
        if len(staying) >= quota and all(partition.fleet is not None for partition in staying):
            self._ready.set()
        # Its own leases from before a lost connection come first. The rest are shuffled, so that
        # workers do not all race for the same one.
        free = list(set(range(store.partitions)) - leased - self._held.keys())
        wanted = [*(self._ever_held & leased) - self._held.keys(), *random.sample(free, len(free))]
        room = quota - len(staying)
        for number in wanted:
            if room <= 0:
                return
            self._ever_held.discard(number)
            if await (lease := Lease(store, number, self._holder)).take():
                partition = Partition(
                    store, number, lease, self._settings, self._first_fleet.sibling
                )
                self._held[number] = partition, asyncio.create_task(partition.run())
                self._ever_held.add(number)
                room -= 1
