"""Lets whoever started a long solve watch its loops, without a callback in every signature."""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

watcher: ContextVar[Callable[[Sequence[Any], str], Iterable[Any]] | None] = ContextVar(
    "watcher", default=None
)


def track(items: Sequence[T], description: str) -> Iterable[T]:
    watch = watcher.get()
    return items if watch is None else watch(items, description)
