"""Numba's settings, and the cache that keeps the kernel compiled."""

import hashlib
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.engines.compiler import unfit_numba

Code = TypeVar("Code", bound=Callable[..., Any])


def _known(**options: bool) -> dict[str, bool]:
    """Those of these options that this Numba has. Without one the kernel is slower to compile or to run, no more."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Nothing in the kernel allocates, so reference counting (_nrt) is left out of its loops.
_OPTIONS = {"error_model": "numpy", "nogil": True, **_known(_nrt=False, no_cfunc_wrapper=True)}


def inlined(function: Code) -> Code:
    """A helper that becomes part of its caller."""
    return cast(Code, numba.njit(**_known(forceinline=True, no_cpython_wrapper=True), **_OPTIONS)(function))


def merged(function: Code) -> Code:
    """A helper with one caller, into which it is copied before either is compiled. Compiled by itself, it would have
    LLVM optimise all that it calls once more."""
    return cast(Code, numba.njit(inline="always", **_OPTIONS)(function))


def internal(function: Code) -> Code:
    """A function that only the kernel calls."""
    return cast(Code, numba.njit(**_known(no_cpython_wrapper=True), **_OPTIONS)(function))


def entry(function: Code) -> Code:
    """A function that Python calls. It is cached on disk wherever Numba finds a writable place."""
    # Numba notices a change only in the function's own file; with this name it notices one in any kernel file.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{hashlib.sha256(sources).hexdigest()[:12]}"
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        dispatcher = numba.njit(**_OPTIONS)(function)
    else:
        with suppress(AttributeError):  # a Numba that is built otherwise keeps its cache in its own way
            _mend_cache(dispatcher._cache)
            _seal_entries(dispatcher._cache._cache_file)
    _explain_failure(dispatcher)
    return cast(Code, dispatcher)


def _mend_cache(cache: Any) -> None:
    """A cache that cannot be read is emptied, and one that cannot be written is done without.

    Before it reads its cache, Numba sets up all of its compiler, which takes half a second. A kernel that uses none of
    Numba's runtime can be read without; if that fails, the usual way is taken.
    """
    usual, save = cache.load_overload, cache.save_overload

    def load(*arguments: Any) -> Any:
        if "_nrt" in _OPTIONS:
            with suppress(Exception):
                return cache._load_overload(*arguments)
        try:
            return usual(*arguments)
        except Exception:  # unpickling garbage can raise anything
            try:
                cache.flush()
            except OSError:
                cache.disable()
            return None

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    cache.load_overload, cache.save_overload = load, save_if_possible


def _seal_entries(files: Any) -> None:
    """With a checksum: damage inside the machine code passes unpickling, and would crash or compute something else."""
    load, save, dump = files.load, files.save, files._dump

    def sealed(key: Any, data: Any) -> None:
        content = dump(data)
        save(key, (hashlib.sha256(content).digest(), content))

    def opened(key: Any) -> Any:
        digest, content = load(key) or (None, b"")
        return pickle.loads(content) if hashlib.sha256(content).digest() == digest else None

    files.load, files.save = opened, sealed


def _explain_failure(dispatcher: Any) -> None:
    """The kernel is the same for every model, so it is Numba that has changed if it does not compile."""
    usual = dispatcher.compile

    def explained(signature: Any) -> Any:
        try:
            return usual(signature)
        except (numba.NumbaError, AttributeError, ImportError, KeyError, RuntimeError, TypeError) as error:
            raise unfit_numba(error) from error

    dispatcher.compile = explained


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
