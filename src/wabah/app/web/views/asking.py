"""What a view is asked, and what it answers."""

import base64
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, InstanceOf

from wabah.base.files import Loaded
from wabah.reports.blocks import Block
from wabah.reports.html import blocks_html


class Part(BaseModel):
    """Some of a request's JSON."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Ask(Part):
    """A request's JSON. A view's own subclass adds its fields, each with its bounds."""

    lang: Literal["en", "id"]
    uploads: tuple[InstanceOf[Loaded], ...] = ()  # the page sends their ids, and the server puts the files here


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes

    @classmethod
    def saved(cls, name: str, save: Callable[[Path], object]) -> "Download":
        """What ``save`` writes. The file lives for a moment, in a folder that goes when the server stops."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"download{Path(name).suffix}")
            save(path)
            return cls(name, path.read_bytes())

    def to_dict(self) -> dict[str, str]:
        return {"name": self.name, "base64": base64.b64encode(self.content).decode()}


@dataclass(frozen=True, kw_only=True)
class Answer:
    """``parts`` become HTML, the only markup that a page takes in. ``data`` is JSON, which it shows as text alone."""

    parts: Mapping[str, Iterable[Block]] = field(default_factory=dict)
    data: Mapping[str, Any] = field(default_factory=dict)
    download: Download | None = None

    def to_dict(self, lang: str) -> dict[str, Any]:
        answer = {"parts": {name: blocks_html(blocks, lang) for name, blocks in self.parts.items()}, "data": self.data}
        if self.download:
            answer["download"] = self.download.to_dict()
        return answer
