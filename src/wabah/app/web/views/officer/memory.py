"""The results that a worker keeps, so that a reload, the other language or a slider need not compute them again.

They are all of one set of files, and go when one is removed, when others are asked about, or after a while.
"""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import ParamSpec, TypeVar, cast

from wabah.base.files import Loaded

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_IDLE_SECONDS = 1800
_MOST_RESULTS = 6


class ResultCache:
    def __init__(self) -> None:
        self._clearers: list[Callable[[], None]] = []
        self._files: tuple[Loaded, ...] = ()
        self._timer = threading.Timer(0, self.forget)

    def kept(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        cached = lru_cache(_MOST_RESULTS)(function)
        self.include(cached.cache_clear)
        return cast("Callable[Arguments, Result]", cached)

    def include(self, *clearers: Callable[[], None]) -> None:
        """Have other caches emptied along with these."""
        self._clearers += clearers

    def turn_to(self, files: tuple[Loaded, ...]) -> None:
        self._timer.cancel()
        if files != self._files:
            self.forget()
            self._files = files
        self._timer = threading.Timer(_IDLE_SECONDS, self.forget)
        self._timer.daemon = True
        self._timer.start()

    def forget(self) -> None:
        self._files = ()
        for clear in self._clearers:
            clear()


MEMORY = ResultCache()
