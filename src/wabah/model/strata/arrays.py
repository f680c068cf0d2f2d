"""``ArrayModel``: a model with strata or stages as flat arrays. A transition over its strata is one ``ArrayFlow``.

A compartment with stages is a variable for each, and every transition that takes from it is a flow for each.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wabah.model.expression import TIME, ZERO, Expr, call, fold, name, total
from wabah.model.operators import DRAWS
from wabah.model.parts import Event, Transition
from wabah.model.selections import NEXT, OTHER, split_entry
from wabah.model.strata.algebra import Floats, Index, evaluate_arrays
from wabah.model.strata.binding import Binder, CellSet
from wabah.model.strata.shapes import PRIME, Axes, Shapes
from wabah.model.strata.stages import per_individual
from wabah.model.structure import Structure


class Term(NamedTuple):
    """So many individuals of a variable, in the cell that ``index`` gives for each cell of a flow."""

    variable: str
    amount: int
    cells: Index


@dataclass(frozen=True, eq=False)
class ArrayFlow:
    """A transition in ``cells`` on ``axes``, from some ``stages`` of its sources. A change's amount has a sign.

    ``needs`` must be there for it to happen. It is ``counted`` unless it only leads to the next stage. In an event's
    move the ``rate`` is each individual's probability.
    """

    transition: str
    axes: Axes
    cells: CellSet
    stages: tuple[int, ...]
    rate: Expr
    needs: tuple[Term, ...]
    changes: tuple[Term, ...]
    counted: bool = True


class Assignment(NamedTuple):
    variable: str
    cells: Index
    value: Expr


@dataclass(frozen=True, eq=False)
class ArrayEvent:
    """``timing`` is the event without its effects, and with its times and its condition as single numbers."""

    timing: Event
    assignments: tuple[Assignment, ...]
    moves: tuple[ArrayFlow, ...]


class ArrayModel:
    """The variables are the compartments' stages and the parameters that events set. Expressions are in terms of those,
    of time, and of whatever else is ``kept`` or ``uniform``, as in ``Binder``."""

    def __init__(self, model: Structure, kept: Collection[str] = (), uniform: Collection[str] = ()) -> None:
        self.model, self.shapes = model, Shapes(model)
        self.binder = Binder(self.shapes, {*model.set_by_events, *kept}, uniform)
        self.compartments = {stage: each for each in model.compartments for stage in self.binder.stages(each)}
        self._serial = itertools.count()

    def axes(self, named: str) -> Axes:
        """Of a compartment, a parameter or a derived value; of a transition's counts, which are by source."""
        if named in self.model.transitions:
            return tuple(a for a in self.shapes.of_transition(self.model.transitions[named]) if not a.endswith(PRIME))
        return self.shapes.ordered(self.shapes.of_name(named))

    def size(self, named: str) -> int:
        return self.shapes.size(self.axes(named))

    def value(self, named: str) -> Expr:
        """A compartment whole, a parameter or a derived value."""
        return self.binder.natural(name(named))

    def definition(self, named: str) -> Expr:
        """Of a compartment, its initial count."""
        return self.binder.defined(named, self.binder.grid(self.axes(named)))

    @cached_property
    def _at_start(self) -> Binder:
        return Binder(self.shapes, ())

    def start_of(self, named: str) -> Floats:
        """A parameter's values or a compartment's counts at the start. Rounding noise is taken off counts."""
        cells = self._at_start.grid(self.axes(named))
        (values,) = evaluate_arrays([self._at_start.defined(named, cells)], {TIME: 0.0})
        if named in self.model.compartments:
            with np.errstate(invalid="ignore"):
                values = np.where(np.abs(values - values.round()) <= 1e-12 * np.abs(values), values.round(), values)
        return np.broadcast_to(values, cells.count)

    def starts_by_entry(self, names: Iterable[str]) -> Iterator[tuple[str, float]]:
        """Of all but matrices."""
        for named in names:
            axes = self.axes(named)
            if not any(axis.endswith(PRIME) for axis in axes):
                entries = (named + each for each in self.binder.selections(self.binder.grid(axes), axes))
                yield from zip(entries, self.start_of(named).tolist(), strict=True)

    def number_at_start(self, expression: Expr) -> float:
        """Of an expression of parameters that has no strata."""
        return float(evaluate_arrays([self._at_start.natural(expression)], {TIME: 0.0})[0].item())

    @cached_property
    def initial(self) -> Mapping[str, Floats]:
        """Of each variable. A compartment's count starts in its first stage."""
        found = {stage: np.zeros(self.size(compartment)) for stage, compartment in self.compartments.items()}
        found |= {self.binder.stages(each)[0]: self.start_of(each) for each in self.model.compartments}
        return found | {each: self.start_of(each) for each in self.model.set_by_events}

    @cached_property
    def flows(self) -> tuple[ArrayFlow, ...]:
        return tuple(flow for label, each in self.model.transitions.items() for flow in self.flows_of(label, each))

    def flows_of(self, label: str, transition: Transition, *, in_event: bool = False) -> Iterator[ArrayFlow]:
        axes, binder = self.shapes.of_transition(transition), self.binder
        cells = self._cells(transition, axes)
        if not cells.count:
            return
        terms = {text: self._term(text, cells) for text in (*transition.left, *transition.right)}
        staged = [text for text in terms if terms[text].variable in self.model.stages]
        sources = [text for text in staged if transition.change.get(text, 0) < 0]
        rate = self._drawn(transition.rate, axes)
        for stages in itertools.product(*(range(self.model.stages[terms[text].variable]) for text in sources)):
            reached = {terms[text].variable: stage for text, stage in zip(sources, stages, strict=True)}

            def term(text: str, amount: int, reached: Mapping[str, int] = reached) -> Term:
                """A move between strata keeps the stage, and any other entry is to the first."""
                compartment, _, index = terms[text]
                return Term(binder.stages(compartment)[reached.get(compartment, 0)], amount, index)

            kept = reached if transition.stages == 1 else {}  # a staged move begins its wait anew
            changes = tuple(term(text, n, kept if n > 0 else reached) for text, n in transition.change.items())
            needs = [term(text, n) for text, n in transition.left.items() if text not in staged]
            needs += [term(text, 1) for text in sources]
            own = (
                binder.at(rate, cells) if in_event else self._rate(transition, cells, {s: term(s, 1) for s in sources})
            )
            flow = ArrayFlow(label, axes, cells, tuple(stage + 1 for stage in stages), own, tuple(needs), changes)
            if transition.stages > 1 and stages[0] + 1 < transition.stages:
                later = term(sources[0], 1, {terms[sources[0]].variable: stages[0] + 1})
                flow = replace(flow, changes=(term(sources[0], -1), later), counted=False)
            yield flow

    def _cells(self, transition: Transition, axes: Axes) -> CellSet:
        """Nobody moves on from the last label, or to their own."""
        cells = self.binder.cells_of(transition.rate, axes)
        for stratum, label in (item for text in transition.right for item in split_entry(text)[1]):
            if label in (NEXT, OTHER):
                last = len(self.model.strata[stratum]) - 1 if label == NEXT else cells.positions[stratum + PRIME]
                cells = cells[np.flatnonzero(cells.positions[stratum] != last)]
        return cells

    def _term(self, text: str, cells: CellSet) -> Term:
        compartment, selection = split_entry(text)

        def position(stratum: str, label: str) -> Index | int:
            if label == NEXT:
                return cells.positions[stratum] + 1
            return cells.positions[stratum + PRIME] if label == OTHER else self.shapes.ranks[stratum][label]

        own = cells.with_positions({stratum: position(stratum, label) for stratum, label in selection})
        return Term(compartment, 1, self.binder.flat(own, self.axes(compartment)))

    def _rate(self, transition: Transition, cells: CellSet, sources: Mapping[str, Term]) -> Expr:
        """The part of a transition's rate that falls on one stage of each of its staged ``sources``."""
        binder, rate, factors, present = self.binder, transition.rate, list[Expr](), list[Expr]()
        for text, count in transition.left.items():
            if (compartment := split_entry(text)[0]) not in self.model.stages:
                continue
            rest = per_individual(self.model, rate, text)
            whole = binder.picked(self.value(compartment), self._term(text, cells).cells)
            if text in sources:
                part = binder.picked(name(sources[text].variable), sources[text].cells)
                factors.append(call("if", whole > 0, part / whole, 0) if rest is None else part)
                rate = rate if rest is None else rest
            if count > 1 or (rest is None and text not in sources):
                present.append(whole > (count - 1) / (self.model.fractions_of or 1))
        found = binder.at(rate, cells) * transition.stages
        for factor in factors:
            found = found * factor
        for condition in present:
            found = call("if", condition, found, 0)
        return found

    def _drawn(self, expression: Expr, axes: Axes) -> Expr:
        """With a draw of its own for each cell."""

        def visit(node: Expr, args: list[Expr]) -> Expr:
            return Expr(node.op, tuple(args), (next(self._serial), axes) if node.op in DRAWS else node.value)

        return fold([expression], visit)[0]

    @cached_property
    def events(self) -> tuple[ArrayEvent, ...]:
        return tuple(map(self.event_of, self.model.events))

    def event_of(self, event: Event) -> ArrayEvent:
        def single(expression: Expr | None) -> Expr | None:
            return expression and self.binder.natural(expression)

        timing = Event(
            at=tuple(map(self.binder.natural, event.at)),
            every=single(event.every),
            start=single(event.start),
            end=single(event.end),
            when=single(event.when),
            at_start=event.at_start,
            label=event.label,
            label_id=event.label_id,
        )
        assignments = tuple(each for item in event.assignments.items() for each in self._assignments(*item))
        return ArrayEvent(
            timing,
            assignments,
            tuple(f for m in event.moves if any(m.change.values()) for f in self.flows_of("", m, in_event=True)),
        )

    def _assignments(self, target: str, value: Expr) -> Iterator[Assignment]:
        """Those added to a compartment enter its first stage, and those taken from it are the latest to enter."""
        named, binder = split_entry(target)[0], self.binder
        index, cells = binder.within(target, binder.grid(self.axes(named)))
        wanted, kept = binder.at(self._drawn(value, self.shapes.of_entry(target)), cells), [ZERO]
        first, *later = binder.stages(named)
        for stage in reversed(later):
            kept.append(call("min", binder.picked(name(stage), index), call("max", wanted - total(kept), 0)))
            yield Assignment(stage, index, kept[-1])
        yield Assignment(first, index, wanted - total(kept))
