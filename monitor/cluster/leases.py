"""Who has which partition. The server decides, by compare-and-set on keys that expire."""

import asyncio
import time
from contextlib import suppress

from nats.js.errors import KeyNotFoundError, KeyWrongLastSequenceError

from monitor.cluster.store import CLUSTER_TROUBLE, LEASE_SECONDS, Store, ask

_RENEW_SECONDS = 1.0
_MARGIN_SECONDS = 0.5


class Lease:
    def __init__(self, store: Store, partition: int, holder: str) -> None:
        self._store, self._key, self._holder = store, f"partition.{partition}", holder.encode()
        self._revision, self._until = 0, 0.0

    @property
    def is_held(self) -> bool:
        """By this process's own clock, which runs on while it is frozen."""
        return time.monotonic() < self._until

    async def take(self) -> bool:
        """If it is free, or already this holder's."""
        try:
            entry = await self._store.leases.get(self._key)
        except KeyNotFoundError:
            return await self._write(0)
        return entry.value == self._holder and await self._write(entry.revision or 0)

    async def keep(self) -> None:
        """Returns when it is lost."""
        while True:
            await asyncio.sleep(min(_RENEW_SECONDS, self._until - time.monotonic()))
            if not self.is_held:
                return
            with suppress(*CLUSTER_TROUBLE):
                # A renewal whose answer was lost has still moved the revision on.
                if not await self._write(self._revision) and not await self.take():
                    return

    async def release(self) -> None:
        """Up to its own revision, and so never a successor's."""
        self._until, subject = 0.0, self._store.lease_subject(self._key)
        purge = f"STREAM.PURGE.{self._store.lease_stream}"
        await ask(self._store.nats, purge, filter=subject, seq=self._revision + 1)

    async def _write(self, last_revision: int) -> bool:
        began = time.monotonic()
        try:
            self._revision = await self._store.leases.update(self._key, self._holder, last_revision)
        except KeyWrongLastSequenceError:
            return False
        self._until = began + LEASE_SECONDS - _MARGIN_SECONDS
        return True


async def roll_call(store: Store, holder: str) -> tuple[list[str], set[int]]:
    """Say that `holder` is here; then list the workers that are, and the partitions on lease."""
    await store.leases.put(f"worker.{holder}", b"")
    info = await ask(store.nats, f"STREAM.INFO.{store.lease_stream}", subjects_filter=">")
    keys = [subject.split(".")[-2:] for subject in info["state"].get("subjects", ())]
    workers = sorted({holder, *(name for kind, name in keys if kind == "worker")})
    return workers, {int(name) for kind, name in keys if kind == "partition"}


async def sign_off(store: Store, holder: str) -> None:
    subject = store.lease_subject(f"worker.{holder}")
    await ask(store.nats, f"STREAM.PURGE.{store.lease_stream}", filter=subject)
