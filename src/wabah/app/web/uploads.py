"""Uploaded files. They are held in memory alone, so they are gone when the server is, however it ends."""

import re
import secrets

from wabah.base.errors import WabahError
from wabah.base.files import Loaded
from wabah.base.messages import Message

MAX_FILE_BYTES = 100_000_000
MAX_BYTES = 500_000_000
MAX_FILES = 500


class Uploads:
    def __init__(self) -> None:
        self._files: dict[str, Loaded] = {}

    def add(self, name: str, content: bytes) -> str:
        """Keep a file, and return its id, which cannot be guessed."""
        held = sum(len(file.content) for file in self._files.values())
        if len(self._files) >= MAX_FILES or held + len(content) > MAX_BYTES:
            raise WabahError(Message("web.uploads_full", files=MAX_FILES, limit=MAX_BYTES / 1e6))
        key = secrets.token_urlsafe(16)
        self._files[key] = Loaded(re.split(r"[/\\]", name)[-1][-200:], content)
        return key

    def get(self, key: object) -> Loaded:
        if not isinstance(key, str) or key not in self._files:
            raise WabahError(Message("web.upload_gone"))
        return self._files[key]

    def __contains__(self, key: str) -> bool:
        return key in self._files

    def remove(self, key: str) -> None:
        self._files.pop(key, None)
