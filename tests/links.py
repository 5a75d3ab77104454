"""A slow or distant link to a broker, as a relay on loopback."""

import asyncio
import math
import threading
import time
from contextlib import suppress

_CHUNK_SECONDS = 0.02


class Relay:
    """Carries `rate` bytes a second to the broker, behind a buffer with no limit."""

    def __init__(self, broker, rate=math.inf, delay=0.0):
        self._broker, self.rate, self._delay = broker, rate, delay
        self._listening = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))

    def __enter__(self):
        self._thread.start()
        self._listening.wait()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    async def _serve(self):
        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        self._listening.set()
        await self._stop.wait()
        server.close()

    async def _join(self, reader, writer):
        with suppress(asyncio.CancelledError, OSError):
            answers, onward = await asyncio.open_connection("127.0.0.1", self._broker.port)
            await asyncio.gather(
                self._carry(reader, onward, lambda: self.rate),
                self._carry(answers, writer, lambda: math.inf),
            )

    async def _carry(self, reader, writer, rate):
        free_at = 0.0
        try:
            while chunk := await reader.read(int(min(rate() * _CHUNK_SECONDS, 1 << 20))):
                free_at = max(free_at, time.monotonic() - _CHUNK_SECONDS) + len(chunk) / rate()
                await asyncio.sleep(free_at - time.monotonic())
                if writer.is_closing():
                    return
                self._loop.call_later(self._delay, writer.write, chunk)
        finally:
            self._loop.call_later(self._delay, writer.close)
