"""A worker process. It reads pickled requests from standard input, and writes progress and answers to standard output.

It ends when its input does, so it never outlives the server.
"""

import gc
import json
import os
import pickle
import queue
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import IO, Any, get_type_hints

from pydantic import ValidationError

from wabah.app.web.protocol import CANCEL, Reply, Request
from wabah.app.web.views import modeller, officer
from wabah.app.web.views.officer.memory import MEMORY
from wabah.base.errors import WabahError
from wabah.base.messages import Message, for_the_web, translate
from wabah.base.progress import Advance, Watcher, watching

_SECONDS_BETWEEN_REPORTS = 0.1
_WARM_UPS = {"light": modeller.warm_up_editor, "quick": modeller.warm_up, "long": officer.warm_up}
# What to say for each of pydantic's kinds of error, whose own words are English.
_REASONS = {
    "missing": "web.field_missing",
    "extra_forbidden": "web.field_unknown",
    "greater_than": "web.field_above",
    "greater_than_equal": "web.field_least",
    "less_than": "web.field_below",
    "less_than_equal": "web.field_most",
    "too_long": "web.field_long",
    "string_too_long": "web.field_long",
}


class _Cancelled(BaseException):
    """Not an Exception, so that the work cannot take it for a failure of its own."""


class _Channel(Watcher):
    """The line to the server."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.incoming, self.outgoing = incoming, outgoing
        self.requests: queue.SimpleQueue[Request | str] = queue.SimpleQueue()
        self.cancelled, self.sending = threading.Event(), threading.Lock()
        self.lang, self.reported = "en", 0.0

    def listen(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                if (request := pickle.load(self.incoming)) == CANCEL:
                    self.cancelled.set()
                else:
                    self.cancelled.clear()
                    self.requests.put(request)
        os._exit(0)

    def send(self, content: dict[str, Any], *, last: bool = False) -> None:
        reply = Reply(json.dumps(content, allow_nan=False).encode() + b"\n", last)
        with self.sending:
            try:
                pickle.dump(reply, self.outgoing)
                self.outgoing.flush()
            except OSError:
                os._exit(0)

    def notice(self, message: str) -> None:
        self.send({"progress": {"label": translate(message, self.lang), "share": None}})

    @contextmanager
    def task(self, label: str) -> Iterator[Advance]:
        def advance(share: float) -> None:
            if self.cancelled.is_set():
                raise _Cancelled
            if time.monotonic() - self.reported >= _SECONDS_BETWEEN_REPORTS:
                self.reported = time.monotonic()
                self.send({"progress": {"label": translate(label, self.lang), "share": min(1.0, max(0.0, share))}})

        advance(0)
        yield advance


@for_the_web()
def answer(request: Request) -> dict[str, Any]:
    """A view's answer, or the reason that there is none."""
    module, name = request.function.split(":")
    view = getattr(import_module(module), name)
    try:
        try:
            ask = get_type_hints(view)["ask"].model_validate(request.fields)
        except ValidationError as invalid:
            first = invalid.errors()[0]
            field = ".".join(map(str, first["loc"]))[:100]
            bounds = first.get("ctx", {})
            limit = next((bounds[key] for key in ("gt", "ge", "lt", "le", "max_length") if key in bounds), None)
            reason = Message(_REASONS.get(first["type"], "web.field_kind"), limit=limit)
            raise WabahError(Message("web.bad_field", name=field, reason=reason)) from None
        return {"answer": view(ask).to_dict(request.lang)}
    except WabahError as error:
        return {"error": error.render(request.lang)}
    except MemoryError:
        return {"error": translate(Message("cli.no_memory"), request.lang)}


def _reply(channel: _Channel, request: Request) -> None:
    channel.lang, channel.reported = request.lang, time.monotonic()
    try:
        with watching(channel):
            channel.send(answer(request), last=True)
    except _Cancelled:
        channel.send({}, last=True)
    except Exception as error:
        traceback.print_exc()
        fault = Message("web.fault", kind=type(error).__name__)
        channel.send({"error": translate(fault, request.lang)}, last=True)


def main(kind: str) -> None:
    # The standard streams are set aside, so that nothing that a library reads or prints can disturb them.
    channel = _Channel(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    threading.Thread(target=channel.listen, daemon=True).start()
    # Looking for garbage among the libraries' objects would slow their loading, and now and then stall a slider.
    gc.set_threshold(100_000)
    try:
        _WARM_UPS[kind]()
    except Exception:  # the view that needs what failed will say so, and the others still work
        traceback.print_exc()
    gc.freeze()
    channel.send({}, last=True)
    while True:
        if isinstance(request := channel.requests.get(), Request):
            _reply(channel, request)
        else:  # FORGET, which has also taken the last request's place here and in the listener
            MEMORY.forget()
            gc.collect()


if __name__ == "__main__":
    main(sys.argv[1])
