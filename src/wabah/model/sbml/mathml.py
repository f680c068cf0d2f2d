"""libsbml's formulas as expressions."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import libsbml

from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate
from wabah.model.expression import (
    CONDITIONS,
    ONE,
    PI,
    ZERO,
    Expr,
    T,
    call,
    fold,
    name,
    names_in,
    number,
    substitute,
    walk,
)
from wabah.model.parsing import parse_expression
from wabah.model.printing import to_text
from wabah.model.problems import Mistake
from wabah.model.sbml.source import MAX_HEIGHT, unsupported

MAX_EXPANSION = 100_000  # nodes that the function definitions of one file may be written out to
MAX_SIZE = 500_000  # nodes in the text of one formula
_LONGEST_CHAIN = 16  # pieces of a piecewise that are nested one in another
_UNDEFINED = call("/", 0, 0)

_TRUNCATED = "if(x / y < 0, -floor(-x / y), floor(x / y))"
_FORMULAS = {
    "divide": "x / y", "power": "x^y", "root": "y^(1 / x)", "log": "log(y) / log(x)", "ln": "log(x)",
    "exp": "exp(x)", "abs": "abs(x)", "floor": "floor(x)", "ceiling": "-floor(-x)",
    "quotient": _TRUNCATED, "rem": f"x - y * {_TRUNCATED}",
    "not": "x == 0", "implies": "x == 0 or y",
    "sin": "sin(x)", "cos": "cos(x)", "tan": "sin(x) / cos(x)",
    "sec": "1 / cos(x)", "csc": "1 / sin(x)", "cot": "cos(x) / sin(x)",
    "sinh": "(exp(x) - exp(-x)) / 2", "cosh": "(exp(x) + exp(-x)) / 2", "tanh": "1 - 2 / (exp(2 * x) + 1)",
    "sech": "2 / (exp(x) + exp(-x))", "csch": "2 / (exp(x) - exp(-x))", "coth": "1 + 2 / (exp(2 * x) - 1)",
    "arcsinh": "if(x < 0, -1, 1) * log(abs(x) + sqrt(x^2 + 1))", "arccosh": "log(x + sqrt(x^2 - 1))",
    "arctanh": "log((1 + x) / (1 - x)) / 2", "arccoth": "log((x + 1) / (x - 1)) / 2",
    "arcsech": "log((1 + sqrt(1 - x^2)) / x)", "arccsch": "if(x < 0, -1, 1) * log(1 / abs(x) + sqrt(1 / x^2 + 1))",
}  # fmt: skip
_OF_NUMBERS: dict[str, Callable[[float], float]] = {
    "arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "factorial": lambda x: math.gamma(x + 1),
    "arcsec": lambda x: math.acos(1 / x), "arccsc": lambda x: math.asin(1 / x), "arccot": lambda x: math.atan(1 / x),
}  # fmt: skip
_CHAINS = {"plus": ("+", ZERO), "times": ("*", ONE), "and": ("and", ONE), "or": ("or", ZERO)}
RELATIONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_CONSTANTS = {
    libsbml.AST_NAME_TIME: T,
    libsbml.AST_NAME_AVOGADRO: number(6.02214179e23),  # the value that SBML fixes
    libsbml.AST_CONSTANT_PI: PI,
    libsbml.AST_CONSTANT_E: call("exp", 1),
    libsbml.AST_CONSTANT_TRUE: ONE,
    libsbml.AST_CONSTANT_FALSE: ZERO,
}
_SYMBOLS = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf", libsbml.AST_POWER: "power"}


def as_condition(value: Expr) -> Expr:
    return value if value.op in CONDITIONS else call("!=", value, 0)


def printed_length(expression: Expr) -> int:
    """The characters that an expression takes in a model file. Refuses one that a model file could not hold."""
    if expression.op == "number":
        return 0

    def measure(_: Expr, args: list[tuple[int, int]]) -> tuple[int, int]:
        return 1 + sum(size for size, _ in args), 1 + max((height for _, height in args), default=0)

    ((size, height),) = fold([expression], measure)
    if size > MAX_SIZE or height > MAX_HEIGHT:
        raise Mistake(Message("sbml.too_long", limit=MAX_SIZE if size > MAX_SIZE else MAX_HEIGHT))
    parse_expression(text := to_text(expression))
    return len(text)


class MathTranslator:
    """Translates the formulas of a model, with its function definitions written out."""

    def __init__(self, definitions: Iterable[Any]) -> None:
        self._functions: dict[str, tuple[int, Expr] | Mistake] = {}
        self._expansion = 0
        defined = {each.getId(): each for each in definitions if each.getBody() is not None}
        calls = {
            key: [node.getName() for node, _ in _nodes(each.getBody()) if node.getType() == libsbml.AST_FUNCTION]
            for key, each in defined.items()
        }
        try:
            for key in TopologicalSorter(calls).static_order():
                if key in defined:
                    self._define(defined[key])
        except CycleError as error:
            self._functions = dict.fromkeys(defined, unsupported(Message("sbml.recursion", name=error.args[1][0])))

    def _define(self, definition: Any) -> None:
        count = definition.getNumArguments()
        arguments = {definition.getArgument(i).getName(): name(f"#{i}") for i in range(count)}
        try:
            self._functions[definition.getId()] = count, self.translate(definition.getBody(), arguments.get)
        except Mistake as mistake:
            self._functions[definition.getId()] = mistake

    def translate(self, formula: Any, meaning: Callable[[str], Expr | None]) -> Expr:
        """The formula, with each identifier replaced by its ``meaning``."""
        stack: list[Expr] = []
        for node, count in reversed(_nodes(formula)):
            args = [stack.pop() for _ in range(count)][::-1]
            kind = node.getType()
            if kind == libsbml.AST_NAME:
                if (value := meaning(node.getName())) is None:
                    raise Mistake(Message("model.unknown_name", name=node.getName()))
            elif kind in _CONSTANTS:
                value = _CONSTANTS[kind]
            elif node.isNumber():
                value = _number(node)
            elif kind == libsbml.AST_FUNCTION:
                value = self._call(node.getName(), args)
            else:
                value = _apply(_SYMBOLS.get(kind) or node.getOperatorName() or node.getName() or "?", args)
            stack.append(value)
        return stack[0]

    def _call(self, key: str, args: list[Expr]) -> Expr:
        function = self._functions.get(key) or Mistake(Message("model.not_a_function", name=key))
        if isinstance(function, Mistake):
            raise function
        count, body = function
        if len(args) != count:
            raise Mistake(Message("model.argument_count", name=key, wanted=count, given=len(args)))
        if self._expansion <= MAX_EXPANSION:
            self._expansion += sum(1 for _ in walk([body]))
        if self._expansion > MAX_EXPANSION:
            raise Mistake(Message("sbml.too_long", limit=MAX_EXPANSION))
        return substitute([body], {f"#{i}": arg for i, arg in enumerate(args)})[0]


def _nodes(formula: Any) -> list[tuple[Any, int]]:
    """Each node with its number of arguments; in reverse, arguments come in order before what uses them."""
    nodes, stack = [], [formula]
    while stack:
        node = stack.pop()
        nodes.append((node, node.getNumChildren()))
        stack += map(node.getChild, range(nodes[-1][1]))
    return nodes


def _number(node: Any) -> Expr:
    if node.isRational():
        return call("/", node.getNumerator(), node.getDenominator())
    value = node.getValue()
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(value):  # libsbml's own product is off by a digit
        value = float(f"{Decimal(repr(node.getMantissa())):f}e{node.getExponent()}")
    return number(value) if math.isfinite(value) else _UNDEFINED if math.isnan(value) else call("/", value > 0 or -1, 0)


def _chain(op: str, args: Iterable[Expr]) -> Expr:
    return reduce(lambda a, b: call(op, a, b), args)


def _apply(operator: str, args: list[Expr]) -> Expr:
    if operator in _CHAINS:
        op, empty = _CHAINS[operator]
        return _chain(op, args or [empty])
    if operator in ("min", "max") and args:
        return _in_pairs(operator, args)
    if operator == "xor":
        return _in_pairs("!=", [*map(as_condition, args)] or [ZERO])
    if operator in RELATIONS:
        return _chain("and", [call(RELATIONS[operator], a, b) for a, b in pairwise(args)] or [ONE])
    if operator == "minus" and len(args) in (1, 2):
        return -args[0] if len(args) == 1 else call("-", *args)
    if operator == "piecewise":
        return _piecewise(list(zip(args[1::2], args[::2], strict=False)), args[-1] if len(args) % 2 else _UNDEFINED)
    if operator == "root" and len(args) == 2 and args[0] is number(2):
        return call("sqrt", args[1])
    if operator in _FORMULAS:
        wanted = 1 + ("y" in _FORMULAS[operator])
        if len(args) != wanted:
            raise Mistake(Message("model.argument_count", name=operator, wanted=wanted, given=len(args)))
        return substitute([parse_expression(_FORMULAS[operator])], dict(zip("xy", args, strict=False)))[0]
    if operator in _OF_NUMBERS and len(args) == 1 and not names_in(*args):
        try:
            return number(_OF_NUMBERS[operator](*evaluate(args, {})))
        except (ValueError, ArithmeticError):
            return _UNDEFINED
    raise unsupported(Message("sbml.function", name=operator))


def _in_pairs(op: str, args: list[Expr]) -> Expr:
    half = (len(args) + 1) // 2
    return args[0] if len(args) == 1 else call(op, _in_pairs(op, args[:half]), _in_pairs(op, args[half:]))


def _piecewise(pieces: list[tuple[Expr, Expr]], otherwise: Expr) -> Expr:
    """The value of the first piece whose condition holds. Many are halved, as a model file's nesting has a limit."""
    if len(pieces) <= _LONGEST_CHAIN:
        return reduce(lambda rest, piece: call("if", *piece, rest), reversed(pieces), otherwise)
    first, second = pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]
    among_first = _chain("or", (condition for condition, _ in first))
    return call("if", among_first, _piecewise(first[:-1], first[-1][1]), _piecewise(second, otherwise))
