"""What happens on SIGINT, SIGTERM and SIGHUP."""

import os
import signal
from collections.abc import Callable

_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def exit_on_signal() -> None:
    """For start-up, when there is nothing to clean up."""
    on_stop_signal(lambda: os._exit(0))


def on_stop_signal(action: Callable[[], object]) -> None:
    for number in _STOP_SIGNALS:
        under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, lambda *_: action())
