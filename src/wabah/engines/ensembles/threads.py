"""Short tasks on several threads, which are kept between calls: starting one takes as long as a small filter."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import cache

from wabah.base.progress import Advance
from wabah.engines.ensembles.ensemble import SLICE_SECONDS


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(1024, "wabah")


def on_threads(tasks: Sequence[Callable[[Advance], None]], threads: int, report: Advance) -> None:
    """Each task tells its function how far it is, and is cancelled there after an error in any.

    This thread takes part, and is the one that calls ``report``.
    """
    shares, waiting, cancelled = [0.0] * len(tasks), iter(enumerate(tasks)), threading.Event()

    def work(*, reporting: bool) -> None:
        def tick(share: float) -> None:
            shares[number] = share
            if cancelled.is_set():
                raise CancelledError
            if reporting:
                report(sum(shares) / len(shares))

        try:
            for number, task in waiting:  # noqa: B007 (``tick`` reads it)
                task(tick)
        except CancelledError:
            if not cancelled.is_set():
                cancelled.set()
                raise
        except BaseException:
            cancelled.set()
            raise

    others = [_pool(os.getpid()).submit(work, reporting=False) for _ in range(min(threads, len(tasks)) - 1)]
    try:
        work(reporting=True)
        while others and wait(others, SLICE_SECONDS).not_done:
            report(sum(shares) / len(shares))
        for other in others:
            other.result()
    finally:
        cancelled.set()
