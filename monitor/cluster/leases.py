"""Leases on partitions, by compare-and-set on keys that expire in the server's key-value store."""

import asyncio
import time
from contextlib import suppress

from nats.js.errors import KeyNotFoundError, KeyWrongLastSequenceError

from monitor.cluster.store import CLUSTER_ERRORS, LEASE_DURATION, Store, call_api

_RENEW_PERIOD = 1.0  # s
_EXPIRY_MARGIN = 0.5  # s by which the holder gives up a lease before the server does


class Lease:
    def __init__(self, store: Store, partition: int, holder: str) -> None:
        self._store, self._key, self._holder = store, f"partition.{partition}", holder.encode()
        self._revision, self._expires_at = 0, 0.0

    @property
    def is_held(self) -> bool:
        """By this process's own clock, which runs on while it is frozen."""
        return time.monotonic() < self._expires_at

    async def acquire(self) -> bool:
        """True if the lease was free or already this holder's, and is now held."""
        try:
            entry = await self._store.leases.get(self._key)
        except KeyNotFoundError:
            return await self._write(0)
        return entry.value == self._holder and await self._write(entry.revision or 0)

    async def keep_renewing(self) -> None:
        """Returns when it is lost."""
        while True:
            await asyncio.sleep(min(_RENEW_PERIOD, self._expires_at - time.monotonic()))
            if not self.is_held:
                return
            with suppress(*CLUSTER_ERRORS):
                # A renewal whose answer was lost has still moved the revision on.
                if not await self._write(self._revision) and not await self.acquire():
                    return

    async def release(self) -> None:
        """Purge the key only up to our own revision, so that a successor's lease is kept."""
        self._expires_at, subject = 0.0, self._store.lease_subject(self._key)
        purge = f"STREAM.PURGE.{self._store.lease_stream}"
        await call_api(self._store.nats, purge, filter=subject, seq=self._revision + 1)

    async def _write(self, last_revision: int) -> bool:
        began = time.monotonic()
        try:
            self._revision = await self._store.leases.update(self._key, self._holder, last_revision)
        except KeyWrongLastSequenceError:
            return False
        self._expires_at = began + LEASE_DURATION - _EXPIRY_MARGIN
        return True


async def register_worker(store: Store, holder: str) -> tuple[list[str], set[int]]:
    """Renew `holder`'s membership. Returns the live workers and the leased partitions."""
    await store.leases.put(f"worker.{holder}", b"")
    info = await call_api(store.nats, f"STREAM.INFO.{store.lease_stream}", subjects_filter=">")
    keys = [subject.split(".")[-2:] for subject in info["state"].get("subjects", ())]
    workers = sorted({holder, *(name for kind, name in keys if kind == "worker")})
    return workers, {int(name) for kind, name in keys if kind == "partition"}


async def deregister_worker(store: Store, holder: str) -> None:
    subject = store.lease_subject(f"worker.{holder}")
    await call_api(store.nats, f"STREAM.PURGE.{store.lease_stream}", filter=subject)
