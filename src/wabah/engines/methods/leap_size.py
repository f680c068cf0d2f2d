"""How far each compartment is from changing the rates: the scale against which a leap is measured.

For mass action: Cao, Gillespie and Petzold (2006), J. Chem. Phys. 124, 044109.
"""

import math

from wabah.engines.ensembles.step import NOW, at
from wabah.engines.expressions import switches
from wabah.engines.expressions.ranges import Range
from wabah.engines.system import System
from wabah.model.calculus import derivative
from wabah.model.expression import COMPARISONS, Expr, call, fold, name, names_in

_UNKNOWN: Range = (-math.inf, math.inf)


def sizes(system: System) -> dict[str, Expr]:
    """For each compartment that matters to any rate, the change in it that would change some rate by all of its value.

    For mass action that is the count over its order, as in Cao, Gillespie and Petzold (2006). Where the form of a rate
    gives no such bound, as in ``N - I``, it is the rate over its slope. It also shrinks near a threshold.
    """
    rates = [transition.rate for transition in system.transitions.values()]
    needs = [name(c) - count for each in system.transitions.values() for c, count in each.left.items() if count > 2]
    gaps = dict.fromkeys([*switches.gaps([*rates, *system.conditions.values()]), *needs])
    sources = {source for transition in system.transitions.values() for source in transition.left}
    users: dict[str, list[Expr]] = {}
    for expression in dict.fromkeys([*rates, *gaps]):
        for used in names_in(expression):
            users.setdefault(used, []).append(expression)
    found = {}
    for compartment in (c for c in system.compartments if c in users or c in sources):
        own_rates = [rate for rate in users.get(compartment, ()) if rate in rates]
        own_gaps = [gap for gap in users.get(compartment, ()) if gap in gaps]
        orders = [max(-low, high) for low, high in _elasticities(own_rates, compartment, system.ranges)]
        size = name(compartment) / max([1, *filter(math.isfinite, orders)])
        steep = [rate for rate, order in zip(own_rates, orders, strict=True) if not math.isfinite(order)]
        for expression, slope in zip([*steep, *own_gaps], derivative([*steep, *own_gaps], compartment), strict=True):
            distance = call("abs", expression / slope)
            # The floor lets a huge count leap along a threshold that it hovers at.
            distance = distance if expression in steep else 4 * distance + 1e-3 * name(compartment)
            size = call("if", distance < size, distance, size)  # unlike min, this passes over the NaN of 0 / 0
        found[compartment] = size
    return dict(zip(found, at(found.values(), {}, NOW), strict=True))


def _elasticities(rates: list[Expr], compartment: str, ranges: dict[Expr, Range]) -> list[Range]:
    """Bounds on d log(rate) / d log(compartment)."""

    def visit(node: Expr, args: list[Range]) -> Range:
        if node.op == "name":
            return (1, 1) if node.value == compartment else (0, 0)
        if node.op in COMPARISONS or all(arg == (0, 0) for arg in args):
            return 0, 0
        (a_low, a_high), (b_low, b_high) = args[0], args[-1]
        match node.op:
            case "*":
                return a_low + b_low, a_high + b_high
            case "/":
                return a_low - b_high, a_high - b_low
            case "sqrt":
                return a_low / 2, a_high / 2
            case "^" if node.args[1].op == "number" and node.args[1].value > 0:
                return a_low * node.args[1].value, a_high * node.args[1].value
            case "+" | "min" | "max" if node.op != "+" or all(ranges[arg][0] >= 0 for arg in node.args):
                return min(a_low, b_low), max(a_high, b_high)
            case "if":
                return min(args[1][0], b_low), max(args[1][1], b_high)
        return _UNKNOWN

    return fold(rates, visit)
