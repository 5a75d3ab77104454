"""Reports the progress of a long solve's loops, without a callback in every signature."""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

progress_reporter: ContextVar[Callable[[Sequence[Any], str], Iterable[Any]] | None] = ContextVar(
    "watcher", default=None
)


def track(items: Sequence[T], description: str) -> Iterable[T]:
    """Iterates over `items`, through the context's `progress_reporter` if one is set."""
    report = progress_reporter.get()
    return items if report is None else report(items, description)
