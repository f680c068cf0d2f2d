"""Ctrl-C ends a command at once, whatever it is doing.

Python handles a signal only in the main thread and between bytecodes, so a long call into C holds it off, and a
library may swallow it. The command therefore runs in a child process that ignores Ctrl-C. The parent only waits: on a
signal it kills the child, and removes the unfinished files that the child has named.
"""

import atexit
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

# A fork costs nothing, and is safe this early: there is no other thread, and no library is loaded. But the
# system libraries of macOS may crash in a forked process.
START_METHOD = "fork" if hasattr(os, "fork") and sys.platform != "darwin" else "spawn"
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_POLL_SECONDS = 0.05
_DYING_SECONDS = 0.5

Work = Callable[[Sequence[str]], int]


def supervise(work: Work, words: Sequence[str]) -> int:
    """The exit code of ``work(words)``, or minus the number of the signal that ended it."""
    received: list[int] = []
    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    usual = {number: signal.signal(number, lambda caught, _: received.append(caught)) for number in heeded}
    context: Any = multiprocessing.get_context(START_METHOD)
    try:
        listening, telling = context.Pipe(duplex=False)
        child = context.Process(target=_child, args=(work, words, heeded, telling))
        child.start()
    except OSError:  # the system allows no further process
        for number, handler in usual.items():
            signal.signal(number, handler)
        return work(words)
    unfinished: list[str] = []

    def listen() -> None:
        while listening.poll():
            unfinished.append(listening.recv())

    while child.is_alive() and not received:
        wait([listening, child.sentinel], _POLL_SECONDS)
        listen()
    if child.exitcode is not None and child.exitcode >= 0:
        return int(child.exitcode)
    child.kill()
    child.join(_DYING_SECONDS)  # Windows cannot remove a file that is still open
    listen()
    _remove(unfinished)
    return -received[0] if received else int(child.exitcode)


def _child(work: Work, words: Sequence[str], heeded: list[int], telling: Any) -> None:
    for number in heeded:
        signal.signal(number, signal.SIG_IGN if number == signal.SIGINT else signal.SIG_DFL)
    from wabah.base.files import ON_UNFINISHED

    unfinished: list[str] = []
    lock = threading.Lock()

    def tell(path: os.PathLike[str]) -> None:
        with lock, suppress(OSError):
            unfinished.append(os.fspath(path))
            telling.send(os.fspath(path))

    def end_with_parent(parent: Any) -> None:
        parent.join()
        with lock:
            _remove(unfinished)
            os._exit(1)

    ON_UNFINISHED.append(tell)
    threading.Thread(target=end_with_parent, args=[multiprocessing.parent_process()], daemon=True).start()
    try:
        sys.exit(work(words))
    finally:
        atexit._run_exitfuncs()  # a forked process would skip them, and leave the libraries' temporary folders


def _remove(paths: list[str]) -> None:
    """Files and our own scratch folders, and then the folders that they leave empty."""
    import shutil

    for path in paths:
        if os.path.basename(path).startswith(".wabah-"):  # noqa: PTH119
            shutil.rmtree(path, ignore_errors=True)
    for remove in (os.unlink, os.rmdir):
        for path in paths:
            with suppress(OSError):
                remove(path)
