"""Hands plain functions and named tuples' methods to numba, and caches the result on disk."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

from numba import types
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.errors import NumbaError
from numba.extending import overload, overload_method

log = logging.getLogger("profust")

Function = Callable[..., Any]

# Division by zero gives inf or NaN, as in the other engine; the tracker looks for those.
_OPTIONS = {"error_model": "numpy"}
# Code that allocates nothing needs no reference counts, and is much faster without them.
_UNCOUNTED = {**_OPTIONS, "_nrt": False}

_exposed: set[Function] = set()


def expose_function(function: Function, *, allocates: bool = False) -> set[Function]:
    """Let compiled code call `function`. Returns it with all that it calls in turn."""
    if function not in _exposed:
        _overload(function, function, allocates)
    return {function} | _expose_callees(function, allocates)


def substitute(function: Function, replacement: Function) -> set[Function]:
    """Let compiled code run `replacement` where it calls `function`."""
    _overload(function, replacement, allocates=False)
    return {replacement} | _expose_callees(replacement, allocates=False)


def expose_methods(*named_tuples: type) -> set[Function]:
    """Let compiled code call these classes' methods. numba keys them by name, so none may recur."""
    reached: set[Function] = set()
    for named_tuple in named_tuples:
        for name, method in vars(named_tuple).items():
            if isinstance(method, FunctionType) and not name.startswith("_"):
                register = overload_method(
                    types.BaseNamedTuple, name, strict=False, jit_options=_UNCOUNTED
                )
                register(_choosing(method))
                reached |= {method} | _expose_callees(method, allocates=False)
    return reached


def cached(decorator: Function, entry: Function, sources: set[Function]) -> Any:
    """Compile `entry`, keeping the result for as long as the code that it reaches is unchanged."""
    # numba watches only the entry's own file, so the rest goes into the cache file's name.
    files = {Path(inspect.getfile(function)) for function in sources}
    files |= set(Path(__file__).parents[1].rglob("*.py"))
    digest = hashlib.sha256()
    for name in sorted(f"{function.__module__}.{function.__qualname__}" for function in sources):
        digest.update(name.encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    entry = FunctionType(entry.__code__, entry.__globals__, closure=entry.__closure__)
    entry.__qualname__ = f"{entry.__name__}_{digest.hexdigest()[:16]}"
    for is_retry in (False, True):
        try:
            if is_retry:  # a power cut may have left half a file
                FunctionCache(entry).flush()
            return decorator(cache=True, **_OPTIONS)(entry)
        except NumbaError:
            raise
        except Exception as error:
            trouble = error
    _notice.say_uncached(trouble)
    return decorator(**_OPTIONS)(entry)


def _overload(function: Function, implementation: Function, allocates: bool) -> None:
    _exposed.add(function)
    options = _OPTIONS if allocates else _UNCOUNTED
    overload(function, strict=False, jit_options=options)(_choosing(implementation))


def _choosing(implementation: Function) -> Function:
    """What numba calls with the argument types to learn which code to compile."""

    def choose(*argument_types: object) -> Function:
        return implementation

    choose.__signature__ = inspect.signature(implementation)  # type: ignore[attr-defined]
    return choose


def _expose_callees(function: Function, allocates: bool) -> set[Function]:
    reached: set[Function] = set()
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if isinstance(callee, FunctionType) and callee is not function:
            reached |= expose_function(callee, allocates=allocates)
    return reached


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why the start is slow."""

    text = "compiling; this takes a minute or so, and later starts use the cache"
    _said_uncached = False

    def say_uncached(self, trouble: Exception) -> None:
        if not self._said_uncached:
            log.warning(
                "the compile cache cannot be written (%s), so every start is slow; "
                "set NUMBA_CACHE_DIR to a folder that can be",
                getattr(trouble, "strerror", None) or "no writable folder",
            )
        self.text, self._said_uncached = "", True

    def on_start(self, compilation: Any) -> None:
        if self.text and compilation.data["dispatcher"].py_func in _exposed:
            log.info(self.text)
            self.text = ""

    def on_end(self, compilation: Any) -> None:
        pass


_notice = _CompileNotice()
event.register("numba:compile", _notice)
