"""Runs the event loop until a signal stops it."""

import asyncio
import gc
import sys
from collections.abc import Awaitable, Callable
from typing import Any

from monitor.cli.stopping import on_stop_signal


def run_until_signal(work: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """Run `work` with an event that a signal sets."""

    async def watch() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        on_stop_signal(lambda: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
        loop.set_exception_handler(_report_unless_a_closed_socket)
        await work(stop)

    gc.freeze()  # or each full collection would pause to walk all that the libraries have loaded
    # paho needs add_reader, which the default loop on Windows lacks.
    factory = asyncio.SelectorEventLoop if sys.platform == "win32" else None
    with asyncio.Runner(loop_factory=factory) as runner:
        runner.run(watch())


def _report_unless_a_closed_socket(
    loop: asyncio.AbstractEventLoop, context: dict[str, Any]
) -> None:
    """aiomqtt's callbacks can outlive a lost connection, which has been reported already."""
    error = context.get("exception")
    is_closed = isinstance(error, OSError) or "file descriptor" in str(error)
    if not is_closed and not type(error).__module__.startswith("aiomqtt"):
        loop.default_exception_handler(context)
