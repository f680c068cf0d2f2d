"""The conditions of equilibrium as polynomial equations, where the rates are ratios of polynomials."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from wabah.model.expression import Expr, fold
from wabah.theory.deterministic.conservation import ReducedSystem
from wabah.theory.early.graphs import classes
from wabah.theory.equilibria.core import Core
from wabah.theory.equilibria.polynomials import Intractable, OperationBudget, Polynomial, exponents

Ratio = tuple[Polynomial, Polynomial]
Flow = dict[tuple[Polynomial, int], Fraction]  # (denominator, monomial) to coefficient


@dataclass(frozen=True)
class Equations:
    """An equilibrium makes all of ``zero`` vanish, and none of ``divisors``."""

    zero: list[Polynomial]
    divisors: list[Polynomial]
    factors: list[Polynomial]  # the compartments and the sums in the rates: the likely factors of an equation


def as_meant(value: float) -> Fraction:
    """The simple fraction that a float is the rounding of, such as 1/10 or 2/87."""
    if not math.isfinite(value):
        raise Intractable
    if float(short := f"{value:.12g}") == value:
        return Fraction(short)
    exact = Fraction(value)
    near = (exact.limit_denominator(10**digits) for digits in range(2, 20, 2))
    return next((simple for simple in near if abs(simple - exact) <= 2 * math.ulp(value)), exact)


class _Reader:
    """Turns expressions into ratios, and keeps what they divide by and what they sum."""

    def __init__(self, names: tuple[str, ...], budget: OperationBudget) -> None:
        self.one = one = Polynomial({0: Fraction(1)}, budget)
        self.variables = {name: one.term(1, i, 1) for i, name in enumerate(names)}
        self.divisors: list[Polynomial] = []
        self.sums: list[Polynomial] = []

    def inverse(self, ratio: Ratio) -> Ratio:
        top, bottom = ratio
        if not top:
            raise Intractable
        self.divisors.append(monic := top.monic())
        return bottom * top.term(1 / top.terms[max(top.terms)]), monic

    def __call__(self, node: Expr, args: list[Ratio]) -> Ratio:
        match node.op, args:
            case "number", _:
                return self.one.term(as_meant(node.value)), self.one
            case "name", _:
                return self.variables[node.value], self.one
            case "neg", [(a, b)]:
                return -a, b
            case "+" | "-", [(a, b), (c, d)]:
                c = c if node.op == "+" else -c
                return (a + c, b) if b == d else (a * d + c * b, b * d)
            case "*" | "/", [(a, b), second]:
                self.sums += [a, second[0]]
                c, d = second if node.op == "*" else self.inverse(second)
                return a * c, b * d
            case "^", [base, _] if node.args[1].op == "number" and node.args[1].value in range(-16, 17):
                power = int(node.args[1].value)
                a, b = base if power >= 0 else self.inverse(base)
                return a ** abs(power), b ** abs(power)
        raise Intractable


def _combined(weights: list[Fraction], flows: list[Flow]) -> Flow:
    total: Flow = {}
    for weight, flow in zip(weights, flows, strict=True):
        for key, c in flow.items() if weight else ():
            total[key] = total.get(key, 0) + weight * c
    return {key: c for key, c in total.items() if c}


def _numerator(flow: Flow, one: Polynomial) -> Polynomial:
    top, bottom = one.term(0), one
    for below in dict.fromkeys(below for below, _ in flow):
        above = Polynomial({monomial: c for (other, monomial), c in flow.items() if other == below}, one.budget)
        top, bottom = top * below + above * bottom, bottom * below
    return top


def _linear_consequences(flows: list[Flow], budget: OperationBudget) -> Iterator[Flow]:
    """The combinations in which all nonlinear terms cancel, as infection does in the sum of S and I."""
    pivots: dict[tuple[Polynomial, int], Flow] = {}
    for original in flows:
        flow = original
        for key, pivot in pivots.items():
            if key in flow:
                budget.spend(2 * (len(flow) + len(pivot)))
                flow = _combined([Fraction(1), -flow[key] / pivot[key]], [flow, pivot])
        nonlinear = [key for key in flow if key[0].degrees or sum(power for _, power in exponents(key[1])) > 1]
        if nonlinear:
            pivots[nonlinear[0]] = flow
        elif flow is not original:
            yield flow


def equations_of(core: Core, budget: OperationBudget) -> Equations:
    """The balance of each compartment and the conserved totals, with some consequences that are easier to solve."""
    dynamics = core.dynamics
    reader = _Reader(dynamics.compartments, budget)
    rates = [{(b, m): c for m, c in a.terms.items()} for a, b in fold(dynamics.expressions, reader)]
    flows = [_combined([Fraction(int(amount)) for amount in row], rates) for row in dynamics.changes]
    variables, one = list(reader.variables.values()), reader.one

    gains = [x + one.term(-as_meant(start)) for x, start in zip(variables, core.start.tolist(), strict=True)]
    totals = [
        sum((one.term(as_meant(w)) * gain for w, gain in zip(row, gains, strict=True) if w), one.term(0))
        for row in core.totals.tolist()
    ]
    # A total may be conserved only to rounding, and then the balance that it implies would contradict the others.
    free = ReducedSystem(dynamics, core.start, core.totals).free
    implied = [not _combined([as_meant(w) for w in row], flows) for row in core.totals.tolist()]
    kept = np.arange(len(flows)) if all(implied) else free
    moves = (dynamics.changes < 0) @ (dynamics.changes > 0).T
    populations = [group for group in classes(moves | moves.T) if len(group) > 1 and np.isin(group, kept).all()]
    balances = [flows[i] for i in kept]
    sums = [_combined([Fraction(1)] * len(group), [flows[i] for i in group]) for group in populations]
    zero = [_numerator(flow, one) for flow in (*balances, *sums, *_linear_consequences(balances, budget))]
    return Equations([*totals, *zero], reader.divisors, [*variables, *(s for s in reader.sums if len(s) > 1)])
