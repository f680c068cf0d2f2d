"""The least fixed point of the generating functions, where it comes down to a linear or quadratic equation.

Among types that lead to each other, one is kept as the pivot. Each other type's equation is linear in its own
probability, so it is solved and put into the rest. The pivot's equation then loses its root at 1.
"""

from functools import reduce
from operator import mul
from typing import NamedTuple

import numpy as np
import sympy

from wabah.base.frozen import FrozenMap
from wabah.model.arithmetic import evaluate
from wabah.model.expression import ONE, Expr, call, name, names_in
from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.branching import Branching
from wabah.theory.early.graphs import classes
from wabah.theory.formulas.algebra import Term, length
from wabah.theory.formulas.limits import FormulaTooLong, NoClosedForm
from wabah.theory.formulas.offspring import Offspring
from wabah.theory.formulas.results import Equation, ExtinctionFormulas

_MOST_TERMS = 300  # of the pivot's polynomial
_LONGEST_INLINE = 30  # longer coefficients of a quadratic are written with a letter for each rate
_PROBES = 60


class _Reduced(NamedTuple):
    """A group's equations, as one polynomial in the pivot and the other types in the order that they follow from it."""

    pivot: int
    coefficients: list[Term]  # from the constant up
    others: dict[int, Term]
    divided: bool  # whether a root at 1 was taken out


class FixedPoint:
    """Solves a branching process in which each event's rate is one symbol, and puts the rates in afterwards."""

    def __init__(self, offspring: Offspring) -> None:
        self._offspring, self._algebra, self._scope = offspring, offspring.algebra, offspring.algebra.scope
        self._names = [self._scope.symbol("q", type_) for type_ in offspring.types]
        self._q = [self._algebra.term(symbol) for symbol in self._names]
        self._events = [{brood: sympy.Dummy() for brood in rates} for rates in offspring.rates]
        self._rates = {self._events[i][b]: rate for i, rates in enumerate(offspring.rates) for b, rate in rates.items()}
        self._formulas: dict[int, Expr] = {}
        self._roots: list[int] = []  # the pivots whose formula is a probability only while it is below 1
        self._terms: dict[Expr, Expr] = {}
        self._order: dict[Expr, Expr] = {}  # probabilities and terms together, each after those that it uses

        shape = offspring.process()
        self._spreading = shape.ancestors(shape.is_new) | ~shape.is_new.any()
        self._certain: dict[Term, Term] = {}
        self._multiplying = 0  # the groups that can keep an infection going by themselves
        self._links = shape.births > 0
        for group in classes(self._links):
            self._multiplying += bool((shape.offspring[np.isin(shape.parents, group)][:, group].sum(axis=1) > 1).any())
            self._solve(group.tolist())

    def _solve(self, group: list[int]) -> None:
        if not self._spreading[group[0]]:
            for i in group:
                self._settle(i, ONE)
            return
        best = self._reduce(group, min(group, key=lambda i: self._cost(group, i)))
        if len(best.coefficients) == 1:
            self._settle(best.pivot, ONE)
        else:
            if best.divided:
                self._roots.append(best.pivot)
            self._settle(best.pivot, self._root(best))
        for i, solution in best.others.items():
            self._settle(i, self._algebra.formula(solution.xreplace(self._certain).xreplace(self._rates)))

    def _cost(self, group: list[int], pivot: int) -> tuple[bool, int, int, int]:
        """The best pivot is one that cannot be solved for, then one on every loop, then a simple one that infects."""
        rest = [i for i in group if i != pivot]
        loops = len(rest) - len(classes(self._links[np.ix_(rest, rest)])) if rest else 0
        broods = self._events[pivot]
        return not any(brood[pivot] > 1 for brood in broods), loops, -max(map(sum, broods), default=0), len(broods)

    def _settle(self, i: int, formula: Expr) -> None:
        self._formulas[i] = self._order[self._names[i]] = formula
        if formula is ONE:
            self._certain[self._q[i]] = sympy.S.One

    def _balance(self, i: int) -> Term:
        """Zero at a fixed point: the type's generating function less its argument, times its total rate."""
        terms = (
            rate * (sympy.Mul(*(q**n for q, n in zip(self._q, brood, strict=True) if n)) - self._q[i])
            for brood, rate in self._events[i].items()
        )
        return sympy.Add(*terms).xreplace(self._certain)

    def _follows(self, i: int) -> Term:
        """A type's probability in terms of the others', if it never has two of its own kind."""
        ending = waiting = sympy.S.Zero
        for brood, rate in self._events[i].items():
            rest = sympy.Mul(*(q**n for j, (q, n) in enumerate(zip(self._q, brood, strict=True)) if n and j != i))
            if brood[i] > 1:
                raise NoClosedForm
            ending += 0 if brood[i] else rate * rest
            waiting += rate * (1 - rest) if brood[i] else rate
        return (ending / waiting).xreplace(self._certain)

    def _reduce(self, group: list[int], pivot: int) -> _Reduced:
        pending = {i: self._follows(i) for i in group if i != pivot}
        others: dict[int, Term] = {}
        while pending:
            unknown = {self._q[i] for i in pending}
            i = min(pending, key=lambda i: len(pending[i].free_symbols & unknown))
            if pending[i].free_symbols & unknown:  # a loop that avoids the pivot, such as relapse
                return self._reduce_loop(pivot, others, pending)
            others[i] = pending.pop(i)
        return self._polynomial(pivot, others)

    def _reduce_loop(self, pivot: int, others: dict[int, Term], pending: dict[int, Term]) -> _Reduced:
        """Gaussian elimination among types that lead to each other, each of which must enter linearly."""
        solved: dict[int, Term] = {}
        for i in list(pending):
            above, below = sympy.fraction(sympy.together(pending.pop(i)))
            equation = sympy.Poly(above - below * self._q[i], self._q[i])
            if equation.degree() != 1:
                raise NoClosedForm
            solved[i] = -equation.nth(0) / equation.nth(1)
            pending = {j: solution.xreplace({self._q[i]: solved[i]}) for j, solution in pending.items()}
        return self._polynomial(pivot, others | dict(reversed(solved.items())))

    def _polynomial(self, pivot: int, others: dict[int, Term]) -> _Reduced:
        balance, q = self._balance(pivot), self._q[pivot]
        if balance == 0:
            raise NoClosedForm
        symbols = balance.free_symbols.union(*(solution.free_symbols for solution in others.values()))
        field, *_ = sympy.field([q, *sorted(symbols - {q}, key=sympy.default_sort_key)], sympy.ZZ)
        for i, solution in reversed(others.items()):
            balance = balance.xreplace({self._q[i]: solution})
        polynomial, x = field.from_expr(balance).numer, field.ring.gens[0]
        if len(polynomial) > _MOST_TERMS:
            raise FormulaTooLong
        quotient, remainder = divmod(polynomial, x - 1)
        polynomial = polynomial if remainder else quotient
        if polynomial.degree(x) > 2:
            raise NoClosedForm
        coefficients = [polynomial.coeff_wrt(x, n).as_expr() for n in range(polynomial.degree(x) + 1)]
        return _Reduced(pivot, coefficients, others, not remainder)

    def _root(self, reduced: _Reduced) -> Expr:
        """The least root that is not negative."""
        coefficients = reduced.coefficients
        if len(coefficients) == 2:
            return self._algebra.formula(sympy.factor(-coefficients[0] / coefficients[1]).xreplace(self._rates))
        # With c > 0, the first root of a q^2 - b q + c is this one whatever the sign of a, and even where a is 0.
        halves = dict.fromkeys(coefficients[0].free_symbols, sympy.S.Half)
        sign = -1 if coefficients[0].xreplace(halves) < 0 else 1
        parts = [self._algebra.tidy(sign * (-1) ** n * coefficients[n]) for n in (2, 1, 0)]
        rates = self._rates
        if max(length(part.xreplace(rates)) for part in parts) > _LONGEST_INLINE:
            used = set().union(*(part.free_symbols for part in parts))
            rates = {event: self._lettered(rate) for event, rate in rates.items() if event in used}
        a, b, c = symbols = [self._scope.symbol(letter, self._offspring.types[reduced.pivot]) for letter in "abc"]
        for symbol, part in zip(symbols, parts, strict=True):
            write = self._algebra.formula if rates is self._rates else self._algebra.tree
            self._terms[symbol] = self._order[symbol] = write(part.xreplace(rates))
        return 2 * c / (b + call("sqrt", b**2 - 4 * a * c))

    def _lettered(self, rate: Term) -> Term:
        if length(rate) < 2:
            return rate
        formula = self._algebra.formula(rate)
        known = next((symbol for symbol, other in self._terms.items() if other is formula), None)
        symbol = known or self._scope.symbol("r", str(len(self._terms) + 1))
        self._terms[symbol] = self._order[symbol] = formula
        return self._algebra.term(symbol)

    def formulas(self, numeric: Branching, seeds: Floats | None, r0: Equation | None) -> ExtinctionFormulas:
        """The probabilities, confirmed. One cycle has the condition R0 > 1; each of several is capped at 1."""
        scope = self._scope
        condition = name(r0.name) > 1 if r0 and len(self._roots) == self._multiplying == 1 else None
        self._confirm_where_supercritical(numeric)
        order, shorter = dict(self._order), {}
        for i in self._roots:
            root, symbol = self._formulas[i], self._names[i]
            order[symbol] = call("min", 1, root) if condition is None else call("if", condition, root, 1)
            if r0 and condition and r0.forms and self._is_inverse(root, r0.forms[0]):
                shorter[i] = (call("if", condition, 1 / name(r0.name), 1),)
        defined = {symbol: scope.define(symbol, formula) for symbol, formula in order.items()}
        by_type = {}
        for i in self._formulas:
            forms, expected = (*shorter.get(i, ()), order[self._names[i]]), float(1 - numeric.survival[i])
            scope.confirm(forms, [expected] * len(forms), noise=1e-12)
            by_type[self._offspring.types[i]] = Equation(self._names[i].value, forms, expected)
        initial = None
        if seeds is not None and seeds.any():
            product = reduce(mul, (q**n for q, n in zip(self._names, seeds.tolist(), strict=True) if n), ONE)
            initial = Equation(scope.symbol("P", "0").value, (product,), numeric.extinction(seeds))
            scope.confirm([product], [numeric.extinction(seeds)], noise=1e-12 * seeds.sum())
        return ExtinctionFormulas(FrozenMap(by_type), initial, tuple(defined[s] for s in self._terms), condition)

    def _is_inverse(self, root: Expr, r0: Expr) -> bool:
        close = abs(self._scope.value(root * r0) - 1) < 1e-9 if set(names_in(root)) <= set(names_in(r0)) else False
        return close and bool(sympy.cancel(self._algebra.term(root * r0)) == 1)

    def _confirm_where_supercritical(self, numeric: Branching) -> None:
        """Where extinction is certain, any root would pass. So check them also at values where it is not."""
        if (numeric.survival[self._roots] > 0).all():
            return
        generator = np.random.default_rng(0)
        for _ in range(_PROBES):
            values = {n: (v or 0.1) * float(np.exp(generator.uniform(-4, 4))) for n, v in self._scope.values.items()}
            process = self._offspring.process(values)
            if ((process.rates > 0) & np.isfinite(process.rates)).all() and process.survival[self._roots].min() > 1e-3:
                for symbol, formula in self._order.items():
                    (values[symbol.value],) = evaluate([formula], values)
                self._scope.confirm(self._names, 1 - process.survival, values, noise=1e-5)
                return
