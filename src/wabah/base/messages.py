"""Sentences as data, rendered in English or Indonesian from the catalogue.

The key ``model.unknown_name`` is the table ``[unknown_name]`` of ``catalogue/model.toml``, which holds ``en`` and
``id``. A sentence that names a flag has ``en_web`` and ``id_web`` too, for a page with buttons. A template's
fields are formatted by their type and specification:

========================  =====================================================
``{x}``                   text as it is; a number to six digits; a list with "and"
``{x:.3g}``, ``{x:.2f}``  significant digits; fixed decimals
``{x:%}``, ``{x:.0%}``    a share as a percentage
``{x:d}``                 a whole number without grouping: lines, years, seeds
``{x:or}``, ``{x:list}``  a list with "or"; with commas alone
``{x:semi}``              a list with semicolons
``{x:run|runs}``          the first word if x is 1, else the second
========================  =====================================================
"""

import numbers
import string
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, reduce
from pathlib import Path
from typing import Any, Self, cast

from wabah.base.numbers import format_fixed, format_number, format_percent

LANGUAGES = ("en", "id")
CATALOGUE = Path(__file__).with_name("catalogue")
_web = ContextVar("web", default=False)


@contextmanager
def for_the_web() -> Iterator[None]:
    """Within this, sentences are rendered in the web app's words."""
    token = _web.set(True)
    try:
        yield
    finally:
        _web.reset(token)


@cache
def _topic(name: str) -> dict[str, dict[str, str]]:
    return tomllib.loads((CATALOGUE / f"{name}.toml").read_text(encoding="utf-8"))


class _Formatter(string.Formatter):
    def __init__(self, lang: str, *, web: bool) -> None:
        self.lang, self.web = lang, web

    def sentence(self, key: str, fields: Mapping[str, object]) -> str:
        topic, name = key.split(".", 1)
        entry = _topic(topic)[name]
        own = entry.get(f"{self.lang}_web") if self.web else None
        return self.vformat(entry[self.lang] if own is None else own, (), fields)

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            return format_spec.split("|")[0 if value == 1 else 1]
        if isinstance(value, list | tuple):
            return self._list([self.format_field(item, "") for item in value], format_spec)
        if isinstance(value, numbers.Real):
            return self._number(value, format_spec)
        return self.sentence(value.key, value.fields) if isinstance(value, Message) else str(value)

    def _list(self, items: list[str], spec: str) -> str:
        if spec in ("list", "semi") or len(items) < 2:
            return ("; " if spec == "semi" else ", ").join(items)
        from babel.lists import format_list

        return format_list(items, "or" if spec == "or" else "standard", self.lang)

    def _number(self, value: Any, spec: str) -> str:
        if spec == "d":
            return str(int(value))
        precision = int(spec[1:-1]) if spec.startswith(".") else None
        if spec.endswith("%"):
            return format_percent(value, self.lang, 1 if precision is None else precision)
        if spec.endswith("f"):
            return format_fixed(value, self.lang, precision or 0)
        return format_number(value, self.lang, precision or 6)


def text(key: str, lang: str, /, **fields: object) -> str:
    """The catalogue's sentence ``key`` in ``lang``."""
    return _Formatter(lang, web=_web.get()).sentence(key, fields)


class Message(str):
    """An English sentence that remembers its key and fields, so that it can be said in another language."""

    key: str
    fields: Mapping[str, object]

    def __new__(cls, key: str, /, **fields: object) -> Self:
        message = super().__new__(cls, _Formatter("en", web=False).sentence(key, fields))
        message.key, message.fields = key, fields
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, object]]:
        return (self.key,), dict(self.fields)


def translate(message: str, lang: str) -> str:
    """A Message in ``lang``; any other text as it is."""
    return text(message.key, lang, **message.fields) if isinstance(message, Message) else message


def code_of(message: object) -> str:
    """The same in every language: a sentence's key, or that of the first of several."""
    if not isinstance(message, Message):
        return "other"
    return code_of(message.fields["first"]) if message.key == "base.joined" else message.key


def sentences(*parts: str) -> str:
    """The parts that are not empty, one after the other, as one translatable text."""
    return reduce(lambda first, second: Message("base.joined", first=first, second=second), filter(None, parts))


def parts_of(message: str) -> tuple[str, ...]:
    """What ``sentences`` joined."""
    if isinstance(message, Message) and message.key == "base.joined":
        return tuple(part for each in message.fields.values() for part in parts_of(cast(str, each)))
    return (message,) if message else ()


def bilingual(english: str, indonesian: str) -> str:
    """A user's own text in both languages; either stands in for a missing other."""
    if not (english or indonesian):
        return ""
    return Message("base.bilingual", en=english or indonesian, id=indonesian or english)
