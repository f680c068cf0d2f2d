"""Expressions as sums of canonical products, so that one term is recognised however it is written."""

import math
import operator
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate
from wabah.model.expression import ONE, TIME, ZERO, Expr, name, names_in, number, walk
from wabah.model.limits import MAX_TERMS
from wabah.model.problems import Mistake
from wabah.model.structure import Structure

Monomial = frozenset[tuple[Expr, int]]  # factors with their powers
Polynomial = frozenset[tuple[Monomial, Fraction]]

_HIGHEST_POWER = 4  # that is multiplied out
_SHORT = 10  # factors of a product that counts as one term; each further one counts as another
_SIGNED = ("sin", "cos", "log")


@dataclass(frozen=True)
class Summand:
    """A number times factors, none of which is negative at the model's values: the number has the sign."""

    coefficient: Fraction
    factors: Monomial = frozenset()

    def __mul__(self, other: "Summand") -> "Summand":
        powers = dict(self.factors)
        for factor, power in other.factors:
            powers[factor] = powers.get(factor, 0) + power
        return Summand(self.coefficient * other.coefficient, frozenset(each for each in powers.items() if each[1]))

    def __pow__(self, power: int) -> "Summand":
        return Summand(self.coefficient**power, frozenset((f, n * power) for f, n in self.factors if power))

    def __truediv__(self, other: "Summand") -> "Summand":
        return self * other**-1

    def __neg__(self) -> "Summand":
        return Summand(-self.coefficient, self.factors)

    def __abs__(self) -> "Summand":
        return Summand(abs(self.coefficient), self.factors)


UNIT = Summand(Fraction(1))


def alone(factor: Expr) -> Summand:
    return Summand(Fraction(1), frozenset({(factor, 1)}))


class TermAlgebra:
    """The terms of a model's expressions. Derived values are written out, and of the parameters those ``opened``.

    A factor is a name, a function's value, or a bracket: a sum inside a product, whose own terms ``brackets`` holds.
    Equal factors are one object, the expression that was met first.
    """

    def __init__(self, model: Structure, opened: Collection[str] = ()) -> None:
        self.model = model
        self.brackets: dict[Expr, tuple[Summand, ...]] = {}
        self._written = {*model.derived, *opened}
        self._sums: dict[Expr, tuple[Summand, ...]] = {}
        self._factors: dict[object, tuple[Expr, Fraction]] = {}
        self._expansions: dict[Expr, Polynomial] = {}
        self._values: dict[Expr, float] = {}  # in the order in which the factors were met
        self._ranks: dict[Expr, int] = {}
        self._uses: dict[Expr, frozenset[str]] = {}
        self._wavering: set[Expr] = set()
        self._work = 0
        # Just inside the initial state, where no factor is zero only because a compartment is empty.
        nudge = 1e-9 * (max(model.initial_state.values()) or 1)
        inside = {key: count or nudge for key, count in model.initial_state.items()}
        self._start = {**model.parameter_values, **inside, TIME: 0.0}

    def terms(self, expression: Expr) -> tuple[Summand, ...]:
        """The summands as they are written. None are merged, so that a gain never hides a loss."""
        stack = [expression]
        while stack:
            node = stack[-1]
            is_written = node.op == "name" and node.value in self._written
            parts = [self._definition(node.value)] if is_written else _operands(node)
            if node in self._sums:
                stack.pop()
            elif waiting := [part for part in parts if part not in self._sums]:
                stack += reversed(waiting)
            else:
                self._sums[node] = self._sums[parts[0]] if is_written else self._read(node)
        return self._sums[expression]

    def _definition(self, key: str) -> Expr:
        return (self.model.derived.get(key) or self.model.parameters[key]).value

    def _read(self, node: Expr) -> tuple[Summand, ...]:
        if node.op == "number":
            return (Summand(Fraction(repr(node.value))),) if node.value else ()
        if node.op in ("+", "-", "neg"):
            signed = [(sign, self._sums[part]) for sign, part in _summands(node)]
            self.spend(sum(len(terms) for _, terms in signed))
            return tuple(term if sign > 0 else -term for sign, terms in signed for term in terms)
        if node.op in ("*", "/", "^") and (product := self._product(node)) is not None:
            return product
        factor = self._factor((node.op, node.value, *(self.expand(self._sums[arg]) for arg in node.args)), node)
        if node.op == "name" and self.value(factor) < 0:
            return (-self._factor(-node, -node),)
        return (factor,)

    def _product(self, node: Expr) -> tuple[Summand, ...] | None:
        left, right = (self.product(self._sums[arg], arg) for arg in node.args)
        if node.op == "*":
            result = left * right
        elif node.op == "/" and right.coefficient:
            result = left / right
        elif node.op == "^" and left.coefficient and not right.factors and right.coefficient in range(-9, 10):
            result = left ** int(right.coefficient)
        else:
            return None
        if max(part.bit_length() for part in result.coefficient.as_integer_ratio()) > 1000:
            self.spend(_SHORT * sum(1 for _ in walk([node])))  # as a factor, it is gone through several times
            return None
        self.spend(max(len(result.factors) - _SHORT, 0))
        return (result,) if result.coefficient else ()

    def product(self, terms: Sequence[Summand], written: Expr | None = None) -> Summand:
        """A sum as one term: a bracket, turned so that it is not negative."""
        if len(terms) == 1:
            return terms[0]
        whole = self.expand(terms)
        if len(whole) < 2:
            return next((Summand(coefficient, factors) for factors, coefficient in whole), Summand(Fraction(0)))
        lead = min(whole, key=lambda each: self._order(each[0]))[1]
        key = frozenset((factors, coefficient / lead) for factors, coefficient in whole)
        if key not in self._factors:
            value = sum(map(self.value, terms))
            if not abs(value) > 1e-6 * sum(abs(self.value(term)) for term in terms):
                value = sum(self.value(term) for term in terms if not self.state_part(term))
            wavers = any(map(self.wavers, terms))
            sign = -1 if (sum(self.value(t) for t in terms if not self.wavers(t)) if wavers else value) < 0 else 1
            terms = tuple(term if sign > 0 else -term for term in terms)
            shown = written if written is not None and sign > 0 else self.formula(terms)
            self._factors[key] = shown, lead * sign
            self.brackets[shown] = terms
            self._expansions[shown] = self.expand(terms)
            uses = frozenset(used for term in terms for used in self.uses(term))
            self._register(shown, sum(map(self.value, terms)), uses, wavers)
        factor, scale = self._factors[key]
        return Summand(lead / scale) * alone(factor)

    def _factor(self, key: object, node: Expr) -> Summand:
        if key not in self._factors:
            self._factors[key] = node, Fraction(1)
            (plain,) = self.model.expand([node], self.model.set_by_events)
            uses = frozenset(names_in(plain)).intersection(self.model.compartments)
            self._register(node, evaluate([plain], self._start)[0], uses, _can_change_sign(plain))
        return alone(self._factors[key][0])

    def _register(self, factor: Expr, value: float, uses: frozenset[str], wavers: bool) -> None:
        self._values[factor], self._uses[factor] = value, uses
        self._ranks.setdefault(factor, len(self._ranks))
        if wavers and factor not in self.brackets:
            self._wavering.add(factor)

    def positive_part(self, bracket: Expr, sign: int) -> Summand:
        """``max(sign * bracket, 0)``"""
        node = Expr("max", (self.formula(Summand(Fraction(sign)) * term for term in self.brackets[bracket]), ZERO))
        return self._factor(node, node)

    def spend(self, terms: int, factors: int = 0) -> None:
        self._work += terms * (1 + max(factors - _SHORT, 0))
        self.afford(0)

    def afford(self, terms: int) -> None:
        """Refuse before the work, where its size is known."""
        if self._work + terms > MAX_TERMS:
            raise Mistake(Message("equations.too_many_terms", limit=MAX_TERMS), Message("equations.write_them"))

    def expand(self, terms: Iterable[Summand]) -> Polynomial:
        """With all brackets multiplied out and like terms gathered. Equal sums give equal results."""
        found: dict[Monomial, Fraction] = defaultdict(Fraction)
        for term in terms:
            inner = [each for each in term.factors if each[0] in self.brackets and 0 < each[1] <= _HIGHEST_POWER]
            parts = [Summand(term.coefficient, term.factors.difference(inner))]
            for bracket in (factor for factor, power in inner for _ in range(power)):
                self.spend(len(parts) * len(self._expansions[bracket]), len(term.factors))
                parts = [part * Summand(c, factors) for part in parts for factors, c in self._expansions[bracket]]
            for part in parts:
                found[part.factors] += part.coefficient
        return frozenset(each for each in found.items() if each[1])

    def constant_part(self, terms: Iterable[Summand]) -> Polynomial:
        """The expansion of terms that depend alike on the state, without that common part."""
        return self.expand(Summand(term.coefficient, term.factors - self.state_part(term)) for term in terms)

    def value(self, term: Summand) -> float:
        """At the start."""
        try:
            return float(term.coefficient) * math.prod(self._values[f] ** n for f, n in self.in_order(term.factors))
        except (ZeroDivisionError, OverflowError):
            return math.nan

    def uses(self, term: Summand) -> frozenset[str]:
        """The compartments that a term depends on."""
        return frozenset(used for factor, _ in term.factors for used in self._uses[factor])

    def state_part(self, term: Summand) -> Monomial:
        return frozenset(each for each in term.factors if self._uses[each[0]])

    def wavers(self, term: Summand) -> bool:
        """Whether a factor such as ``cos(t)`` takes both signs, so that the term is no flow by itself."""
        return any(factor in self._wavering for factor, _ in term.factors)

    def draws_on(self, term: Summand, compartment: str) -> bool:
        """Whether a term can be a loss that ends as the compartment empties."""
        return any(
            power > 0 and (factor is name(compartment) or (factor.args and compartment in self._uses[factor]))
            for factor, power in term.factors
            if factor not in self.brackets
        )

    def in_order(self, factors: Monomial) -> list[tuple[Expr, int]]:
        """Constants before compartments, and otherwise as they were met."""
        return sorted(factors, key=lambda each: (bool(self._uses[each[0]]), self._ranks[each[0]]))

    def _order(self, factors: Monomial) -> list[tuple[int, int]]:
        return sorted((self._ranks[factor], power) for factor, power in factors)

    def formula(self, terms: Iterable[Summand]) -> Expr:
        """A sum as an expression, with its gains first."""
        result = ZERO
        for term in sorted(terms, key=lambda term: term.coefficient < 0):
            shown = self._shown(abs(term))
            result = result - shown if term.coefficient < 0 else result + shown
        return result

    def factored(self, terms: Sequence[Summand]) -> Expr:
        """A sum with its common factors taken out, as in ``(gamma + mu) * I``."""
        common = Summand(Fraction(1), frozenset.intersection(*(term.factors for term in terms)))
        if len(terms) == 1 or not common.factors:
            return self.formula(terms)
        return self._shown(common, self.formula(term / common for term in terms))

    def _shown(self, term: Summand, bracket: Expr = ONE) -> Expr:
        top, bottom = term.coefficient.as_integer_ratio()
        if abs(term.coefficient) > sys.float_info.max:
            raise Mistake(Message("model.huge_number", text="..."))
        is_decimal = max(top, bottom) > sys.float_info.max or (10**30 % bottom == 0 and (top != 1 or bottom < 100))
        powers = self.in_order(term.factors)
        constants = [f ** float(n) for f, n in powers if n > 0 and not self._uses[f]]
        counts = [f ** float(n) for f, n in powers if n > 0 and self._uses[f]]
        above = [number(float(term.coefficient) if is_decimal else top), *constants, bracket, *counts]
        below = [number(1 if is_decimal else bottom), *(f ** float(-n) for f, n in powers if n < 0)]
        return reduce(operator.truediv, below, reduce(operator.mul, above))


def _summands(node: Expr) -> list[tuple[int, Expr]]:
    """Of a chain of sums at once, since its partial sums would take a time that grows with the square."""
    found = []
    while node.op in ("+", "-"):
        found.append((1 if node.op == "+" else -1, node.args[1]))
        node = node.args[0]
    return [(-1, node.args[0]) if node.op == "neg" else (1, node), *reversed(found)]


def _operands(node: Expr) -> Sequence[Expr]:
    return [part for _, part in _summands(node)] if node.op in ("+", "-") else node.args


def _can_change_sign(plain: Expr) -> bool:
    return plain.op in _SIGNED or any(node.op == "table" and min(node.value.values) < 0 for node in walk([plain]))
