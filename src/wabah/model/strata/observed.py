"""A compact model's observations written out: one for each series, in the names of cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from wabah.model.expression import Expr, call
from wabah.model.fractions import prevalence_scale
from wabah.model.observations import Observation, SeriesKey
from wabah.model.selections import split_entry
from wabah.model.strata.arrays import ArrayModel
from wabah.model.strata.shapes import Axes, Shapes

Members = Mapping[str, Sequence[Sequence[str]]]


def written_series(
    arrays: ArrayModel, cells: Members, scalars: Callable[[Expr, int], list[Expr]]
) -> Iterator[tuple[SeriesKey, Observation]]:
    """``cells`` has the transitions that make up each cell of a compact one, and ``scalars`` splits an array."""
    model, shapes, binder = arrays.model, arrays.shapes, arrays.binder
    for column, observation in model.observations.items():
        grid, formulas = binder.grid(by := shapes.ordered(observation.by)), observation.formulas
        if observation.prevalence is not None:
            formulas["prevalence"] = _summed(shapes, observation.prevalence, by)
        split = {key: scalars(binder.at(formula, grid), grid.count) for key, formula in formulas.items()}
        if observation.prevalence is not None and (size := model.fractions_of):
            # With the size as a factor in plain sight: in a cell it may have been multiplied into other numbers.
            done = size // prevalence_scale(model, observation.prevalence)
            split["prevalence"] = [size * (each / done) for each in split["prevalence"]]
        counted = _incidence(arrays, cells, observation.incidence, by)
        for at, labels in enumerate(product(*(model.strata[stratum] for stratum in by))):
            own = {key: values[at] for key, values in split.items()}
            series = replace(observation, incidence=tuple(counted[at]), by=(), **own)  # type: ignore[arg-type]
            yield SeriesKey(column, tuple(zip(by, labels, strict=True))), series


def _incidence(arrays: ArrayModel, cells: Members, entries: Sequence[str], by: Axes) -> list[list[str]]:
    found: list[list[str]] = [[] for _ in range(arrays.shapes.size(by))]
    for label, selection in map(split_entry, entries):
        grid = arrays.binder.grid(axes := arrays.axes(label))
        for axis, position in arrays.shapes.selected(axes, selection, label)[0].items():
            grid = grid[(grid.positions[axis] == position).nonzero()[0]]
        for cell, series in zip(arrays.binder.flat(grid, axes), arrays.binder.flat(grid, by), strict=True):
            found[series] += cells[label][cell]
    return found


def _summed(shapes: Shapes, formula: Expr, by: Axes) -> Expr:
    """Each term over its own strata, so that in ``I + H`` an ``H`` without ages is counted once, not for each age."""

    def further(node: Expr) -> Axes:
        return tuple(axis for axis in shapes.of(node) if axis not in by)

    def parts(node: Expr) -> tuple[Expr, ...]:
        """The arguments in which it is linear."""
        if node.op in ("+", "-", "neg"):
            return node.args
        stratified = tuple(each for each in node.args if further(each))
        is_scaled = len(stratified) == 1 and (node.op == "*" or (node.op == "/" and stratified[0] is node.args[0]))
        return stratified if is_scaled else ()

    done: dict[Expr, Expr] = {}
    stack = [formula]
    while stack:
        node = stack[-1]
        inner = parts(node) if further(node) else ()
        if waiting := [each for each in inner if each not in done]:
            stack += waiting
        elif inner:
            done[stack.pop()] = call(node.op, *(done[each] if each in inner else each for each in node.args))
        else:
            done[stack.pop()] = Expr("sum", (node,), further(node)) if further(node) else node
    return done[formula]
