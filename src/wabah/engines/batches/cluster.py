"""Tasks on a Dask cluster. Dask loads only when there is one.

Tasks and answers travel as bytes, which Dask leaves alone: the scheduler needs no wabah, and errors arrive whole.
"""

import pickle
import pkgutil
import secrets
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import Advance, Watcher, watcher, watching
from wabah.base.version import __version__

Result = TypeVar("Result")

CONNECT_SECONDS = 4
_POLL_SECONDS = 0.25  # between looks at the progress, at Ctrl-C and at the number of workers
_TASKS_A_THREAD = 2


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address, a cluster or a client, and None for None. Only one made here is closed."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise WabahError(Message("cluster.not_installed")) from None
    given = isinstance(scheduler, Client) and not scheduler.asynchronous
    with nullcontext(scheduler) if given else _opened(scheduler) as client:
        for found in _on_each_worker(client, "wabah.base.version:__version__"):
            if isinstance(found, ImportError):
                raise WabahError(Message("cluster.no_wabah", reason=str(found), version=__version__))
            if isinstance(found, str):  # a worker that is dying gives no answer, and will get no task
                _require_same(__version__, found)
        for found in _on_each_worker(client, "wabah.base.build:DIGEST"):
            if isinstance(found, str | ImportError | AttributeError):
                _require_same(_build(), f"{__version__}+{found}")
        yield client


def _on_each_worker(client: Any, name: str) -> list[Any]:
    with _explained(client):
        return list(client.run(pkgutil.resolve_name, name, on_error="return").values())


@contextmanager
def _opened(scheduler: Any) -> Iterator[Any]:
    from distributed import Client
    from distributed.comm import get_address_host_port

    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str):
        raise WabahError(Message("cluster.not_a_client", kind=type(scheduler).__name__))
    try:
        if not address.startswith("inproc:") and not 0 < get_address_host_port(address)[1] < 2**16:
            raise ValueError(address)
    except (ValueError, TypeError):
        raise WabahError(Message("cluster.bad_address", address=address)) from None
    security = getattr(scheduler, "security", None)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # near ones work together
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, security=security)
    except OSError:
        raise WabahError(Message("cluster.unreachable", address=address)) from None
    except Exception as error:
        refused = Message("cluster.refused", address=address, reason=str(error) or type(error).__name__)
        raise WabahError(_other_dask(address, security) or refused) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


@contextmanager
def _explained(client: Any) -> Iterator[None]:
    """Put what goes wrong on the cluster into words."""
    from distributed import KilledWorker

    try:
        if client.status != "running":
            raise CancelledError
        yield
    except ImportError as error:
        raise WabahError(Message("cluster.no_wabah", reason=str(error), version=__version__)) from None
    except KilledWorker:
        raise WabahError(Message("cluster.killed")) from None
    except Exception as error:
        lost = isinstance(error, CancelledError | OSError) or client.status != "running"
        other = _other_dask(client.scheduler.address, client.security) if client.scheduler else ""
        if lost or other:
            raise WabahError(Message("cluster.lost") if lost else "", other) from None
        raise


def _other_dask(address: str, security: Any) -> str:
    """A sentence, if the scheduler's Dask is not ours. It is asked without a client, which may be what it refuses."""
    import asyncio

    import distributed

    async def ask() -> str:
        settings = (security or distributed.Security()).get_connection_args("client")
        async with distributed.rpc(address, timeout=CONNECT_SECONDS, connection_args=settings) as scheduler:
            return str((await scheduler.versions())["packages"]["distributed"])

    with suppress(Exception), ThreadPoolExecutor(1) as pool:  # a notebook's own thread has a loop already
        theirs = pool.submit(asyncio.run, asyncio.wait_for(ask(), CONNECT_SECONDS)).result()
        if theirs != distributed.__version__:
            return Message("cluster.other_dask", address=address, theirs=theirs, version=distributed.__version__)
    return ""


def _build() -> str:
    from wabah.base.build import DIGEST

    return f"{__version__}+{DIGEST}"


def _require_same(ours: str, theirs: str) -> None:
    """Of two versions, or two builds."""
    version, other = ours.partition("+")[0], theirs.partition("+")[0]
    if version != other:
        raise WabahError(Message("cluster.other_version", version=version, theirs=other))
    if ours != theirs:
        raise WabahError(Message("cluster.other_code", version=version))


def worker_threads(client: Any) -> int:
    """How many tasks the cluster can do at once, just now."""
    with _explained(client):
        return int(sum(client.nthreads().values()))


def on_workers(
    client: Any, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], report: Callable[[int], None]
) -> Generator[Result, None, None]:
    """``function(*task)`` for each task, in order. ``report`` hears how many are done.

    Only a few tasks a thread are out at a time, so results never pile up. Dask repeats those of a worker that dies.
    """
    waiting, flying, delivered, idle = iter(tasks), deque[Any](), 0, False
    try:
        while True:
            threads = worker_threads(client)
            if not threads and not idle:
                watcher().notice(Message("cluster.no_workers", address=client.scheduler.address))
            idle = not threads
            for task in islice(waiting, max(0, _TASKS_A_THREAD * max(threads, 1) - len(flying))):
                call = pickle.dumps(_Call(pickle.dumps((function, task))))
                with _explained(client):
                    flying.append(client.submit(pickle.loads, call, key=f"wabah-{secrets.token_hex(16)}"))
            if not flying:
                return
            answer = _answer(client, flying[0])
            report(delivered + sum(future.done() for future in flying))
            if answer is not None:
                flying.popleft().release()
                delivered += 1
                yield _unpacked(answer)
    finally:
        for future in flying:
            future.release()


def _answer(client: Any, future: Any) -> bytes | None:
    """None while the task is not done."""
    with _explained(client):
        try:
            future.exception(timeout=_POLL_SECONDS)
        except TimeoutError:
            return None
        return bytes(future.result())


def _unpacked(answer: bytes) -> Any:
    kind, content = pickle.loads(answer)
    if kind is None:
        return content
    error = kind.__new__(kind)  # an error's constructor need not take its args
    error.args, error.__dict__ = content
    raise error


@dataclass(frozen=True)
class _Call:
    """Unpickling this does the work."""

    task: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _work, (_build(), self.task)


def _work(build: str, task: bytes) -> bytes:
    try:
        _require_same(build, _build())  # this worker may have joined since the first check
        function, arguments = pickle.loads(task)
        with watching(_UntilCancelled()):
            return pickle.dumps((None, function(*arguments)))
    except WabahError as error:
        return pickle.dumps((type(error), (error.args, vars(error))))
    except CancelledError:
        return b""


class _UntilCancelled(Watcher):
    """Stops a worker's task once nobody waits for it, which Dask itself cannot do."""

    def task(self, label: str) -> AbstractContextManager[Advance]:
        from distributed import get_worker

        worker = get_worker()
        key = worker.get_current_task()

        def advance(share: float) -> None:
            if getattr(worker.state.tasks.get(key), "state", None) == "cancelled":
                raise CancelledError

        return nullcontext(advance)
