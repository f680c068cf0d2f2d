"""Which brackets of a right-hand side hold several flows, and which only scale one.

``(gamma + mu) * I`` and ``r * B * (1 - B / K)`` are two flows each. ``(1 - u) * beta * S * I`` is one: multiplied out,
it would have a second flow that runs backwards, with the same ODE and another chance of extinction.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction

from wabah.model.equations.terms import Monomial, Summand, TermAlgebra, alone
from wabah.model.expression import Expr, name

Entry = tuple[str, Summand]  # a signed term in a compartment's equation

_WIDE = 20  # terms of a sum, such as a force of infection over places, that is opened only if it has to be


def remainder_of(algebra: TermAlgebra, bracket: Expr) -> frozenset[str]:
    """The compartments that ``N - S - I`` takes from its total: it is the one that a paper leaves out. Else none."""
    terms = [Summand(c, factors) for factors, c in algebra.expand([alone(bracket)])]
    counts = [term for term in terms if algebra.state_part(term)]
    names = frozenset(used for term in counts for used in algebra.uses(term))
    is_plain = set(counts) == {-alone(name(compartment)) for compartment in names}
    return names if is_plain and len(counts) < len(terms) else frozenset()


class Splitter:
    """``overdrawn`` are the remainders that the flows are known to take below zero."""

    def __init__(self, algebra: TermAlgebra, overdrawn: Collection[Expr]) -> None:
        self._algebra, self._overdrawn = algebra, overdrawn
        self._alike: dict[Monomial, list[Entry]] = {}
        self._whole: set[Summand] = set()  # the terms whose exact opposite is written too
        self.remainders: dict[Expr, frozenset[str]] = {}  # those that were left whole on trust

    def split(self, equations: Mapping[str, Expr]) -> list[Entry]:
        """The terms that are flows. Sums are opened first, then differences of constants: they may hold partners."""
        entries = [(key, term) for key, side in equations.items() for term in self._algebra.terms(side)]
        self._whole = {term for _, term in entries} & {-term for _, term in entries}
        while True:
            entries = [(key, part) for key, term in entries for part in self._without_sums(key, term)]
            self._alike = defaultdict(list)
            for entry in entries:
                self._alike[self._algebra.state_part(entry[1])].append(entry)
            for of_state in (False, True):
                opened = [
                    (key, part) for key, term in entries for part in self._without_difference(key, term, of_state)
                ]
                if opened != entries:
                    break
            else:
                return entries
            entries = opened

    def _brackets(self, term: Summand) -> list[tuple[Expr, tuple[Summand, ...]]]:
        algebra = self._algebra
        inner = [
            (f, algebra.brackets[f]) for f, n in algebra.in_order(term.factors) if n == 1 and f in algebra.brackets
        ]
        return [(factor, parts) for factor, parts in inner if not self._is_seasonal(parts)]

    def _is_seasonal(self, parts: tuple[Summand, ...]) -> bool:
        """As ``1 + a * cos(t)`` is, and ``beta + a * cos(t) - gamma`` is not."""
        steady = [part for part in parts if not self._algebra.wavers(part)]
        is_one_flow = (
            all(part.coefficient > 0 for part in steady) and len(set(map(self._algebra.state_part, parts))) == 1
        )
        return len(steady) < len(parts) and is_one_flow

    def _opened(self, term: Summand, bracket: Expr) -> list[Summand]:
        self._algebra.spend(len(self._algebra.brackets[bracket]), len(term.factors))
        return [term / alone(bracket) * part for part in self._algebra.brackets[bracket]]

    def _without_sums(self, compartment: str, term: Summand) -> list[Summand]:
        if term in self._whole and any(len(parts) > _WIDE for _, parts in self._brackets(term)):
            return [term]
        self._algebra.afford(math.prod(len(self._algebra.brackets[each]) for each in self._sums(compartment, term)))
        found, stack = [], [term]
        while stack:
            term = stack.pop()
            if (bracket := next(self._sums(compartment, term), None)) is None:
                found.append(term)
            else:
                stack += reversed(self._opened(term, bracket))
        return found

    def _sums(self, compartment: str, term: Summand) -> Iterator[Expr]:
        sums = (f for f, parts in self._brackets(term) if all(part.coefficient > 0 for part in parts))
        return (each for each in sums if not self._is_birth(compartment, term, each))

    def _is_birth(self, compartment: str, term: Summand, bracket: Expr) -> bool:
        """The gain ``mu * (S + I + R)`` of S is births, and not the dead of I and R who come back."""
        algebra = self._algebra
        members = algebra.uses(alone(bracket))
        is_total = compartment in members and all(
            algebra.uses(alone(f)) == members for f, _ in algebra.state_part(term)
        )
        return term.coefficient > 0 and is_total and all(len(algebra.uses(p)) < 2 for p in algebra.brackets[bracket])

    def _partners(self, compartment: str, term: Summand) -> list[Summand]:
        """The terms of the other sign, in the other equations, that depend on the state in the same way."""
        alike = self._alike.get(self._algebra.state_part(term), ())
        return [other for key, other in alike if key != compartment and other.coefficient * term.coefficient < 0]

    def _is_paired(self, compartment: str, term: Summand) -> bool:
        parts = self._without_sums(compartment, term)
        return any(part.factors <= other.factors for part in parts for other in self._partners(compartment, part))

    def _without_difference(self, compartment: str, term: Summand, of_state: bool) -> list[Summand]:
        decide = self._of_state if of_state else self._of_constants
        for bracket, parts in self._brackets(term):
            is_due = (
                any(part.coefficient < 0 for part in parts) and bool(self._algebra.uses(alone(bracket))) == of_state
            )
            if is_due and (found := decide(compartment, term, bracket)) is not None:
                return found
        return [term]

    def _of_constants(self, compartment: str, term: Summand, bracket: Expr) -> list[Summand] | None:
        """``1 - p`` is a share. ``(b - d) * N`` is births and deaths, unless it goes to another equation whole."""
        algebra = self._algebra
        is_growth = term / alone(bracket) == alone(name(compartment))  # at the rate 1 - d, in rescaled time
        if is_complement(algebra, bracket) and not is_growth:
            return None
        for other in self._partners(compartment, term):
            if (bracket, 1) in other.factors or not algebra.constant_part([term, other]):
                return None
        return self._opened(term, bracket)

    def _of_state(self, compartment: str, term: Summand, bracket: Expr) -> list[Summand] | None:
        algebra, opened, rest = self._algebra, self._opened(term, bracket), term / alone(bracket)
        losses = [part for part in opened if part.coefficient < 0]
        sound = all(algebra.draws_on(part, compartment) or self._is_paired(compartment, part) for part in losses)
        if self._partners(compartment, term):
            is_exchange = all(map(algebra.state_part, algebra.brackets[bracket])) and not algebra.state_part(rest)
            return opened if is_exchange else None
        paired = [part for part in opened if self._is_paired(compartment, part)]
        unpaired = [part / rest for part in opened if part not in paired]
        if self._has_one_sign(unpaired):  # as a death rate mu - r * (1 - N / K) has
            return [*paired, rest * algebra.product(unpaired)] if paired else None
        counted = remainder_of(algebra, bracket)
        if counted and bracket not in self._overdrawn and (algebra.state_part(rest) or not sound):
            self.remainders[bracket] = counted
            return None
        if sound or paired:
            return opened
        return [rest * algebra.positive_part(bracket, 1), -rest * algebra.positive_part(bracket, -1)]

    def _has_one_sign(self, terms: Iterable[Summand]) -> bool:
        """Whether a sum depends on the state, and has the same sign in every state."""
        sizes: dict[Monomial, float] = defaultdict(float)
        for factors, coefficient in self._algebra.expand(terms):
            state = self._algebra.state_part(term := Summand(coefficient, factors))
            sizes[state] += self._algebra.value(term / Summand(Fraction(1), state))
        one_sign = all(size > 0 for size in sizes.values()) or all(size < 0 for size in sizes.values())
        return one_sign and any(sizes)


def is_complement(algebra: TermAlgebra, factor: Expr) -> bool:
    """Whether a factor is what constant shares leave of a whole, as ``1 - p - q`` is."""
    parts = algebra.brackets.get(factor, ())
    gains = [part for part in parts if part.coefficient > 0]
    return len(parts) > len(gains) == 1 and not gains[0].factors and not algebra.uses(alone(factor))
