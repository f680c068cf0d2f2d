"""The places where an expression switches, and how the continuous methods pass them despite rounding."""

from collections.abc import Collection, Iterable

from wabah.model.expression import COMPARISONS, CONDITIONS, TIME, Expr, call, dependents, fold, walk

_ORDERS = COMPARISONS - {"==", "!="}
_ROUNDING = 1e-11


def jumps_in_time(expressions: Iterable[Expr]) -> list[Expr]:
    """The parts that take other values abruptly as time passes."""
    timed = dependents(expressions := list(expressions), [TIME])
    jumps = (node for node in walk(expressions) if node.op in (*COMPARISONS, "floor", "mod") and node in timed)
    return [call("floor", call("/", *node.args)) if node.op == "mod" else node for node in jumps]


def gaps(expressions: Iterable[Expr]) -> list[Expr]:
    """For each jump or kink, a quantity that is zero there."""
    found = []
    for node in walk(expressions):
        if node.op in (*COMPARISONS, "min", "max"):
            found.append(node.args[0] - node.args[1])
        elif node.op == "abs":
            found.append(node.args[0])
        elif node.op in ("floor", "mod"):
            inner = node.args[0] if node.op == "floor" else node.args[0] / node.args[1]
            found.append(inner - call("floor", inner + 0.5))
    return found


def _excess(node: Expr) -> tuple[Expr, Expr]:
    """By how much a comparison holds, and the size of its sides."""
    a, b = node.args
    return a - b if ">" in node.op else b - a, call("abs", a) + call("abs", b)


def holding(condition: Expr, held: Expr, continuous: Collection[str]) -> Expr:
    """Whether a condition holds, where rounding alone cannot turn it: it turns on and off a margin apart."""
    timed, flowing = dependents([condition], [TIME]), dependents([condition], continuous)

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op in ("and", "or"):
            return call(node.op, *args)
        if node.op not in _ORDERS or not (node in timed or node in flowing):
            return node
        excess, size = _excess(node)
        if "=" not in node.op and node in flowing:
            return call("if", held, node, excess > _ROUNDING * size)
        return node | (held & (excess > -_ROUNDING * size))

    return call("!=", fold([condition], visit)[0], 0)


def ramped(rates: Iterable[Expr], compartments: Collection[str], width: float) -> tuple[list[Expr], list[Expr]]:
    """The rates with each comparison of counts as a ramp of relative ``width``; and a ramp, 0 to 1, for every switch.

    Where the flows on both sides push towards a threshold, the state then slides along it instead of chattering.
    """
    ramps: list[Expr] = []
    timed, counted = dependents(rates := list(rates), [TIME]), dependents(rates, compartments)

    def ramp(test: Expr, share: float) -> Expr:
        excess, size = _excess(test)
        ramps.append(call("min", call("max", excess / (share * size + 1e-300) + float("=" in test.op), 0), 1))
        return ramps[-1]

    def visit(node: Expr, args: list[Expr]) -> Expr:
        new = Expr(node.op, tuple(args), node.value)
        if node.op in (*_ORDERS, "min", "max", "abs") and node in counted:
            test = new if node.op in _ORDERS else call(">", args[0], 0 if node.op == "abs" else args[1])
            share = ramp(test, _ROUNDING if node in timed else width)  # time passes through: it needs no room to slide
            return share if node.op in _ORDERS else new
        if node.op in ("and", "or") and new is not node:
            truths = (
                arg if old.op in CONDITIONS else call("!=", arg, 0) for arg, old in zip(args, node.args, strict=True)
            )
            return call("min" if node.op == "and" else "max", *truths)
        if node.op == "if" and args[0] is not node.args[0] and node.args[0].op in CONDITIONS:
            share, yes, no = args
            return call("if", share >= 1, yes, call("if", share > 0, no + share * (yes - no), no))
        return new

    return fold(rates, visit), ramps
