"""What the server and its workers send each other."""

from collections.abc import Mapping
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
