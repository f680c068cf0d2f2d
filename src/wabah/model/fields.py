"""Typed access to one table of a model file, collecting its mistakes instead of stopping at the first."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from wabah.base.errors import nearest, suggestion
from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate
from wabah.model.definition import read_number, read_value
from wabah.model.document import UNREAD
from wabah.model.expression import names_in
from wabah.model.limits import MAX_ERRORS
from wabah.model.problems import Mistake, Place, quoted

Value = TypeVar("Value")
Default = TypeVar("Default")


class Fields:
    """A table at a place in the file. Tables made from it share its ``mistakes`` and ``unread`` places."""

    def __init__(self, data: dict[str, Any], place: Place = (), parent: "Fields | None" = None) -> None:
        self.data, self.place = data, place
        self.mistakes: list[tuple[Place, Mistake]] = parent.mistakes if parent else []
        self.unread: list[Place] = parent.unread if parent else []

    def complain(self, key: str | None, cause: str, mend: str = "") -> None:
        if len(self.mistakes) < MAX_ERRORS:
            self.mistakes.append((self.place if key is None else (*self.place, key), Mistake(cause, mend)))

    def get(self, key: str, convert: Callable[[Any], Value], default: Default) -> Value | Default:
        """The converted value of ``key``; the default if it is absent or mistaken."""
        if key not in self.data:
            return default
        if self.data[key] != UNREAD and len(self.mistakes) < MAX_ERRORS:
            try:
                return convert(self.data[key])
            except Mistake as mistake:
                self.complain(key, mistake.cause, mistake.mend)
        self.unread.append((*self.place, key))
        return default

    def texts(self, *keys: str) -> dict[str, Any]:
        return {key: self.get(key, as_text, "") for key in keys}

    def table(self, key: str) -> "Fields":
        return Fields(self.get(key, as_table, {}), (*self.place, key), self)

    def entry(self, key: str) -> "Fields":
        """The table under ``key``, where a bare value is short for ``{ value = ... }``."""
        data = self.data[key]
        return Fields(data if isinstance(data, dict) else {"value": data}, (*self.place, key), self)

    def allow(self, keys: Collection[str]) -> None:
        for key in self.data:
            if key not in keys and len(self.mistakes) < MAX_ERRORS:
                self.complain(key, Message("model.unknown_key", name=key), suggestion(key, keys))


def _expected(kind: str, value: object) -> Mistake:
    return Mistake(Message("model.expected", kind=Message(kind), value=quoted(value)))


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise _expected("model.kind_text", value)
    return value


def as_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise _expected("model.kind_flag", value)
    return value


def as_table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _expected("model.kind_table", value)
    return value


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def as_names(value: object) -> tuple[str, ...]:
    names = as_list(value)
    if not all(isinstance(name, str) for name in names):
        raise _expected("model.kind_names", value)
    for name, count in Counter(names).items():
        if count > 1:
            raise Mistake(Message("model.listed_twice", name=name))
    return tuple(names)


def as_number(value: object) -> float:
    """A number, or arithmetic on numbers such as ``"10 * 365"``."""
    if not isinstance(value, str):
        return read_number(value)
    expression = read_value(value)
    if names_in(expression):
        raise _expected("model.kind_number", value)
    return read_number(evaluate([expression], {})[0])


def as_numbers(value: object) -> list[float]:
    return [as_number(item) for item in as_list(value)]


def as_positive(value: object) -> float:
    if (number := as_number(value)) <= 0:
        raise _expected("model.kind_positive", value)
    return number


def whole_in(low: int, high: int) -> Callable[[object], int]:
    def convert(value: object) -> int:
        if not ((number := as_number(value)).is_integer() and low <= number <= high):
            raise Mistake(Message("klb.not_whole", value=number), Message("klb.not_whole_mend", low=low, high=high))
        return int(number)

    return convert


def as_range(value: object) -> tuple[float, float]:
    ends = as_numbers(value)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise _expected("model.kind_range", value)
    return ends[0], ends[1]


def one_of(choices: Collection[str]) -> Callable[[object], str]:
    def convert(value: object) -> str:
        if (word := as_text(value)) not in choices:
            mend = Message("base.did_you_mean", name=near) if (near := nearest(word, choices)) else ""
            raise Mistake(Message("model.not_a_choice", value=word, choices=list(choices)), mend)
        return word

    return convert
