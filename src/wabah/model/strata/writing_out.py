"""A compact model written out: a compartment for each cell and stage, and a transition for each cell of each flow.

Whatever works on a plain model works on that. Its names are entries, such as ``I[age='child']`` and ``E[stage=2]``.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache, reduce
from itertools import pairwise
from typing import Any, TypeVar

from wabah.base.errors import WabahError, suggestion
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.expression import ZERO, Expr, fold, name, number, total, walk
from wabah.model.limits import MAX_WRITTEN_OUT
from wabah.model.observations import SeriesKey
from wabah.model.operators import DRAWS
from wabah.model.parts import Event, Parameter, Quantity, Transition
from wabah.model.selections import STAGE, base_name, entry_name, selection_text, split_entry
from wabah.model.strata.algebra import Algebra, values_of
from wabah.model.strata.arrays import ArrayEvent, ArrayFlow, ArrayModel
from wabah.model.strata.observed import written_series
from wabah.model.strata.shapes import PRIME, Shapes

Part = TypeVar("Part", bound=Quantity)


class TooLarge(WabahError):
    """A model has too many cells to be written out."""


@dataclass(frozen=True, kw_only=True, repr=False)
class WrittenOut(Model):
    """Its parameters are those of ``compact`` that are single numbers, and the entries that were set or asked for. The
    compact model's compartments, whole or in one cell of all stages, are among its derived values.

    ``cells`` has, for each compact compartment, transition, derived value and parameter that events set, the names that
    make up each of its cells, in the order of its array. It has an observation for each series, such as
    ``cases[age='child']``, and ``series`` has the key of each.
    """

    compact: Model = field(compare=False)
    cells: Mapping[str, Sequence[Sequence[str]]] = field(compare=False)
    series: Mapping[str, SeriesKey] = field(compare=False)

    @cached_property
    def text(self) -> str:
        return self.folded().text

    def folded(self) -> Model:
        """The compact model, with the values that this one has been given since it was written out."""
        first = _written_out(self.compact)
        before = {**first.parameters, **first.compartments}
        now = {**self.parameters, **self.compartments}
        added = {key: part for key, part in self.parameters.items() if key not in before and "[" not in key}
        changed = {
            given_name(key): part.value
            for key, part in now.items()
            if key not in added and (key not in before or part.value is not before[key].value)
        }
        if not (changed or added):
            return self.compact
        compact = replace(self.compact, parameters=FrozenMap({**self.compact.parameters, **added}))
        return replace(compact.overriding(changed), scenario_name=self.scenario_name)

    def members(self, entry: str) -> list[str]:
        """The compartments or the transitions that add up to a compact one, or to a selection of it."""
        if entry in self.compartments or entry in self.transitions:
            return [entry]
        named = base_name(entry)
        if named not in self.compact.compartments and named not in self.compact.transitions:
            known = [*self.compact.compartments, *self.compact.transitions]
            raise WabahError(Message("model.unknown_name", name=named), suggestion(named, known))
        arrays = ArrayModel(self.compact)
        cells, axes = arrays.binder.grid(arrays.axes(named)), arrays.axes(named)
        fixed = arrays.shapes.selected(axes, split_entry(entry)[1], named)[0]
        chosen = (at for at in range(cells.count) if all(cells.positions[axis][at] == i for axis, i in fixed.items()))
        return [each for at in chosen for each in self.cells[named][at]]

    def _overridden(self, values: Mapping[str, Expr], scenario_name: str | None) -> Model:
        """Single numbers are set here, which is quick. Anything else is set in the compact model."""
        entered = set(map(base_name, self.compact.entries))
        own = (key in self.parameters or key in self.compartments for key in values)
        if all(own) and all(value.op == "number" for value in values.values()) and entered.isdisjoint(values):
            return super()._overridden(values, scenario_name)
        return written_out(self.folded()._overridden(values, scenario_name))


def given_name(key: str) -> str:
    """Of a first stage, the compact model's name for its initial count."""
    named, selection = split_entry(key)
    return named + selection_text(tuple(item for item in selection if item != (STAGE, "1")))


def written_out(model: Model, varied: Iterable[str] = ()) -> Model:
    """A plain model as it is. Each of ``varied`` that is an entry of a parameter becomes a parameter, by its
    ``entry_name``."""
    source = model.folded() if isinstance(model, WrittenOut) else model
    if not source.is_compact:
        return model
    wanted = {entry_name(source.strata, each) for each in varied if base_name(each) in source.parameters}
    if isinstance(model, WrittenOut) and wanted <= model.parameters.keys():
        return model
    new = {each: _present_value(source, each) for each in sorted(wanted) if "[" in each and each not in source.entries}
    result = _written_out(replace(source, entries=FrozenMap({**source.entries, **new})) if new else source)
    for each in sorted(wanted - result.parameters.keys()):
        axes = Shapes(source).of_name(base_name(each))
        example = base_name(each) + selection_text(
            tuple((s := axis.rstrip(PRIME), source.strata[s][0]) for axis in axes)
        )
        raise WabahError(Message("strata.vary_whole", name=each), Message("strata.vary_whole_mend", example=example))
    return replace(result, scenario_name=model.scenario_name) if result.scenario_name != model.scenario_name else result


def _present_value(model: Model, entry: str) -> Expr:
    arrays, named = ArrayModel(model), base_name(entry)
    index, _ = arrays.binder.within(entry, arrays.binder.grid(arrays.axes(named)))
    values = arrays.start_of(named)[index]
    if (values != values[0]).any():
        raise WabahError(Message("strata.vary_unequal", name=entry), Message("strata.vary_unequal_mend"))
    return number(values[0])


def written_size(model: Model) -> dict[str, int]:
    """How many compartments, transitions and terms it would have. Nothing is written out for that."""
    return _CellWriter(model).size


@lru_cache(maxsize=16)
def _written_out(model: Model) -> WrittenOut:
    writer = _CellWriter(model)
    for kind, count in writer.size.items():
        if count > MAX_WRITTEN_OUT[kind]:
            cause = Message("strata.too_large", count=count, kind=Message(_KINDS[kind]), limit=MAX_WRITTEN_OUT[kind])
            raise TooLarge(cause, Message("strata.too_large_mend"))
    return writer.written()


_KINDS = {"compartments": "strata.compartments", "transitions": "strata.transitions", "terms": "strata.terms"}


class _CellWriter:
    def __init__(self, model: Model) -> None:
        self.model, shapes, assigned = model, Shapes(model), set(model.set_by_events)
        self.single = [
            key for key, part in model.parameters.items() if key not in assigned and not shapes.of(part.value)
        ]
        self.entries = [
            key
            for key, value in model.entries.items()
            if base_name(key) in model.parameters.keys() - assigned and not shapes.of(value)
        ]
        self.derived = [key for key in model.derived if not any(a.endswith(PRIME) for a in shapes.of_name(key))]
        self.arrays = ArrayModel(model, [*self.entries, *self.derived], self.single)
        self.binder = self.arrays.binder

    @cached_property
    def size(self) -> dict[str, int]:
        arrays = self.arrays
        nodes = walk([*(flow.rate for flow in arrays.flows), *map(arrays.definition, self.derived)])
        return {
            "compartments": sum(map(arrays.size, arrays.compartments.values())),
            "transitions": sum(flow.cells.count for flow in arrays.flows),
            "terms": sum(len(node.value.columns) if node.op == "map" else self.binder.size(node) for node in nodes),
        }

    def _names(self, named: str, stage: int = 0) -> list[str]:
        axes = self.arrays.axes(named)
        return [named + each for each in self.binder.selections(self.binder.grid(axes), axes, stage)]

    @cached_property
    def names(self) -> dict[str, list[str]]:
        """Of each variable's cells."""
        found = {named: self._names(named) for named in (*self.model.set_by_events, *self.derived)}
        for compartment in self.model.compartments:
            stages = self.binder.stages(compartment)
            found |= {stage: self._names(compartment, at * (len(stages) > 1)) for at, stage in enumerate(stages, 1)}
        return found

    def scalars(self, expression: Expr, count: int = 1) -> list[Expr]:
        found = cell_by_cell(expression, self.binder, self.names)
        return found * count if len(found) < count else found

    def _transitions(self, flow: ArrayFlow) -> list[Transition]:
        sides: list[list[dict[str, int]]] = [[{} for _ in range(flow.cells.count)] for _ in range(2)]
        for term, own in (*((t, sides) for t in flow.needs), *((t, sides[1:]) for t in flow.changes)):
            for side in own:
                for counts, cell in zip(side, term.cells.tolist(), strict=True):
                    key = self.names[term.variable][cell]
                    counts[key] = counts.get(key, 0) + term.amount
        rates = self.scalars(flow.rate, flow.cells.count)
        return [
            Transition(left=FrozenMap(left), right=FrozenMap({k: n for k, n in right.items() if n}), rate=rate)
            for left, right, rate in zip(*sides, rates, strict=True)
        ]

    def _event(self, event: ArrayEvent) -> Event:
        timing = event.timing
        times = {
            key: self.scalars(own)[0] for key in ("every", "start", "end", "when") if (own := getattr(timing, key))
        }
        assignments = {
            self.names[variable][cell]: value
            for variable, cells, values in event.assignments
            for cell, value in zip(cells.tolist(), self.scalars(values, len(cells)), strict=True)
        }
        moves = tuple(move for flow in event.moves for move in self._transitions(flow) if move.rate is not ZERO)
        at = tuple(self.scalars(time)[0] for time in timing.at)
        return replace(timing, at=at, assignments=FrozenMap(assignments), moves=moves, **times)  # type: ignore[arg-type]

    def _parameters(self) -> dict[str, Parameter]:
        found = {}
        for named, part in self.model.parameters.items():
            if named in self.single:
                found[named] = replace(part, by=None, value=self.scalars(self.binder.natural(part.value))[0])
            elif named in self.names:
                found |= self._each_cell(named, self.names[named], part)
        for entry in self.entries:
            (value,) = self.scalars(self.binder.natural(self.model.entries[entry]))
            found[entry] = replace(self.model.parameters[base_name(entry)], by=None, value=value)
        return found

    def _each_cell(self, named: str, names: list[str], part: Part) -> dict[str, Part]:
        values = self.scalars(self.arrays.definition(named), len(names))
        return {key: replace(part, by=None, value=value) for key, value in zip(names, values, strict=True)}

    def written(self) -> WrittenOut:
        model, arrays = self.model, self.arrays
        cells: dict[str, list[list[str]]] = {key: [[each] for each in own] for key, own in self.names.items()}
        compartments, derived, transitions = dict[str, Quantity](), dict[str, Quantity](), dict[str, Transition]()
        for named, part in model.compartments.items():
            first, *later = (self.names[stage] for stage in self.binder.stages(named))
            cells[named] = [list(own) for own in zip(first, *later, strict=True)]
            starts, empty = self._each_cell(named, first, part), replace(part, by=None, value=ZERO, prior=None)
            compartments |= {key: starts.get(key, empty) for own in cells[named] for key in own}
            sums = {named: [key for own in cells[named] for key in own]} | dict(
                zip(self._names(named), cells[named], strict=True)
            )
            derived |= {key: replace(empty, value=total(map(name, own))) for key, own in sums.items() if own != [key]}
        for named in self.derived:
            derived |= self._each_cell(named, self.names[named], model.derived[named])
        cells |= {label: [[] for _ in range(arrays.size(label))] for label in model.transitions}
        for flow in arrays.flows:
            arrow, stage = model.transitions[flow.transition], reduce(lambda a, b: 1000 * a + b, flow.stages, 0)
            keys = [flow.transition + each for each in self.binder.selections(flow.cells, flow.axes, stage)]
            for key, each in zip(keys, self._transitions(flow), strict=True):
                transitions[key] = replace(each, label=arrow.label, label_id=arrow.label_id)
            counted = self.binder.flat(flow.cells, arrays.axes(flow.transition)).tolist() if flow.counted else []
            for key, cell in zip(keys, counted, strict=False):
                cells[flow.transition][cell].append(key)

        def members(names: Iterable[str]) -> tuple[str, ...]:
            return tuple(key for named in names for own in cells[named] for key in own)

        series = dict(written_series(arrays, cells, self.scalars))
        own: dict[str, Any] = {each.name: getattr(model, each.name) for each in fields(Model)} | {
            "strata": FrozenMap(),
            "entries": FrozenMap(),
            "infected": members(model.infected),
            "named_infections": members(model.new_infections),
            "named_cases": members(model.cases),
            "compartments": FrozenMap(compartments),
            "parameters": FrozenMap(self._parameters()),
            "derived": FrozenMap(derived),
            "transitions": FrozenMap(transitions),
            "events": tuple(map(self._event, arrays.events)),
            "observations": FrozenMap({key.name: each for key, each in series.items()}),
        }
        return WrittenOut(**own, compact=model, cells=cells, series={key.name: key for key in series})


def cell_by_cell(expression: Expr, algebra: Algebra, names: Mapping[str, Sequence[str]]) -> list[Expr]:
    """An array as the expression of each cell, given the ``names`` of its variables' cells."""

    def visit(node: Expr, args: list[list[Expr]]) -> list[Expr]:
        if (known := values_of(node)) is not None:
            return list(map(number, known.tolist()))
        if node.op == "name":
            return list(map(name, names.get(node.value, [node.value])))
        if node.op == "map":
            matrix, starts = node.value, node.value.starts.tolist()
            terms = [w * args[0][j] for j, w in zip(matrix.columns.tolist(), matrix.weights.tolist(), strict=True)]
            return [total(terms[start:end]) for start, end in pairwise(starts)]
        count = algebra.size(node)
        cells = zip(*(own * count if len(own) < count else own for own in args), strict=True) if args else [()] * count
        if node.op in DRAWS:
            return [Expr(node.op, own, (node.value[0], at)) for at, own in enumerate(cells)]
        return [_simplified(node, own) for own in cells]

    return fold([expression], visit)[0]


def _simplified(node: Expr, args: tuple[Expr, ...]) -> Expr:
    """Without the zeros and ones of constant arrays, so that a cell depends only on what it really does."""
    match node.op, args:
        case "if", (condition, yes, no) if condition.op == "number":
            return yes if condition.value else no
        case "*", (a, b):
            return a * b
        case "+", (a, b):
            return a + b
        case "-", (a, b):
            return a - b
    return Expr(node.op, args, node.value)
