"""What the server and its workers send each other, and where a view is found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

CANCEL = "cancel"
FORGET = "forget"  # all that was computed from uploads


class Request(NamedTuple):
    function: str
    lang: str
    fields: Mapping[str, Any]


class Reply(NamedTuple):
    """A line of JSON for the page. After the ``last`` of a request, or of its warming up, a worker is free."""

    line: bytes
    last: bool


@dataclass(frozen=True)
class View:
    """``function`` is ``module:name``. ``quick`` views have a worker that long work never takes.

    ``light`` views have another, which loads no engine and so is ready at once.
    """

    function: str
    quick: bool = False
    light: bool = False
    seconds: float = 600  # then it is stopped

    @property
    def kind(self) -> str:
        return "light" if self.light else "quick" if self.quick else "long"
