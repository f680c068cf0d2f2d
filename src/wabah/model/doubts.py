"""Where a model's file was read in one way, and its author may have meant another."""

import re
from itertools import islice
from pathlib import Path

from wabah.base.files import Loaded, decode, read_bytes
from wabah.base.messages import Message

# Indonesian writes ten thousand as 10.000. As a decimal, such a number would hardly end in a zero.
_GROUPED = r"[1-9][0-9]{0,2}\.[0-9]{2}0"
_GROUPED_VALUE = re.compile(
    rf"""[^=#]++=\s*+(?:\{{\s*+value\s*+=\s*+)?["']?({_GROUPED})(?=["']?\s*+(?:[-+*/,}}#]|$))"""
)
_WORD = re.compile(r"""[^\s"'=,#]+""")
_SHOWN = 3


def file_text(file: Path | Loaded, limit: int) -> tuple[str, str]:
    """A file's text, and a Message if its encoding had to be guessed."""
    text, encoding = decode(read_bytes(file, limit), str(file))
    if encoding.startswith("utf"):
        return text, ""
    words = (f"'{word[0][:40]}'" for word in _WORD.finditer(text) if not word[0].isascii())
    return text, Message("modeller.code_page", file=str(file), words=list(islice(words, _SHOWN)))


def doubt_of_number(written: str) -> str:
    """A Message if the point in this number may be meant to group thousands."""
    if not re.fullmatch(_GROUPED, written := written.strip()):
        return ""
    decimal, whole = written.rstrip("0").rstrip("."), written.replace(".", "")
    return Message("modeller.grouped", text=written, decimal=decimal, whole=whole)


def doubts_of_numbers(text: str) -> list[str]:
    """Messages for the first such numbers that a model's text gives as values."""
    doubts = (
        Message("modeller.at_line", line=line, text=doubt_of_number(found[1]))
        for line, row in enumerate(text.split("\n"), 1)
        if (found := _GROUPED_VALUE.match(row))
    )
    return list(islice(doubts, _SHOWN))
