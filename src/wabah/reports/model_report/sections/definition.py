"""The model's parts as tables."""

from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate
from wabah.model.definition import Model
from wabah.model.expression import Expr
from wabah.model.parts import Event, Quantity, Transition
from wabah.model.printing import to_text
from wabah.reports.blocks import Cell, Code, Section, Table
from wabah.reports.model_report.findings import Findings
from wabah.reports.wording import moment, span

_NAME, _MEANING, _FORMULA = Message("report.name"), Message("report.meaning"), Message("report.formula")
_UNIT, _SOURCE = Message("report.unit"), Message("report.source")
_MOST_TIMES = 12


def section(found: Findings) -> Section:
    return Section(Message("report.definition"), model_tables(found.model))


def model_tables(model: Model) -> list[Table]:
    def quantity(name: str, part: Quantity, value: float) -> list[Cell]:
        formula = Message("report.set_by_events") if name in model.set_by_events else _formula(part.value)
        return [Code(name), part.title, value, part.units, formula, part.source]

    compartments = [quantity(name, part, model.initial_state[name]) for name, part in model.compartments.items()]
    parameters = [quantity(name, part, model.parameter_values[name]) for name, part in model.parameters.items()]
    derived = [(Code(n), part.title, Code(to_text(part.value)), part.units) for n, part in model.derived.items()]
    transitions = [(Code(n), t.title, Code(_arrow(t)), Code(to_text(t.rate))) for n, t in model.transitions.items()]
    events = [(event.title, _trigger(model, event), _effect(event)) for event in model.events]
    rest = _UNIT, _FORMULA, _SOURCE
    tables = [
        Table((_NAME, _MEANING, Message("report.initial"), *rest), compartments, Message("report.compartments")),
        Table((_NAME, _MEANING, Message("report.value"), *rest), parameters, Message("report.parameters")),
        Table((_NAME, _MEANING, _FORMULA, _UNIT), derived, Message("report.derived")),
        Table(
            (_NAME, _MEANING, Message("report.change"), Message("report.rate")),
            transitions,
            Message("report.transitions"),
        ),
        Table((_MEANING, Message("report.when"), Message("report.effect")), events, Message("report.events")),
    ]
    return [table for table in tables if table.rows]


def _formula(value: Expr) -> Cell:
    if value.op == "table":
        values = value.value.values
        return Message("report.follows_table", count=len(values), low=min(values), high=max(values))
    return None if value.op == "number" else Code(to_text(value))


def _arrow(transition: Transition) -> str:
    return transition.arrow.replace("->", "→").strip()


def _trigger(model: Model, event: Event) -> str:
    def value(time: Expr) -> float:
        return evaluate([time], model.parameter_values)[0]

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
