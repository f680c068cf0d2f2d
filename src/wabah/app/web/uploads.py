"""Uploaded files. They are held in memory alone, so they are gone when the server is, however it ends."""

import re
import secrets
import time

from wabah.base.errors import WabahError
from wabah.base.files import Loaded
from wabah.base.messages import Message

MAX_FILE_BYTES = 100_000_000
MAX_BYTES = 500_000_000
MAX_FILES = 500
IDLE_SECONDS = 600  # a closed tab does not say that it has gone, so a file unused for this long gives way to a new one


class Uploads:
    def __init__(self) -> None:
        self._files: dict[str, Loaded] = {}
        self._used: dict[str, float] = {}

    def add(self, name: str, content: bytes) -> str:
        """Keep a file, and return its id, which cannot be guessed."""
        while len(self._files) >= MAX_FILES or self._bytes() + len(content) > MAX_BYTES:
            oldest = min(self._used, key=self._used.__getitem__, default=None)
            if oldest is None or time.monotonic() - self._used[oldest] < IDLE_SECONDS:
                raise WabahError(Message("web.uploads_full", files=MAX_FILES, limit=MAX_BYTES / 1e6))
            self.remove(oldest)
        key = secrets.token_urlsafe(16)
        self._files[key] = Loaded(re.split(r"[/\\]", name)[-1][-200:], content)
        self._used[key] = time.monotonic()
        return key

    def _bytes(self) -> int:
        return sum(len(file.content) for file in self._files.values())

    def get(self, key: object) -> Loaded:
        if not isinstance(key, str) or key not in self._files:
            raise WabahError(Message("web.upload_gone"))
        self._used[key] = time.monotonic()
        return self._files[key]

    def __contains__(self, key: object) -> bool:
        return key in self._files

    def remove(self, key: str) -> None:
        self._files.pop(key, None)
        self._used.pop(key, None)
