"""The worker processes, as the server sees them.

Work runs in processes, not threads, so that it holds up no other request and can be stopped wherever it is.
"""

import asyncio
import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import AsyncGenerator, Container, Coroutine, Iterable
from contextlib import suppress
from typing import Any

from wabah.app.web.protocol import CANCEL, FORGET, Reply, Request, View
from wabah.base.messages import text

SIZES = {"light": 1, "quick": 1, "long": 2}
_GRACE_SECONDS = 3.0  # for cancelled work to stop by itself, which keeps the worker and all that it has loaded
_HEARTBEAT_SECONDS = 0.25  # a page that has gone is noticed when something is sent to it


def _line(**content: object) -> bytes:
    return json.dumps(content).encode() + b"\n"


class _Worker:
    def __init__(self, kind: str, folder: str) -> None:
        self.kind, self.busy, self.ready, self.last_function = kind, False, False, ""
        self.uploads: set[str] = set()  # the ids of those that it may still hold
        self.replies: asyncio.Queue[Reply | None] = asyncio.Queue()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "wabah.app.web.worker", kind],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"TMPDIR": folder},
            # Out of reach of the terminal's Ctrl-C, on POSIX and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._sending = threading.Lock()
        threading.Thread(target=self._listen, args=[asyncio.get_running_loop()], daemon=True).start()

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        assert self.process.stdout
        with self.process.stdout, suppress(RuntimeError):  # the loop may have closed
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                while True:
                    loop.call_soon_threadsafe(self.replies.put_nowait, pickle.load(self.process.stdout))
            loop.call_soon_threadsafe(self.replies.put_nowait, None)

    def send(self, message: Request | str) -> None:
        assert self.process.stdin
        with self._sending, suppress(OSError, ValueError):  # if it has died, its replies end
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    async def reply(self, seconds: float) -> Reply | None:
        """The next reply, an empty one if none comes in time, or None if the process has died."""
        try:
            async with asyncio.timeout(seconds):
                return await self.replies.get()
        except TimeoutError:
            return Reply(b"\n", last=False)

    def kill(self) -> None:
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


class Workers:
    """Starts workers as they are needed, up to SIZES. Their temporary files share a folder that ``close`` removes."""

    def __init__(self, uploads: Container[str]) -> None:
        self._uploads = uploads
        self._folder = tempfile.TemporaryDirectory(prefix="wabah-", ignore_cleanup_errors=True)
        self._all: list[_Worker] = []
        self._chores: set[asyncio.Task[None]] = set()

    def warm_up(self, kind: str) -> None:
        """Have a worker of this kind on its way."""
        if not any(worker.kind == kind for worker in self._all):
            self._all.append(_Worker(kind, self._folder.name))

    def close(self) -> None:
        for chore in self._chores:
            chore.cancel()
        while self._all:
            self._all.pop().kill()
        self._folder.cleanup()

    def forget_removed(self) -> None:
        """Have the workers drop the uploads that are gone. A busy one does when its work ends."""
        for worker in self._all:
            if not worker.busy and not all(key in self._uploads for key in worker.uploads):
                worker.uploads.clear()
                worker.send(FORGET)

    async def run(self, view: View, request: Request, uploads: Iterable[str] = ()) -> AsyncGenerator[bytes]:
        """Lines of progress, then one with the answer or the error. Closing this early cancels the work."""
        kind, lang, clock = view.kind, request.lang, asyncio.get_running_loop().time
        began = clock()
        while (worker := self._take(kind, view.function)) is None:
            if clock() - began > _HEARTBEAT_SECONDS:
                began = clock()
                yield _line(progress={"label": text("web.waiting", lang), "share": None})
            await asyncio.sleep(0.01)
        working = False
        worker.uploads.update(uploads)
        try:
            while not worker.ready and (reply := await worker.reply(_HEARTBEAT_SECONDS)):
                worker.ready = reply.last
                if not worker.ready:
                    yield _line(progress={"label": text("web.starting", lang), "share": None})
            if worker.ready:
                working, deadline = True, clock() + view.seconds
                await asyncio.to_thread(worker.send, request)
                while reply := await worker.reply(_HEARTBEAT_SECONDS):
                    working = not reply.last
                    yield reply.line
                    if reply.last:
                        return
                    if clock() > deadline:
                        yield _line(error=text("web.too_long", lang, seconds=view.seconds))
                        return
            working = False
            self._remove(worker)
            yield _line(error=text("web.worker_died", lang))
        finally:
            if working:
                self._later(self._cancel(worker))
            else:
                self._release(worker)

    def _release(self, worker: _Worker) -> None:
        worker.busy = False
        self.forget_removed()

    def _take(self, kind: str, function: str) -> _Worker | None:
        """A free worker: by preference the one that last did this, which may still hold the result."""
        for dead in [worker for worker in self._all if not worker.busy and worker.process.poll() is not None]:
            self._remove(dead)
        own = [worker for worker in self._all if worker.kind == kind]
        if free := [worker for worker in own if not worker.busy]:
            worker = max(free, key=lambda worker: (worker.last_function == function, worker.ready))
        elif len(own) < SIZES[kind]:
            self._all.append(worker := _Worker(kind, self._folder.name))
        else:
            return None
        worker.busy, worker.last_function = True, function
        return worker

    async def _cancel(self, worker: _Worker) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_GRACE_SECONDS):
                await asyncio.to_thread(worker.send, CANCEL)
                while reply := await worker.replies.get():
                    if reply.last:
                        self._release(worker)
                        return
        self._remove(worker)
        self.warm_up(worker.kind)

    def _remove(self, worker: _Worker) -> None:
        worker.kill()
        if worker in self._all:
            self._all.remove(worker)

    def _later(self, work: Coroutine[Any, Any, None]) -> None:
        chore = asyncio.get_running_loop().create_task(work)
        self._chores.add(chore)
        chore.add_done_callback(self._chores.discard)
