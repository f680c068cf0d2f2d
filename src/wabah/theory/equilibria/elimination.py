"""Every non-negative equilibrium, by exact elimination down to one polynomial in one variable.

Each step keeps the set of solutions or splits it into cases, so a search that ends has missed none.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

import numpy as np

from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.equilibria.core import Core, Point, same
from wabah.theory.equilibria.equations import equations_of
from wabah.theory.equilibria.polynomials import (
    Intractable,
    OperationBudget,
    Polynomial,
    common_factor,
    non_negative_roots,
)

OPERATIONS = 250_000  # about a second
NOTHING = Fraction(1, 10**45)  # what is left of an exact zero when a root has seventy digits
FAMILY_TRIALS = 40

Polynomials = tuple[Polynomial, ...]


def _distinct(polynomials: Iterable[Polynomial]) -> Polynomials:
    return tuple(dict.fromkeys(p.monic() for p in polynomials))


@dataclass(frozen=True)
class Case:
    """The states at which all of ``zero`` vanish and none of ``nonzero`` does."""

    zero: Polynomials
    nonzero: Polynomials
    factors: Polynomials  # worth trying as factors
    bounds: Polynomials = ()  # not negative, because they are solved compartments
    solved: tuple[tuple[int, Polynomial, Polynomial], ...] = ()  # a variable, as a ratio in those solved later

    def solving(self, equation: Polynomial, variable: int) -> "Case":
        """This case without a variable in which ``equation`` is linear, where its coefficient is not zero."""
        rest, bottom = equation.coefficients(variable)
        top, bounds = -rest, self.bounds
        if bottom.signs == {False}:
            top, bottom = rest, -bottom
        if bottom.signs == {True}:
            bounds = (*bounds, top)
        else:
            bounds = tuple(bound for bound in bounds if variable not in bound.degrees)

        def updated(polynomials: Iterable[Polynomial]) -> Polynomials:
            return tuple(p.substituted(variable, top, bottom) for p in polynomials)

        return Case(
            updated(p for p in self.zero if p is not equation),
            _distinct((*updated(self.nonzero), bottom)),
            _distinct(p for p in updated(self.factors) if p.degrees),
            tuple(p for p in updated(bounds) if False in p.signs),
            (*self.solved, (variable, top, bottom)),
        )

    def state(self, values: dict[int, Fraction]) -> Floats | None:
        """The state with the given values for the unsolved variables; None if the case excludes them."""
        if not all(p.at(values) for p in self.nonzero):
            return None
        for variable, top, bottom in reversed(self.solved):
            values[variable] = top.at(values) / bottom.at(values)
        if any(abs(value) > 1e300 for value in values.values()):
            return None
        return np.array([0.0 if abs(values[i]) < NOTHING else float(values[i]) for i in range(len(values))])


def _simplified(case: Case) -> Case | None:
    """Without factors that cannot vanish; None if the case is empty."""
    if not all(case.nonzero):
        return None
    zero = []
    for equation in (*case.zero, *(bound for bound in case.bounds if bound.signs == {False})):
        for factor in case.nonzero:
            while equation and (quotient := equation.over(factor)) is not None:
                equation = quotient
        if len(equation.signs) == 1 and 0 in equation.terms:
            return None
        if len(equation.signs) == 1:  # terms of one sign cancel only if each is zero
            zero += [Polynomial({monomial: Fraction(1)}, equation.budget) for monomial in equation.terms]
        elif equation:
            zero.append(equation)
    return replace(case, zero=_distinct(zero), nonzero=tuple(p for p in case.nonzero if p.degrees))


def _split(case: Case) -> list[Case] | None:
    """Simpler cases that together make up this one; None if there is no way on."""
    by_size = sorted(case.zero, key=len)
    for equation in by_size:
        if equation.is_linear and len(equation) <= 2:
            return [case.solving(equation, min(equation.degrees))]
    for equation in by_size:
        for factor in case.factors:
            if (quotient := equation.over(factor)) is not None and quotient.degrees:
                others = tuple(p for p in case.zero if p is not equation)
                return [
                    replace(case, zero=(*others, factor)),
                    replace(case, zero=(*others, quotient), nonzero=(*case.nonzero, factor)),
                ]
    linear = [p for p in by_size if p.is_linear]
    pivots = [(p, v) for p in linear or by_size for v, power in p.degrees.items() if power == 1]
    if not pivots:
        return None
    highest = dict(sorted(pair for p in case.zero for pair in p.degrees.items()))

    def cost(pivot: tuple[Polynomial, int]) -> tuple[int, ...]:
        equation, variable = pivot
        return 0 if linear else len(equation.coefficients(variable)[1].degrees), highest[variable], len(equation)

    equation, variable = min(pivots, key=cost)
    rest, slope = equation.coefficients(variable)
    others = tuple(p for p in case.zero if p is not equation)
    return [case.solving(equation, variable), replace(case, zero=(*others, slope, rest))]


def _roots(case: Case, variable: int) -> list[Fraction]:
    polynomial = reduce(common_factor, case.zero)
    for excluded in case.nonzero:
        while set(excluded.degrees) == {variable} and (shared := common_factor(polynomial, excluded)).degrees:
            polynomial = polynomial.divided(shared)[0]
    return non_negative_roots(polynomial)


@dataclass(frozen=True)
class Family:
    """The solutions of a case: one for any values of the ``loose`` variables."""

    case: Case
    fixed: dict[int, Fraction]
    loose: list[int]

    def through(self, state: Floats) -> Floats | None:
        """The member that shares the loose values of a state."""
        return self.case.state({**self.fixed, **{i: Fraction(state[i]) for i in self.loose}})

    def holds(self, state: Floats) -> bool:
        return (member := self.through(state)) is not None and same(member, state)


def _trials(core: Core) -> Iterator[Floats]:
    if core.disease_free is not None:
        yield core.disease_free
    yield core.start
    generator, size = np.random.default_rng(0), core.start.sum() or 1
    for _ in range(FAMILY_TRIALS):
        yield size * 10 ** generator.uniform(-4, 0.5, len(core.start))
    yield np.zeros_like(core.start)


def _families(core: Core, case: Case) -> Iterator[Family | None]:
    """None stands for a case that could not be solved."""
    pending = [case]
    while pending:
        if (simple := _simplified(pending.pop())) is None:
            continue
        unknown = {variable for equation in simple.zero for variable in equation.degrees}
        if (cases := _split(simple)) is not None:
            pending += reversed(cases)
        elif len(unknown) > 1:
            yield None
        else:
            loose = sorted(set(range(len(core.start))) - unknown - {variable for variable, _, _ in simple.solved})
            for fixed in [{v: root} for v in unknown for root in _roots(simple, v)] if unknown else [{}]:
                yield Family(simple, fixed, loose)


def _examples(core: Core, family: Family) -> tuple[list[Floats], bool]:
    """An admitted member without infection and one with, as far as there are such, and whether that is certain."""
    trials = _trials(core) if family.loose else [core.start]
    members = [state for state in map(family.through, trials) if state is not None]
    examples = {bool(state[core.infected].any()): state for state in reversed(members) if core.admits(state)}
    infected = any(state[core.infected].any() for state in members)
    return list(examples.values()), not family.loose or infected in examples


def eliminate(core: Core) -> tuple[list[Point], bool]:
    """The equilibria that algebra finds, one point for each line or surface, and whether they are all."""
    points: list[Point] = []
    families: list[Family] = []
    complete = True
    try:
        equations = equations_of(core, OperationBudget(OPERATIONS))
        whole = Case(tuple(equations.zero), _distinct(equations.divisors), _distinct(equations.factors))
        for family in _families(core, whole):
            if family is None:
                complete = False
            else:
                families.append(family)
        shown: list[Family] = []
        for family in sorted(families, key=lambda family: -len(family.loose)):
            states, settled = _examples(core, family)
            complete &= settled
            points += [Point(state, not family.loose) for state in states if not any(f.holds(state) for f in shown)]
            shown += [family] if family.loose and states else []
    except Intractable:
        return points, False
    return points, complete
