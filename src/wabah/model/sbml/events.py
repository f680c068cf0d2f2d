"""SBML's events as ours.

Ours happen one after another, each on the state that the last one left: first those whose condition has turned true,
then the scheduled ones, both in the order of the file. SBML's may have priorities, and may take their values from the
moment of their trigger. The difference shows only among events that can fall due together.
"""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate, fold_constants
from wabah.model.definition import Model
from wabah.model.expression import TIME, ZERO, Expr, T, name, names_in, substitute
from wabah.model.parts import Event, Parameter
from wabah.model.problems import defined_twice
from wabah.model.sbml.mathml import as_condition
from wabah.model.sbml.symbols import Symbols, label_of


@dataclass(eq=False)
class _Timed:
    """An event with what decides its order. ``time`` is set if its trigger is the coming of a fixed time."""

    element: Any
    event: Event
    priority: float | None
    time: Expr | None
    condition: Expr
    due_at_start: bool
    writes: set[str]
    reads: set[str]
    watches: set[str]


def read_events(symbols: Symbols) -> list[tuple[Any, Event]]:
    """Each element that can have an effect, as an event on its condition."""
    source, found = symbols.source, []
    for element in source.model.getListOfEvents():
        trigger, delay = element.getTrigger(), element.getDelay()
        if delay is not None and delay.isSetMath() and fold_constants([symbols.formula(delay)])[0] is not ZERO:
            source.refuse(delay, Message("sbml.delay", name=_title(element)), Message("sbml.delay_mend"))
        assignments: dict[str, Expr] = {}
        for each in element.getListOfEventAssignments():
            given = symbols.assignment(each, each.getVariable(), changes=True)
            if given.keys() & assignments.keys():
                source.complain(each, defined_twice())
            assignments |= given
        for each in element.getListOfEventAssignments():
            if (size := symbols.size_of(each.getVariable())) and size.value in assignments:
                source.refuse(each, Message("sbml.resized", name=each.getVariable()), Message("sbml.resized_mend"))
        if assignments and trigger is not None and trigger.isSetMath():
            when, at_start = as_condition(symbols.formula(trigger)), not trigger.getInitialValue()
            event = Event(when=when, at_start=at_start, assignments=FrozenMap(assignments), label=label_of(element))
            found.append((element, event))
    return found


def arrange(symbols: Symbols, model: Model, elements: list[Any]) -> tuple[Model, list[Any]]:
    """The model with its events scheduled and ordered so that they act as SBML says, and the element of each."""
    events = [_timed(symbols, model, *pair) for pair in zip(elements, model.events, strict=True)]
    events.sort(key=lambda each: -(each.priority or 0))
    # Where a scheduled event has to keep its place among conditions, it stays a condition.
    scheduled = not any(
        a.time is not None and b.time is None and _interfere(a, b) and (_coincide(a, b) or _outranks(a, b))
        for a, b in permutations(events, 2)
    )
    if not scheduled:
        events = [replace(each, time=None) for each in events]
    parameters, keepers, actors = dict(model.parameters), [], []
    for each in events:
        rivals = [other for other in events if other is not each and _coincide(each, other)]
        _refuse_races(symbols, each, rivals)
        event = each.event if each.time is None else replace(each.event, at=(each.time,), when=None, at_start=True)
        overtaken = rivals and any(other is not each and other.writes & each.reads for other in events)
        if overtaken and each.element.getUseValuesFromTriggerTime():
            kept = {target: symbols.free.fresh(f"{target}_at_trigger") for target in event.assignments}
            parameters |= dict.fromkeys(kept.values(), Parameter(value=ZERO))
            values = FrozenMap({kept[target]: value for target, value in event.assignments.items()})
            keepers.append((each.element, replace(event, assignments=values)))
            event = replace(event, assignments=FrozenMap({target: name(kept[target]) for target in kept}))
        actors.append((each.element, event))
    ordered = [*keepers, *actors]
    arranged = replace(model, parameters=FrozenMap(parameters), events=tuple(event for _, event in ordered))
    return arranged, [element for element, _ in ordered]


def _title(element: Any) -> str:
    return str(element.getId() or element.getName() or "event")


def _timed(symbols: Symbols, model: Model, element: Any, event: Event) -> _Timed:
    assert event.when is not None
    condition, *values = model.expand([event.when, *event.assignments.values()], model.parameters)
    start = {**model.parameter_values, **model.initial_state, TIME: 0.0}
    holds = bool(evaluate([condition], start)[0])
    time = _fixed_time(model, event.when)
    if time is not None and not (
        0 < (moment := evaluate([time], start)[0]) < 1e308 or (moment == 0 and event.at_start)
    ):
        time = None
    priority = None
    if element.isSetPriority() and element.getPriority().isSetMath():
        written = substitute([symbols.formula(element.getPriority())], symbols.rates)
        (rank,) = model.expand(written, model.set_by_events)
        priority = rank.value if rank.op == "number" else float("nan")
    uses = set(event.assignments), set(names_in(*values)), set(names_in(condition))
    return _Timed(element, event, priority, time, condition, holds and event.at_start, *uses)


def _fixed_time(model: Model, condition: Expr) -> Expr | None:
    for side, signs in ((0, (">=", "==")), (1, ("<=", "=="))):
        if condition.op in signs and condition.args[side] is T:
            time = condition.args[1 - side]
            if all(used in model.parameters and used not in model.set_by_events for used in names_in(time)):
                return time
    return None


def _coincide(a: _Timed, b: _Timed) -> bool:
    """Whether two events might fall due at one moment."""
    if a.due_at_start and b.due_at_start:
        return True
    if a.time is not None and b.time is not None:
        return a.time is b.time or not a.time.op == b.time.op == "number"
    if a.time is not None or b.time is not None:
        return TIME in a.watches & b.watches
    x, y = a.condition, b.condition
    opposite = {x.op[0], y.op[0]} == {"<", ">"} and x.args[0] is y.args[0]
    return not (opposite and x.args[1].op == y.args[1].op == "number")


def _interfere(a: _Timed, b: _Timed) -> bool:
    return bool(a.writes & (b.writes | b.reads | b.watches) or b.writes & (a.reads | a.watches))


def _outranks(a: _Timed, b: _Timed) -> bool:
    return a.priority is not None and b.priority is not None and not a.priority < b.priority


def _refuse_races(symbols: Symbols, each: _Timed, rivals: list[_Timed]) -> None:
    """Refuse what would need an order drawn at random or found during the run, or an event called off."""
    element = each.element
    for other in rivals:
        tied = _outranks(each, other) and _outranks(other, each)
        if tied and _interfere(each, other) and each.event.assignments != other.event.assignments:
            feature = Message("sbml.priority", name=_title(element), other=_title(other.element))
            return symbols.source.refuse(element.getPriority(), feature, Message("sbml.priority_mend"))
        if other.writes & each.watches and not element.getTrigger().getPersistent():
            feature = Message("sbml.not_persistent", name=_title(element), other=_title(other.element))
            return symbols.source.refuse(element.getTrigger(), feature, Message("sbml.not_persistent_mend"))
    return None
