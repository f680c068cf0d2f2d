"""What an expression's form alone proves about its values. The engines leave out the checks that this makes idle."""

import math
from collections.abc import Collection, Iterable, Mapping

from wabah.model.expression import CONDITIONS, TIME, ZERO, Expr, fold, walk

Range = tuple[float, float]
_ANY: Range = (-math.inf, math.inf)
_LARGE = 1e30


def _product(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _range(node: Expr, args: list[Range]) -> Range:
    a, b = (args[0], args[-1]) if args else (_ANY, _ANY)
    match node.op:
        case "number":
            return (node.value, node.value) if math.isfinite(node.value) else _ANY
        case "table":
            return min(node.value.values), max(node.value.values)
        case "+":
            return a[0] + b[0], a[1] + b[1]
        case "-":
            return a[0] - b[1], a[1] - b[0]
        case "neg":
            return -a[1], -a[0]
        case "*":
            return _product(a, b)
        case "/" if b[0] > 0:
            return _product(a, (1 / b[1], 1 / b[0]))
        case "/" if min(a[0], b[0]) >= 0:
            return 0, math.inf
        case "^" if a[0] >= 0 or (b[0] == b[1] and b[0] % 2 == 0):
            return 0, math.inf
        case "exp" | "sqrt":
            return 0, math.inf
        case "abs":
            return 0, max(-a[0], a[1])
        case "sin" | "cos":
            return -1, 1
        case "min":
            return min(a[0], b[0]), min(a[1], b[1])
        case "max":
            return max(a[0], b[0]), max(a[1], b[1])
        case "if":
            return min(args[1][0], b[0]), max(args[1][1], b[1])
        case "floor" if a[0] >= 0:
            return 0, a[1]
    return (0, 1) if node.op in CONDITIONS else _ANY


def value_ranges(
    roots: Iterable[Expr], counts: Collection[str], known: Mapping[str, Range] | None = None
) -> dict[Expr, Range]:
    """Bounds for every node, given that time and the names in ``counts`` are never negative."""
    found: dict[Expr, Range] = {}
    for node in walk(roots):
        if node.op == "name":
            found[node] = (known or {}).get(node.value) or (
                0 if node.value in counts or node.value == TIME else -_LARGE,
                _LARGE,
            )
        else:
            low, high = _range(node, [found[arg] for arg in node.args])
            found[node] = (low, high) if low <= high else _ANY
    return found


def vanishes(expression: Expr, names: Collection[str]) -> bool:
    """Whether the expression, where it is finite, is zero once all of ``names`` are."""

    def visit(node: Expr, zero: list[bool]) -> bool:
        match node.op:
            case "name":
                return node.value in names
            case "*":
                return any(zero)
            case "/" | "neg" | "abs" | "sqrt" | "sin" | "floor":
                return zero[0]
            case "^":
                return zero[0] and node.args[1].op == "number" and node.args[1].value > 0
            case "min" if any(arg.op == "number" and arg.value >= 0 for arg in node.args):
                return any(zero)
            case "+" | "-" | "min" | "max":
                return all(zero)
            case "if":
                return all(zero[1:])
        return node is ZERO

    return fold([expression], visit)[0]
