"""A model's rates as a vector field, with its exact Jacobian."""

import math
import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wabah.engines.expressions.function import Function
from wabah.model.arithmetic import fold_constants
from wabah.model.calculus import derivative
from wabah.model.definition import Model
from wabah.model.expression import TIME, ZERO, Expr, fold, names_in

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def with_empty(expressions: Iterable[Expr], empty: Collection[str]) -> list[Expr]:
    """The expressions with the names in ``empty`` at zero; ZERO itself for each that then vanishes by its form."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "name":
            return ZERO if node.value in empty else node
        if node.op == "if" and (args[0].op == "number" or args[1] is args[2]):
            return args[2] if args[0] is ZERO else args[1]
        new: Expr = _ARITHMETIC[node.op](*args) if node.op in _ARITHMETIC else Expr(node.op, tuple(args), node.value)
        return fold_constants([new])[0] if new.args and all(arg.op == "number" for arg in new.args) else new

    return fold(expressions, visit)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """``dx/dt = changes @ rates(x, t)``, with the rates as written. Events play no part."""

    compartments: tuple[str, ...]
    transitions: tuple[str, ...]
    changes: Floats  # (compartment, transition): what one event adds
    needs: Floats  # (compartment, transition): the left side
    expressions: tuple[Expr, ...]  # the rates, in compartments and time alone

    @classmethod
    def of(cls, model: Model, keep: Sequence[str] = ()) -> Self:
        """The dynamics of a model, with the parameters as they are before any event.

        The parameters in ``keep`` follow the compartments in the state instead, and no transition changes them.
        """
        row = {name: i for i, name in enumerate((*model.compartments, *keep))}
        changes, needs = np.zeros((2, len(row), len(model.transitions)))
        for column, transition in enumerate(model.transitions.values()):
            for table, amounts in ((changes, transition.change), (needs, transition.left)):
                for name, amount in amounts.items():
                    table[row[name], column] = amount
        return cls(tuple(row), tuple(model.transitions), changes, needs, tuple(with_empty(model.rates(keep), ())))

    def with_rates(self, expressions: Iterable[Expr]) -> Self:
        """The same transitions at other rates."""
        return replace(self, expressions=tuple(expressions))

    def only(self, kept: Mask) -> Self:
        """The same dynamics, except that the transitions not ``kept`` never happen."""
        return self.with_rates(rate if keep else ZERO for rate, keep in zip(self.expressions, kept, strict=True))

    def holding(self, held: Mask) -> Self:
        """The same dynamics, except that the ``held`` compartments never change."""
        return replace(self, changes=np.where(held[:, None], 0.0, self.changes))

    def vector(self, values: Mapping[str, float]) -> Floats:
        """A state as an array."""
        return np.array([values[name] for name in self.compartments], dtype=float)

    def mask(self, names: Collection[str]) -> Mask:
        """Which compartments are among ``names``."""
        return np.array([name in names for name in self.compartments], dtype=bool)

    def names(self, chosen: Mask) -> tuple[str, ...]:
        """The compartments of a mask."""
        return tuple(self.compartments[i] for i in np.flatnonzero(chosen))

    @cached_property
    def active(self) -> Mask:
        """The transitions whose rates are not zero by their form."""
        return np.array([rate is not ZERO for rate in self.expressions], dtype=bool)

    @cached_property
    def tallies(self) -> Mask:
        """The compartments that no transition depends on, such as a count of deaths."""
        return np.asarray(~self.mask(set(names_in(*self.expressions))) & ~self.needs.any(axis=1))

    @cached_property
    def timed(self) -> tuple[str, ...]:
        """The transitions whose rates depend on time."""
        return tuple(n for n, rate in zip(self.transitions, self.expressions, strict=True) if TIME in names_in(rate))

    @cached_property
    def derivatives(self) -> dict[tuple[int, int], Expr]:
        """Each rate's derivative by each compartment, keyed by (transition, compartment); zeros are left out."""
        used = set(names_in(*self.expressions))
        return {
            (transition, compartment): slope
            for compartment, name in enumerate(self.compartments)
            if name in used
            for transition, slope in enumerate(derivative(self.expressions, name))
            if slope is not ZERO
        }

    @cached_property
    def is_linear(self) -> bool:
        """Whether every rate is a constant plus multiples of compartments."""
        return not self.piecewise.any() and not self.timed and not names_in(*self.derivatives.values())

    @cached_property
    def piecewise(self) -> Mask:
        """The transitions whose rates have jumps or kinks."""
        smooth = {"number", "name", "pi", "neg", "^", "exp", "log", "sqrt", "sin", "cos", *_ARITHMETIC}
        broken: list[bool] = fold(self.expressions, lambda node, args: node.op not in smooth or any(args))
        return np.array(broken, dtype=bool)

    def compile(self, expressions: Sequence[Expr]) -> "Evaluator":
        """Any expressions of these compartments and time, ready to evaluate."""
        return Evaluator(expressions, self.compartments)

    @cached_property
    def rates(self) -> "Evaluator":
        """Call it with a state, or with states as columns, for the transitions' rates."""
        return self.compile(self.expressions)

    @cached_property
    def _slopes(self) -> tuple["Evaluator", Indices]:
        places = np.array(list(self.derivatives), dtype=np.intp).reshape(-1, 2).T
        return self.compile(list(self.derivatives.values())), places

    def slopes(self, state: Floats, time: float = 0.0) -> Floats:
        """The rates' derivatives, as (transition, compartment)."""
        evaluator, places = self._slopes
        slopes = np.zeros(self.changes.shape[::-1])
        slopes[places[0], places[1]] = evaluator(state, time)
        return slopes

    @cached_property
    def _terms(self) -> tuple[Indices, Floats, list[slice]]:
        rows, columns = np.nonzero(self.changes)
        ends = np.searchsorted(rows, np.arange(len(self.compartments) + 1)).tolist()
        return columns, self.changes[rows, columns], list(map(slice, ends, ends[1:]))

    def field(self, state: Floats, time: float = 0.0) -> Floats:
        """``dx/dt``. The flows are summed exactly, so that a slow one is not lost beside fast ones that cancel."""
        columns, amounts, rows = self._terms
        terms = (amounts * self.rates(state, time).take(columns)).tolist()
        if not sum(map(abs, terms)) < 1e300:
            return np.full(len(rows), np.nan)
        return np.array([math.fsum(terms[row]) for row in rows])

    def jacobian(self, state: Floats, time: float = 0.0) -> Floats:
        """The derivative of ``field`` by the state."""
        return self.changes @ self.slopes(state, time)

    def turnover(self, state: Floats, time: float = 0.0) -> Floats:
        """Each compartment's inflow plus outflow: the size against which a net flow is small or not."""
        return np.abs(self.changes) @ np.abs(self.rates(state, time))


class Evaluator:
    """Expressions of the state and time. States may stand side by side as columns."""

    def __init__(self, expressions: Sequence[Expr], compartments: Sequence[str]) -> None:
        self._function = Function(expressions, [*compartments, TIME]) if expressions else None

    def __call__(self, state: Floats, time: float | Floats = 0.0) -> Floats:
        if self._function is None:
            return np.zeros((0, *state.shape[1:]))
        inputs = np.empty((len(state) + 1, *state.shape[1:]))
        inputs[:-1], inputs[-1] = state, time
        return np.asarray(self._function(inputs), dtype=float)
