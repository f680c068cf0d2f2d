"""What the modeller's page sends: always the model's whole text, so that the server remembers nothing."""

import re
from functools import lru_cache
from pathlib import PurePath
from typing import Annotated

from pydantic import Field

from wabah.app.web.views.asking import Ask
from wabah.app.web.views.modeller import MAX_MODEL_BYTES
from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.model.definition import OUTBREAK_CASES, Model
from wabah.model.doubts import doubt_of_number
from wabah.model.reader import loads

Short = Annotated[str, Field(max_length=1000)]
MOST_CASES = 1_000_000_000

_read = lru_cache(maxsize=4)(loads)  # ``loads`` opens no file, whatever the text says


class Text(Ask):
    text: str

    def written(self) -> Model:
        if len(self.text) > MAX_MODEL_BYTES:
            raise WabahError(Message("web.too_large", limit=MAX_MODEL_BYTES / 1e6))
        return _read(self.text)


class SliderValues(Text):
    """``values`` are as for ``--set``: numbers or formulas, in the words of a model file."""

    scenario: Short = ""
    values: Annotated[dict[Short, Short], Field(max_length=20_000)] = Field(default_factory=dict)
    file: Short = ""  # what downloads are named after

    def chosen(self) -> Model:
        return self.written().scenario(self.scenario) if self.scenario else self.written()

    def moved(self) -> Model:
        return self.chosen().with_values({name: self.unambiguous(value) for name, value in self.values.items()})

    def unambiguous(self, typed: str) -> str:
        """The Indonesian page shows five thousand as 5.000, so it must not take that for five."""
        if self.lang == "id" and (doubt := doubt_of_number(typed)):
            raise WabahError(doubt)
        return typed

    def file_name(self, suffix: str, ending: str = "") -> str:
        name = PurePath(self.file).stem + (f"-{self.scenario}" if self.scenario else "")
        return (re.sub(r"[^\w.-]+", "-", name).strip(".-")[:100] or "model") + ending + suffix


class Question(SliderValues):
    """``until`` and ``cases`` are as they were typed; empty is the default."""

    until: Short = ""
    cases: Short = ""

    def horizon(self) -> float | None:
        if self.until.strip() and not re.fullmatch(r"\s*(?=.*[1-9])\d+(\.\d+)?([eE]\+?\d)?\s*", self.until):
            raise WabahError(Message("modeller.bad_until", text=self.until))
        return float(self.unambiguous(self.until)) if self.until.strip() else None

    def outbreak_cases(self) -> int:
        if self.cases.strip() and not (self.cases.strip().isdecimal() and 0 < int(self.cases) <= MOST_CASES):
            raise WabahError(Message("modeller.bad_cases", text=self.cases, most=MOST_CASES))
        return int(self.cases.strip() or OUTBREAK_CASES)
