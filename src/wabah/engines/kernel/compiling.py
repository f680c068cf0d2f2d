"""Numba's settings, and the cache that keeps the kernel compiled."""

import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from wabah.base.messages import Message
from wabah.base.progress import watcher

Code = TypeVar("Code", bound=Callable[..., Any])

# Nothing in the kernel allocates, so reference counting (_nrt) is left out of its loops.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}


def inlined(function: Code) -> Code:
    """A helper that becomes part of its caller."""
    return cast(Code, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def merged(function: Code) -> Code:
    """A helper with one caller, into which it is copied before either is compiled. Compiled by itself, it would have
    LLVM optimise all that it calls once more."""
    return cast(Code, numba.njit(inline="always", **_OPTIONS)(function))


def internal(function: Code) -> Code:
    """A function that only the kernel calls."""
    return cast(Code, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: Code) -> Code:
    """A function that Python calls. It is cached on disk wherever Numba finds a writable place."""
    # Numba notices a change only in the function's own file; with this name it notices one in any kernel file.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{hashlib.sha256(sources).hexdigest()[:12]}"
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Code, numba.njit(**_OPTIONS)(function))
    _load_quickly(dispatcher)
    return cast(Code, dispatcher)


def _load_quickly(dispatcher: Any) -> None:
    """Before it reads its cache, Numba sets up all of its compiler, which takes half a second. The kernel uses none of
    Numba's runtime, so it can be read without. If that fails, or Numba is built otherwise, the usual way is taken."""
    cache = getattr(dispatcher, "_cache", None)
    if cache is None or not hasattr(cache, "_load_overload"):
        return
    usual = cache.load_overload

    def load(*arguments: Any) -> Any:
        try:
            return cache._load_overload(*arguments)
        except Exception:
            return usual(*arguments)

    cache.load_overload = load


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user, once, that the wait is the compiler's."""

    def __init__(self) -> None:
        self.once = threading.Lock()

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith(__package__)
        if ours and self.once.acquire(blocking=False):
            watcher().notice(Message("engine.compiling"))

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
