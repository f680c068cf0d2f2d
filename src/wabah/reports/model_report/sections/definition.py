"""The model's parts as tables."""

from collections.abc import Iterator

from wabah.base.messages import Message, bilingual
from wabah.model.arithmetic import evaluate
from wabah.model.definition import Model
from wabah.model.expression import Expr
from wabah.model.limits import MAX_CELLS
from wabah.model.parts import Event, Quantity, Transition
from wabah.model.printing import to_text
from wabah.model.selections import base_name
from wabah.model.strata.arrays import ArrayModel
from wabah.model.strata.shapes import Shapes, stratum_of
from wabah.reports.blocks import Cell, Code, Section, Table
from wabah.reports.checking import statistical_tables
from wabah.reports.model_report.findings import Findings
from wabah.reports.wording import moment, span

_NAME, _MEANING, _FORMULA = Message("report.name"), Message("report.meaning"), Message("report.formula")
_UNIT, _SOURCE = Message("report.unit"), Message("report.source")
_MOST_TIMES, _MOST_LABELS, _MOST_COLUMNS = 12, 20, 8


def section(found: Findings) -> Section:
    return Section(Message("report.definition"), model_tables(found.model))


def model_tables(model: Model) -> list[Table]:
    entered = set(map(base_name, model.entries))

    def quantity(name: str, part: Quantity) -> list[Cell]:
        formula = Message("report.set_by_events") if name in model.set_by_events else _formula(part.value)
        if name in entered and name not in model.set_by_events:
            formula = Message("report.by_label")
        source = bilingual(part.source, part.source_id)
        return [Code(name + _strata(model, name)), part.title, _start(model, name), part.units, formula, source]

    strata = [(Code(name), len(labels), _some(labels)) for name, labels in model.strata.items()]
    compartments = [quantity(name, part) for name, part in model.compartments.items()]
    parameters = [quantity(name, part) for name, part in model.parameters.items()]
    derived = [(Code(n), part.title, Code(to_text(part.value)), part.units) for n, part in model.derived.items()]
    transitions = [
        (Code(n), t.title, Code(_arrow(t)), Code(to_text(t.rate)), t.stages if t.stages > 1 else None)
        for n, t in model.transitions.items()
    ]
    events = [(event.title, _trigger(model, event), _effect(event)) for event in model.events]
    first, rest = (_NAME, _MEANING), (_UNIT, _FORMULA, _SOURCE)
    initial = Message("report.initial_total") if model.strata else Message("report.initial")
    tables = [
        Table((_NAME, Message("report.label_count"), Message("report.labels")), strata, Message("report.strata_table")),
        Table((*first, initial, *rest), compartments, Message("report.compartments")),
        Table((*first, Message("report.value"), *rest), parameters, Message("report.parameters")),
        *_by_label(model),
        Table((_NAME, _MEANING, _FORMULA, _UNIT), derived, Message("report.derived")),
        Table(
            (_NAME, _MEANING, Message("report.change"), Message("report.rate"), Message("report.stages")),
            transitions,
            Message("report.transitions"),
        ),
        Table((_MEANING, Message("report.when"), Message("report.effect")), events, Message("report.events")),
    ]
    return [*(table for table in tables if table.rows), *statistical_tables(model)]


def _some(labels: tuple[str, ...]) -> str:
    return ", ".join([*labels[:_MOST_LABELS], "…"] if labels[_MOST_LABELS:] else labels)


def _strata(model: Model, name: str) -> str:
    axes = Shapes(model).of_name(name) if model.strata else ()
    return f"[{', '.join(map(stratum_of, axes))}]" if axes else ""


def _by_label(model: Model) -> Iterator[Table]:
    """The parameters of a few labels at the start: those by one stratum side by side, and each by two as a grid."""
    if not model.strata:
        return
    arrays = ArrayModel(model)
    axes = {name: arrays.axes(name) for name in model.parameters}
    for stratum, labels in model.strata.items():
        names = [name for name in axes if axes[name] == (stratum,)][:_MOST_COLUMNS]
        if names and len(labels) <= _MOST_LABELS:
            rows = list(zip(labels, *(arrays.start_of(name).tolist() for name in names), strict=True))
            yield Table((stratum, *names), rows, Message("report.values_by", stratum=stratum))
    for name, own in axes.items():
        if len(own) == 2:
            down, across = (model.strata[stratum_of(axis)] for axis in own)
            if len(down) <= _MOST_LABELS and len(across) <= _MOST_COLUMNS:
                grid = arrays.start_of(name).reshape(len(down), -1).tolist()
                rows = [(label, *values) for label, values in zip(down, grid, strict=True)]
                yield Table((stratum_of(own[0]), *across), rows, f"{name}[{', '.join(map(stratum_of, own))}]")


def _start(model: Model, name: str) -> Cell:
    """With strata: a compartment's total, and the range of a parameter that is not too large to look at."""
    if not model.strata:
        return model.initial_state[name] if name in model.compartments else model.parameter_values[name]
    arrays = ArrayModel(model)
    if name in model.compartments:
        return float(arrays.start_of(name).sum())
    if arrays.size(name) > MAX_CELLS:
        return None
    values = arrays.start_of(name)
    low, high = float(values.min()), float(values.max())
    return low if low == high else Message("report.value_range", low=low, high=high)


def _formula(value: Expr) -> Cell:
    if value.op == "table":
        values = value.value.values
        return Message("report.follows_table", count=len(values), low=min(values), high=max(values))
    return None if value.op in ("number", "array") else Code(to_text(value))


def _arrow(transition: Transition) -> str:
    return transition.arrow.replace("->", "→").strip()


def _trigger(model: Model, event: Event) -> str:
    def value(time: Expr) -> float:
        return ArrayModel(model).number_at_start(time) if model.strata else evaluate([time], model.parameter_values)[0]

    unit = model.time_unit
    if event.when is not None:
        return Message("report.on_condition", condition=to_text(event.when))
    if event.every is None:
        times = [moment(time, unit) for time in sorted(map(value, event.at))]
        return Message("report.at_times", times=[*times[:_MOST_TIMES], "…"] if times[_MOST_TIMES:] else times)
    repeat: str = Message("report.every", span=span(value(event.every), unit))
    if event.start is not None:
        repeat = Message("report.from", repeat=repeat, moment=moment(value(event.start), unit))
    if event.end is not None:
        repeat = Message("report.to", repeat=repeat, moment=moment(value(event.end), unit))
    return repeat


def _effect(event: Event) -> str:
    assigned = [Message("report.assigns", name=name, value=to_text(v)) for name, v in event.assignments.items()]
    moved = [
        Message("report.moves" if m.right else "report.removes", source=[*m.left], target=[*m.right], p=to_text(m.rate))
        for m in event.moves
    ]
    return Message("report.effects", effects=[*assigned, *moved])
