"""The mistakes that only strata and stages allow, in a model whose names are all known."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

from wabah.base.messages import Message
from wabah.model.expression import TIME, Expr, names_in
from wabah.model.flows import sources, targets
from wabah.model.limits import MAX_ALL_CELLS, MAX_CELLS, MAX_COUNT, MAX_FLOWS, MAX_SHARE
from wabah.model.parts import Event, Transition
from wabah.model.problems import Mistake, Place
from wabah.model.selections import base_name, selection_text, split_entry
from wabah.model.strata.shapes import PRIME, Axes, Shapes
from wabah.model.strata.stages import check_staged
from wabah.model.structure import Structure

Findings = Iterator[tuple[Place, Mistake]]
Check = tuple[Place, Callable[[], object]]


def tried(checks: Iterator[Check]) -> Findings:
    """A definition's mistake comes up again wherever that is used, and is told the first time."""
    seen = set()
    for place, check in checks:
        try:
            check()
        except Mistake as mistake:
            if mistake.cause not in seen:
                yield place, mistake
            seen.add(mistake.cause)


def section_of(model: Structure, name: str) -> str:
    return next((each for each in ("compartments", "derived") if name in getattr(model, each)), "parameters")


def check_shapes(model: Structure) -> Findings:
    """Without working out any array."""
    shapes = Shapes(model)

    def definition(name: str, value: Expr) -> None:
        if name in model.compartments and any(axis.endswith(PRIME) for axis in shapes.of_name(name)):
            raise Mistake(Message("strata.matrix_of_counts", name=name), Message("strata.matrix_of_counts_mend"))
        shapes.require_within(value, shapes.of_entry(name), name)

    def transition(label: str, each: Transition) -> None:
        shapes.require_within(each.rate, shapes.of_transition(each), label)
        _require_destination(shapes, each)

    def checks() -> Iterator[Check]:
        for name in (*model._uses, *model.compartments):
            section = section_of(model, name)
            yield (section, name), partial(definition, name, getattr(model, section)[name].value)
        for name, value in model.entries.items():
            yield (section_of(model, base_name(name)), name), partial(definition, name, value)
        for label, each in model.transitions.items():
            yield ("transitions", label), partial(transition, label, each)
            if each.stages > 1:
                yield ("transitions", label), partial(check_staged, model, label)
        for index, event in enumerate(model.events):
            for key, value in (*event.timing, *([("when", event.when)] if event.when else [])):
                yield ("events", index, key), partial(shapes.require_within, value, (), key)
            for target, value in event.assignments.items():
                yield ("events", index, "set", target), partial(definition, target, value)
            for move in event.moves:
                yield ("events", index, "move"), partial(transition, move.arrow, move)

    yield from (found := list(tried(checks())))
    cells = sum(shapes.size(shapes.of_name(name)) * model.stages.get(name, 1) for name in model.compartments)
    if cells > MAX_CELLS:
        yield ("strata",), Mistake(Message("strata.too_many_cells", count=cells, limit=MAX_CELLS))
    elif not found:
        yield from _check_work(model, shapes)


def _check_work(model: Structure, shapes: Shapes) -> Findings:
    """Parts that are each within their limit may be too much together."""

    def size(axes: Axes) -> int:
        return shapes.size(tuple(axis for axis in axes if not axis.endswith(PRIME)))

    flows, cells = 0, sum(size(shapes.of_name(name)) for name in model.parameters)
    for each in (*model.transitions.values(), *(move for event in model.events for move in event.moves)):
        ways = math.prod(model.stages.get(base_name(term), 1) for term, change in each.change.items() if change < 0)
        flows, cells = flows + ways, cells + ways * size(shapes.of_transition(each))
    if flows > MAX_FLOWS:
        yield ("transitions",), Mistake(Message("strata.too_many_flows", limit=MAX_FLOWS))
    elif cells > MAX_ALL_CELLS:
        yield ("strata",), Mistake(Message("strata.too_many_in_all", count=cells, limit=MAX_ALL_CELLS))


def _require_destination(shapes: Shapes, transition: Transition) -> None:
    """``S[age='child'] -> R`` at a rate without ages would go to every age, each at the full rate."""
    chosen = (item for term in sources(transition) for item in split_entry(term)[1])
    for (stratum, label), target in product(chosen, targets(transition)):
        name, selection = split_entry(target)
        is_open = stratum in shapes.of_name(name) and stratum not in dict(selection)
        if is_open and stratum not in shapes.of(transition.rate):
            meant = name + selection_text((*selection, (stratum, label)))
            cause = Message("strata.to_every_label", name=name, stratum=stratum)
            raise Mistake(cause, Message("strata.to_every_label_mend", meant=meant, stratum=stratum))


def check_values(model: Structure) -> Findings:
    """Of a model whose shapes are sound."""
    import numpy as np

    from wabah.model.strata.algebra import evaluate_arrays
    from wabah.model.strata.arrays import ArrayModel

    arrays = ArrayModel(model)

    def start(name: str) -> None:
        axes, is_count = arrays.axes(name), name in model.compartments
        if any(axis.endswith(PRIME) for axis in axes) and not is_count:
            return
        values = arrays.start_of(name)
        possible = (
            (values >= 0) & (values * (model.fractions_of or 1) <= MAX_COUNT) if is_count else np.isfinite(values)
        )
        if not possible.all():
            at = np.flatnonzero(~possible)[:1]
            (selection,) = arrays.binder.selections(arrays.binder.grid(axes)[at], axes)
            key = "model.bad_count" if is_count else "model.value_not_finite"
            raise Mistake(Message(key, name=name + selection, value=values[at].item()))

    def effects(event: Event) -> None:
        times = {key: arrays.number_at_start(time) for key, time in event.timing}
        for key, time in event.timing:
            if not 0 <= (value := arrays.number_at_start(time)) < math.inf or (key == "every" and value == 0):
                raise Mistake(Message("model.bad_time", key=key, value=value))
        if times.get("to", math.inf) < times.get("from", 0):
            raise Mistake(Message("model.ends_before_start"))
        shares = {stage: np.zeros(len(counts)) for stage, counts in arrays.initial.items()}
        for move in (move for move in arrays.event_of(event).moves if not names_in(move.rate)):
            (source,), (own,) = move.needs, evaluate_arrays([move.rate], {TIME: 0.0})
            np.add.at(shares[source.variable], source.cells, own)
            if not (own.min() >= 0 and (most := shares[source.variable].max()) <= MAX_SHARE):
                value = most if own.min() >= 0 else own.min()
                cause = Message("model.bad_share", name=arrays.compartments[source.variable], value=value)
                raise Mistake(cause, Message("model.bad_share_mend"))

    parameters = ((("parameters", name), partial(start, name)) for name in model._uses if name in model.parameters)
    for finding in tried(parameters):  # the first is the cause of the others
        yield finding
        return

    def checks() -> Iterator[Check]:
        for name in model.compartments:
            yield ("compartments", name), partial(start, name)
        for label, each in model.transitions.items():
            yield ("transitions", label), partial(list, arrays.flows_of(label, each))
        for index, event in enumerate(model.events):
            yield ("events", index), partial(effects, event)

    yield from tried(checks())
