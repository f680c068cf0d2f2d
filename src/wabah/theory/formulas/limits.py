"""What keeps symbolic work short: a deadline, and a limit on a formula's size."""

import ctypes
import sys
import threading
from collections.abc import Callable
from types import FrameType

from wabah.model.expression import Expr, fold

LONGEST = 400  # names and numbers in one formula; nobody reads a longer one
_INTERRUPTIBLE = ("sympy.", "mpmath.", f"{__package__}.", "wabah.model.")


class OutOfTime(BaseException):
    """Not an Exception, so that no handler inside SymPy takes it for one of its own."""


class FormulaTooLong(Exception):
    """A formula exists, but is too long to be of use."""


class NoClosedForm(Exception):
    """The equations are beyond the forms that can be solved."""


class Unconfirmed(Exception):
    """A formula does not give the numeric theory's value."""


def size(formula: Expr) -> int:
    """The names and numbers in a formula, as it is written out."""
    sizes: list[int] = fold([formula], lambda _, args: sum(args) or 1)
    return sizes[0]


def run_within(seconds: float, work: Callable[[], None]) -> None:
    """Do some work in this thread, and raise OutOfTime in the middle of it once ``seconds`` have passed.

    A watcher that sleeps until then has the interpreter raise it, which needs no signal and costs the work nothing.
    It does so only while the algebra itself runs, not an import or another library, and has ended when this returns.
    """
    if seconds <= 0:
        raise OutOfTime
    worker, working = threading.get_ident(), threading.Lock()

    def watch() -> None:
        pause = min(seconds, threading.TIMEOUT_MAX)
        while not working.acquire(timeout=pause):
            pause = 0.002
            if _in_algebra(sys._current_frames().get(worker)):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker), ctypes.py_object(OutOfTime))
                pause = 0.2  # once more, should a finaliser have swallowed it

    watcher = threading.Thread(target=watch, name="wabah-formulas", daemon=True)
    try:
        with working:
            watcher.start()
            work()
    finally:
        if watcher.is_alive():
            watcher.join()


def _in_algebra(frame: FrameType | None) -> bool:
    modules = []
    while frame is not None and frame.f_code is not run_within.__code__:
        modules.append(frame.f_globals.get("__name__", ""))
        frame = frame.f_back
    importing = any(module.startswith("importlib") for module in modules)
    return bool(modules) and modules[0].startswith(_INTERRUPTIBLE) and not importing
