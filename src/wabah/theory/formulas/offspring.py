"""The branching process in symbols: its offspring generating functions and its mean matrix."""

from collections.abc import Mapping
from functools import reduce
from itertools import chain
from operator import mul

import numpy as np
import sympy

from wabah.model.arithmetic import evaluate
from wabah.model.expression import ONE, Expr, total
from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.branching import Branching
from wabah.theory.formulas.algebra import Term
from wabah.theory.formulas.linearisation import Slopes, shown
from wabah.theory.formulas.results import Matrix

Brood = tuple[int, ...]  # the count of each type that takes a parent's place


class Offspring:
    """For each type, the rate at which one individual is replaced by each brood."""

    def __init__(self, slopes: Slopes) -> None:
        self.algebra, self.types = slopes.algebra, slopes.types
        self.rates: list[dict[Brood, Term]] = [{} for _ in self.types]
        self.infecting: set[tuple[int, Brood]] = set()
        for (transition, parent), term in slopes.terms.items():
            brood = tuple(int(n) + (i == parent) for i, n in enumerate(slopes.changes[:, transition]))
            self.rates[parent][brood] = self.rates[parent].get(brood, 0) + term
            if slopes.is_new[transition]:
                self.infecting.add((parent, brood))
        self.rates = [
            {brood: self.algebra.tidy(rates[brood]) for brood in sorted(rates, key=sum, reverse=True)}
            for rates in self.rates
        ]
        self.arguments = [self.algebra.scope.symbol("s", name) for name in self.types]

    def process(self, values: Mapping[str, float] | None = None) -> Branching:
        """The numeric process with these events, at some values of the names or else with every rate at 1."""
        events = [(parent, brood) for parent, rates in enumerate(self.rates) for brood in rates]
        formulas = (self.algebra.tree(self.rates[parent][brood]) for parent, brood in events)
        rates = np.ones(len(events)) if values is None else np.array(evaluate(formulas, values))
        parents = np.array([parent for parent, _ in events], dtype=np.intp)
        broods = np.array([brood for _, brood in events], dtype=float).reshape(len(events), len(self.types))
        is_new = np.array([event in self.infecting for event in events], dtype=bool)
        return Branching(self.types, ("",) * len(events), parents, rates, broods, is_new, is_new)

    def generating_functions(self, numeric: Branching) -> list[Expr]:
        """Each type's function, confirmed at a point. A type to which nothing happens stays itself."""
        functions = []
        for rates, own in zip(self.rates, self.arguments, strict=True):
            formulas = [self.algebra.formula(rate) for rate in rates.values()]
            products = [reduce(mul, (s**n for s, n in zip(self.arguments, b, strict=True) if n), ONE) for b in rates]
            weighted = total(map(mul, formulas, products))
            functions.append(weighted / total(formulas) if len(rates) > 1 else products[0] if rates else own)
        point = 0.2 + 0.7 * (np.sqrt(np.arange(len(self.types)) + 2.0) % 1)
        expected = _average(numeric, np.prod(point**numeric.offspring, axis=1)[:, None], point[:, None])
        values = {s.value: value for s, value in zip(self.arguments, point.tolist(), strict=True)}
        self.algebra.scope.confirm(functions, expected, values)
        return functions

    def mean_matrix(self, numeric: Branching) -> Matrix:
        """The mean offspring of each type (column) of one parent (row), confirmed."""
        count = len(self.types)
        means = [[sympy.Integer(i == j) for j in range(count)] for i in range(count)]
        for parent, rates in enumerate(self.rates):
            if rates:
                overall = sympy.Add(*rates.values())
                born = [sympy.Add(*(b[j] * rate for b, rate in rates.items() if b[j])) for j in range(count)]
                means[parent] = [rate / overall for rate in born]
        matrix = shown(self.algebra, means)
        self.algebra.scope.confirm(chain(*matrix), _average(numeric, numeric.offspring, np.eye(count)), noise=1e-14)
        return matrix


def _average(process: Branching, by_event: Floats, otherwise: Floats) -> Floats:
    """Each type's mean of some rows over its events; ``otherwise`` for a type that has none."""
    weights = (process.parents == np.arange(len(process.types))[:, None]) * process.rates
    overall = weights.sum(axis=1, keepdims=True)
    return np.asarray(np.where(overall > 0, weights @ by_event / np.where(overall > 0, overall, 1), otherwise))
