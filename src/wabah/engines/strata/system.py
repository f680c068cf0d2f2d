"""A model with strata as the array engine sees it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from wabah.engines.ensembles.step import greatest
from wabah.model.definition import Model
from wabah.model.expression import TIME, ZERO, Expr, call, dependents, name, names_in, number, walk
from wabah.model.limits import MAX_COUNT
from wabah.model.parts import Event
from wabah.model.strata.algebra import Index, Sparse
from wabah.model.strata.arrays import ArrayEvent, ArrayFlow, ArrayModel, Term
from wabah.model.strata.writing_out import cell_by_cell

State = Mapping[str, Expr]


class ArraySystem:
    """The variables are those of ``ArrayModel``, and the events since the last output of the ``counted`` transitions.

    ``compartments`` are the variables that hold individuals, and ``events`` are the model's without their effects.
    """

    def __init__(self, model: Model, counted: Collection[str]) -> None:
        self.model, self.arrays = model, ArrayModel(model)
        self.algebra, self.compartments = self.arrays.binder, tuple(self.arrays.compartments)
        self.flows = [flow for flow in self.arrays.flows if flow.rate is not ZERO]
        self.counted = [label for label in model.transitions if label in counted]
        self.initial = {**self.arrays.initial, **{label: np.zeros(self.arrays.size(label)) for label in self.counted}}
        self.sizes = self.algebra.sizes = {variable: len(values) for variable, values in self.initial.items()}
        self.events = tuple(map(self._timing, model.events, self.arrays.events))
        self.conditions = {i: event.when for i, event in enumerate(self.events) if event.when is not None}
        self.timed_conditions = [condition for condition in self.conditions.values() if TIME in names_in(condition)]

    def _timing(self, event: Event, bound: ArrayEvent) -> Event:
        """With its times as the numbers that they are at the start."""
        times = {time: number(self.arrays.number_at_start(time)) for _, time in event.timing}
        every, start, end = (time and times[time] for time in (event.every, event.start, event.end))
        return replace(bound.timing, at=tuple(times[time] for time in event.at), every=every, start=start, end=end)

    @property
    def may_overflow(self) -> bool:
        creates = bool(self.events) or any(sum(term.amount for term in flow.changes) > 0 for flow in self.flows)
        return creates or sum(self.initial[variable].sum() for variable in self.compartments) > MAX_COUNT

    def current(self) -> dict[str, Expr]:
        return {variable: name(variable) for variable in (*self.compartments, *self.counted)}

    def rate(self, flow: ArrayFlow, *, whole: bool) -> Expr:
        """Zero where a left side is not there: in whole individuals, or else in any amount."""
        needs = [self.held(term) >= term.amount if whole else self.held(term) > 0 for term in flow.needs]
        return call("if", reduce(Expr.__and__, needs), flow.rate, 0) if needs else flow.rate

    def held(self, term: Term) -> Expr:
        return self.algebra.picked(name(term.variable), term.cells)

    def each(self, value: Expr, count: int) -> Expr:
        """An array even of a single value, so that each cell has a draw of its own."""
        return value if value is ZERO or self.algebra.size(value) == count else call("*", value, ones(count))

    def gathered(self, amount: Expr, cells: Index, variable: str) -> Expr:
        return self.algebra.added_into(amount, cells, self.sizes[variable])

    def changed(self, state: State, flows: Sequence[ArrayFlow], amounts: Sequence[Expr]) -> dict[str, Expr]:
        """The state after so many events in each cell of each flow."""
        after = dict(state)
        for flow, amount in zip(flows, amounts, strict=True):
            for variable, change, cells in flow.changes:
                moved = self.gathered(amount, cells, variable)
                after[variable] = after[variable] - moved if change == -1 else after[variable] + moved * change
            if flow.counted and (label := flow.transition) in self.counted:
                by_source = self.algebra.flat(flow.cells, self.arrays.axes(label))
                after[label] = after[label] + self.gathered(amount, by_source, label)
        return after

    def largest(self, values: Iterable[Expr]) -> Expr:
        """Of all their cells, and of 0. It is NaN if one is."""
        by_size = defaultdict(list)
        for value in values:
            by_size[self.algebra.size(value)].append(value)
        found = [ZERO]
        for size, own in by_size.items():
            row = Sparse.of((1, size), np.zeros(size, dtype=np.int64), np.arange(size))
            found.append(Expr("greatest", (greatest(own),), row) if size > 1 else greatest(own))
        return greatest(found)

    def timed_parts(self) -> list[Expr]:
        """The parts of the rates and conditions that depend on time alone, cell by cell."""
        roots = [*(flow.rate for flow in self.flows), *self.timed_conditions]
        counted, timed = dependents(roots, self.sizes), dependents(roots, [TIME])
        parts = [*roots, *(arg for node in walk(roots) if node in counted for arg in node.args)]
        alone = (part for part in dict.fromkeys(parts) if part in timed and part not in counted)
        return list(dict.fromkeys(cell for part in alone for cell in cell_by_cell(part, self.algebra, {})))


def ones(count: int) -> Expr:
    return Expr("cells", (), np.ones(count).tobytes())
