"""The expression tree. Equal expressions are one object, so trees share their parts and compare by identity."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar
from weakref import WeakValueDictionary

from wabah.model.operators import COMPARISONS as COMPARISONS
from wabah.model.operators import CONDITIONS as CONDITIONS
from wabah.model.operators import FUNCTIONS as FUNCTIONS
from wabah.model.printing import to_text

Result = TypeVar("Result")

TIME = "t"
RESERVED = frozenset({TIME, "time", "run", "pi", "and", "or", *FUNCTIONS})


@dataclass(frozen=True)
class TimeTable:
    """A value that follows rising times. Outside them it keeps the nearest value, unless it repeats."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    linear: bool
    period: float | None = None

    def knots(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The times and values, with the closing point of a repeating table added."""
        if self.period is None or self.times[-1] >= self.times[0] + self.period:
            return self.times, self.values
        return (*self.times, self.times[0] + self.period), (*self.values, self.values[0])


class Expr:
    """A node: ``number`` and ``name`` hold a value, ``table`` holds a TimeTable of its one argument, the rest operate.

    The operations are ``+ - * / ^ neg``, CONDITIONS (worth 1 or 0), FUNCTIONS, DRAWS (told apart by their value)
    and OF_STRATA. Python's arithmetic operators build new nodes and drop zeros and ones on the way; ``Expr(...)``
    itself builds exactly what it is given.
    """

    __slots__ = ("__weakref__", "args", "op", "value")
    _known: "WeakValueDictionary[tuple[object, ...], Expr]" = WeakValueDictionary()  # noqa: RUF012
    _lock = threading.RLock()

    op: str
    args: tuple["Expr", ...]
    value: Any

    def __new__(cls, op: str, args: tuple["Expr", ...] = (), value: Any = None) -> "Expr":
        key = (op, tuple(map(id, args)), value)
        if (node := cls._known.get(key)) is not None:
            return node
        with cls._lock:
            node = cls._known.get(key)
            if node is None:
                node = cls._known[key] = super().__new__(cls)
                for slot, content in (("op", op), ("args", args), ("value", value)):
                    object.__setattr__(node, slot, content)
            return node

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("An expression cannot be changed.")

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because pickling a long sum node by node would pass Python's recursion limit.
        index = {node: i for i, node in enumerate(walk([self]))}
        return _unflatten, ([(node.op, [index[arg] for arg in node.args], node.value) for node in index],)

    def __repr__(self) -> str:
        return to_text(self)

    def __add__(self, other: "Expr | float") -> "Expr":
        return _arithmetic("+", self, other)

    def __radd__(self, other: float) -> "Expr":
        return _arithmetic("+", other, self)

    def __sub__(self, other: "Expr | float") -> "Expr":
        return _arithmetic("-", self, other)

    def __rsub__(self, other: float) -> "Expr":
        return _arithmetic("-", other, self)

    def __mul__(self, other: "Expr | float") -> "Expr":
        return _arithmetic("*", self, other)

    def __rmul__(self, other: float) -> "Expr":
        return _arithmetic("*", other, self)

    def __truediv__(self, other: "Expr | float") -> "Expr":
        return _arithmetic("/", self, other)

    def __rtruediv__(self, other: float) -> "Expr":
        return _arithmetic("/", other, self)

    def __pow__(self, other: "Expr | float") -> "Expr":
        return _arithmetic("^", self, other)

    def __neg__(self) -> "Expr":
        if self.op == "number":
            return number(-self.value)
        return self.args[0] if self.op == "neg" else Expr("neg", (self,))

    def __lt__(self, other: "Expr | float") -> "Expr":
        return call("<", self, other)

    def __le__(self, other: "Expr | float") -> "Expr":
        return call("<=", self, other)

    def __gt__(self, other: "Expr | float") -> "Expr":
        return call(">", self, other)

    def __ge__(self, other: "Expr | float") -> "Expr":
        return call(">=", self, other)

    def __and__(self, other: "Expr") -> "Expr":
        return call("and", self, other)

    def __or__(self, other: "Expr") -> "Expr":
        return call("or", self, other)


def _unflatten(rows: list[tuple[str, list[int], Any]]) -> Expr:
    nodes: list[Expr] = []
    for op, args, value in rows:
        nodes.append(Expr(op, tuple(nodes[i] for i in args), value))
    return nodes[-1]


def number(value: float) -> Expr:
    return Expr("number", value=float(value) + 0.0)  # adding zero turns -0.0 into 0.0


def name(identifier: str) -> Expr:
    return Expr("name", value=identifier)


def as_expr(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else number(value)


def call(op: str, *args: Expr | float) -> Expr:
    return Expr(op, tuple(map(as_expr, args)))


ZERO, ONE, T = number(0), number(1), name(TIME)
PI = Expr("pi")


def _arithmetic(op: str, left: Expr | float, right: Expr | float) -> Expr:
    a, b = as_expr(left), as_expr(right)
    if (b is ZERO and op in "+-") or (b is ONE and op in "*/^"):
        return a
    if (a is ZERO and op == "+") or (a is ONE and op == "*"):
        return b
    if a is ZERO and op == "-":
        return -b
    if (a is ZERO and op in "*/") or (b is ZERO and op == "*"):
        return ZERO
    if a.op == b.op == "number" and op in "+-*":
        return number(a.value + b.value if op == "+" else a.value - b.value if op == "-" else a.value * b.value)
    return Expr(op, (a, b))


def total(terms: Iterable[Expr]) -> Expr:
    """The sum of ``terms``, from left to right."""
    return sum(terms, ZERO)


def walk(roots: Iterable[Expr]) -> Iterator[Expr]:
    """Every node under ``roots`` once, arguments before what uses them. Depth is no limit."""
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))


def fold(roots: Iterable[Expr], visit: Callable[[Expr, list[Result]], Result]) -> list[Result]:
    """One result for each root, from ``visit(node, results of its arguments)`` called once a node."""
    roots = list(roots)
    results: dict[Expr, Result] = {}
    for node in walk(roots):
        results[node] = visit(node, [results[arg] for arg in node.args])
    return [results[root] for root in roots]


def names_in(*roots: Expr) -> tuple[str, ...]:
    """The names that the expressions use, time included, in order of appearance."""
    return tuple(node.value for node in walk(roots) if node.op == "name")


def dependents(roots: Iterable[Expr], names: Iterable[str]) -> set[Expr]:
    """The nodes under ``roots`` that use any of the names."""
    found = set(map(name, names))
    for node in walk(roots):
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def substitute(roots: Iterable[Expr], replacements: Mapping[str, Expr | float]) -> list[Expr]:
    """The expressions with names replaced, and nothing else changed."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "name":
            return as_expr(replacements.get(node.value, node))
        return Expr(node.op, tuple(args), node.value)

    return fold(roots, visit)
