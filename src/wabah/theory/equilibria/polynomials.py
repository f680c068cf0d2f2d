"""Polynomials with rational coefficients, whose arithmetic draws on a budget.

A count of operations, which a computer algebra system cannot offer, gives the same answer on every machine.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

_BITS = 16  # of a monomial for each variable's exponent, so that monomials multiply by adding
_FIELD = (1 << _BITS) - 1
_ROOT_BITS = 240


class Intractable(Exception):
    """The algebra cannot go on: the budget is spent, or a rate is no ratio of polynomials."""


class OperationBudget:
    """The operations on small fractions that are left."""

    def __init__(self, operations: float) -> None:
        self.left = operations

    def spend(self, operations: float) -> None:
        self.left -= operations
        if self.left < 0:
            raise Intractable


def exponents(monomial: int) -> Iterator[tuple[int, int]]:
    """Each variable of a monomial with its exponent."""
    while monomial:
        variable = (monomial.bit_length() - 1) // _BITS
        power = monomial >> _BITS * variable
        yield variable, power
        monomial -= power << _BITS * variable


class Polynomial:
    """Monomials to coefficients, none of them zero. Variables are numbered."""

    def __init__(self, terms: Mapping[int, Fraction], budget: OperationBudget) -> None:
        self.terms = {monomial: c for monomial, c in terms.items() if c}
        self.budget = budget

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __len__(self) -> int:
        return len(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def term(self, coefficient: Fraction | int, variable: int = 0, power: int = 0) -> "Polynomial":
        """A single term on the same budget."""
        return Polynomial({power << _BITS * variable: Fraction(coefficient)}, self.budget)

    @cached_property
    def degrees(self) -> dict[int, int]:
        """The highest exponent of each variable that occurs."""
        return dict(sorted(pair for monomial in self.terms for pair in exponents(monomial)))

    @cached_property
    def is_linear(self) -> bool:
        """Whether no term is a product of variables."""
        return all(sum(power for _, power in exponents(monomial)) <= 1 for monomial in self.terms)

    @cached_property
    def _cost(self) -> float:
        bits = max((c.numerator.bit_length() + c.denominator.bit_length() for c in self.terms.values()), default=0)
        return 1 + math.pow(bits / 600, 1.6)

    @cached_property
    def signs(self) -> set[bool]:
        """Which coefficients it has: True for positive, False for negative."""
        return {c > 0 for c in self.terms.values()}

    def __add__(self, other: "Polynomial") -> "Polynomial":
        self.budget.spend(2 + 0.2 * len(self) + len(other) * other._cost)
        terms = dict(self.terms)
        for monomial, c in other.terms.items():
            terms[monomial] = terms[monomial] + c if monomial in terms else c
        return Polynomial(terms, self.budget)

    def __neg__(self) -> "Polynomial":
        return Polynomial({monomial: -c for monomial, c in self.terms.items()}, self.budget)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        self.budget.spend(2 + len(self) * len(other) * (self._cost + other._cost))
        terms: dict[int, Fraction] = {}
        for first, a in self.terms.items():
            for second, b in other.terms.items():
                monomial = first + second
                terms[monomial] = terms[monomial] + a * b if monomial in terms else a * b
        return Polynomial(terms, self.budget)

    def __pow__(self, power: int) -> "Polynomial":
        if power * max(self.degrees.values(), default=0) > 256:
            raise Intractable
        return math.prod([self] * power, start=self.term(1))

    def scaled(self) -> "Polynomial":
        """A positive multiple whose leading coefficient is 1 or -1."""
        lead = abs(self.terms[max(self.terms)]) if self else Fraction(1)
        return self if lead == 1 else self * self.term(1 / lead)

    def monic(self) -> "Polynomial":
        """The multiple whose leading coefficient is 1."""
        return (-self if self and self.terms[max(self.terms)] < 0 else self).scaled()

    def coefficients(self, variable: int) -> list["Polynomial"]:
        """Those of the powers of one variable, the lowest first."""
        self.budget.spend(0.2 * len(self))
        parts: list[dict[int, Fraction]] = [{} for _ in range(self.degrees.get(variable, 0) + 1)]
        for monomial, c in self.terms.items():
            power = monomial >> _BITS * variable & _FIELD
            parts[power][monomial - (power << _BITS * variable)] = c
        return [Polynomial(part, self.budget) for part in parts]

    def substituted(self, variable: int, top: "Polynomial", bottom: "Polynomial") -> "Polynomial":
        """With ``top / bottom`` for a variable, times the power of ``bottom`` that clears the fraction."""
        if variable not in self.degrees:
            return self
        *lower, result = self.coefficients(variable)
        scale = self.term(1)
        for coefficient in reversed(lower):
            scale = scale * bottom
            result = result * top + coefficient * scale
        return result

    def divided(self, divisor: "Polynomial") -> tuple["Polynomial", "Polynomial"]:
        """The quotient, and what is left once the leading term no longer divides."""
        lead, quotient, rest = max(divisor.terms), {}, self
        needed = list(exponents(lead))
        while rest:
            top = max(rest.terms)
            if any(top >> _BITS * variable & _FIELD < power for variable, power in needed):
                break
            quotient[top - lead] = c = rest.terms[top] / divisor.terms[lead]
            rest = rest + divisor * Polynomial({top - lead: -c}, self.budget)
        return Polynomial(quotient, self.budget), rest

    def over(self, factor: "Polynomial") -> "Polynomial | None":
        """The quotient, if ``factor`` is one and is not constant."""
        self.budget.spend(0.2)
        if not factor.degrees or any(self.degrees.get(v, 0) < power for v, power in factor.degrees.items()):
            return None
        quotient, rest = self.divided(factor)
        return None if rest else quotient

    def at(self, values: Mapping[int, Fraction]) -> Fraction:
        """Its value at a point."""
        self.budget.spend(len(self) * self._cost)
        terms = (math.prod((values[v] ** n for v, n in exponents(m)), start=c) for m, c in self.terms.items())
        return sum(terms, Fraction(0))


def common_factor(a: Polynomial, b: Polynomial) -> Polynomial:
    """The greatest common divisor of two polynomials in the same single variable."""
    while b:
        a, b = b, a.divided(b)[1].monic()
    return a


def _slope(polynomial: Polynomial, variable: int) -> Polynomial:
    unit = 1 << _BITS * variable
    return Polynomial({m - unit: c * (m // unit) for m, c in polynomial.terms.items() if m}, polynomial.budget)


def non_negative_roots(polynomial: Polynomial) -> list[Fraction]:
    """Every root from zero up of a polynomial in one variable, isolated by Sturm's theorem, to seventy digits."""
    if not polynomial.degrees:
        return []
    (variable,) = polynomial.degrees
    simple = polynomial.divided(common_factor(polynomial, _slope(polynomial, variable)))[0].monic()
    if 0 not in simple.terms:
        return [Fraction(0), *non_negative_roots(simple.divided(simple.term(1, variable, 1))[0])]
    chain = [simple, _slope(simple, variable)]
    while rest := chain[-2].divided(chain[-1])[1]:
        chain.append(-rest.scaled())

    def changes(x: Fraction) -> int:
        values = (link.at({variable: x}) for link in chain)
        return sum(a != b for a, b in pairwise(value > 0 for value in values if value))

    def between(low: Fraction, high: Fraction) -> Fraction:
        doublings = math.floor(high / low).bit_length()
        return low * 2 ** (doublings // 2) if doublings > 3 else (low + high) / 2

    largest = max(map(abs, simple.terms.values()))  # for Cauchy's bounds
    low = Fraction(1, 2 ** math.ceil(1 + largest / abs(simple.terms[0])).bit_length())
    pending, roots = [(low, Fraction(2 ** math.ceil(1 + largest).bit_length()))], []
    while pending:
        low, high = pending.pop()
        count = changes(low) - changes(high)  # above low, up to and with high
        if count > 1:
            pending += [(middle := between(low, high), high), (low, middle)]
        elif count:
            sign = simple.at({variable: high})
            while sign and (high - low) * 2**_ROOT_BITS > high:
                value = simple.at({variable: (middle := between(low, high))})
                if value * sign >= 0:
                    high, sign = middle, value
                else:
                    low = middle
            roots.append(high)
    return roots
