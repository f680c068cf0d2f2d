"""XML and MathML as text. It is written here because libsbml would cut every number to 15 digits."""

import re
from collections.abc import Mapping
from xml.sax.saxutils import quoteattr

from wabah.model.expression import CONDITIONS, TIME, Expr, T, TimeTable, call, number
from wabah.model.printing import number_text, spell
from wabah.model.sbml.mathml import RELATIONS, as_condition

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'
_OPERATORS = {
    "+": "plus", "-": "minus", "neg": "minus", "*": "times", "/": "divide", "^": "power", "log": "ln", "sqrt": "root",
    **{sign: word for word, sign in RELATIONS.items()},
}  # fmt: skip
_CHAINED = ("+", "*", "and", "or", "min", "max")


def tag(kind: str, /, *children: str, **attributes: str | float | bool | None) -> str:
    """An element, with its children indented. Attributes that are None or empty are left out."""
    opening = kind
    for key, value in attributes.items():
        if value is not None and value != "":
            text = value if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else None
            opening += f" {key}={quoteattr(_NOT_XML.sub('', text or number_text(float(value))))}"
    body = "".join(f"\n{child}" for child in children if child).replace("\n", "\n  ")
    return f"<{opening}>{body}\n</{kind}>" if body else f"<{opening}/>"


def listing(kind: str, children: list[str]) -> str:
    return tag(kind, *children) if children else ""


def math(expression: Expr, ids: Mapping[str, str], *, condition: bool = False) -> str:
    """A ``math`` element. Truth values and numbers are kept apart, as most readers need."""
    if expression.op == "table":
        expression = _look_up(expression.value)
    content = spell([as_condition(expression)] if condition else _as_number(expression), lambda e: _content(e, ids))
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{content}</math>'


def _as_number(node: Expr) -> list[str | Expr]:
    return [call("if", node, 1, 0) if node.op in CONDITIONS else node]


def _content(node: Expr, ids: Mapping[str, str]) -> list[str | Expr]:
    if node.op == "number":
        digits, _, exponent = number_text(node.value).partition("e")
        return [f'<cn type="e-notation">{digits}<sep/>{exponent}</cn>' if exponent else f"<cn>{digits}</cn>"]
    if node.op == "name":
        return [_TIME if node.value == TIME else f"<ci>{ids[node.value]}</ci>"]
    if node.op == "pi":
        return ["<pi/>"]
    if node.op == "mod":
        a, b = node.args
        return [call("-", a, call("*", b, call("floor", call("/", a, b))))]
    if node.op == "if":
        test, then, otherwise = node.args
        piece = ["<piece>", *_as_number(then), as_condition(test), "</piece>"]
        return ["<piecewise>", *piece, "<otherwise>", *_as_number(otherwise), "</otherwise></piecewise>"]
    op, args = _flattened(node)
    operands = map(as_condition, args) if op in ("and", "or") else (part for arg in args for part in _as_number(arg))
    return [f"<apply><{_OPERATORS.get(op, op)}/>", *operands, "</apply>"]


def _flattened(node: Expr) -> tuple[str, list[Expr]]:
    """A chain such as ``a - b - c + d`` as one operation, so that a long one is not a deep one."""
    is_sum = node.op == "+" or (node.op == "-" and node.args[0].op in ("+", "-"))
    if not is_sum and node.op not in _CHAINED:
        return node.op, list(node.args)
    op, args = "+" if is_sum else node.op, []
    while node.op == op or (is_sum and node.op == "-"):
        args.append(-node.args[1] if node.op == "-" else node.args[1])
        node = node.args[0]
    return op, [node, *reversed(args)]


def _look_up(table: TimeTable) -> Expr:
    """A table as a search by halves."""
    times, values = table.knots()
    time = T if table.period is None else T - table.period * call("floor", (T - times[0]) / table.period)

    def stretch(first: int, last: int) -> Expr:
        if first < last:
            middle = (first + last + 1) // 2
            return call("if", time < times[middle], stretch(first, middle - 1), stretch(middle, last))
        if not table.linear or first in (-1, len(times) - 1):
            return number(values[max(first, 0)])
        rise, run = values[first + 1] - values[first], times[first + 1] - times[first]
        return values[first] + rise * (time - times[first]) / run

    return stretch(-1 if table.linear else 0, len(times) - 1)
