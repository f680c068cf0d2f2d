"""Which of a model's events the theory can follow."""

from dataclasses import replace

from wabah.engines.output.times import multiples
from wabah.model.arithmetic import evaluate
from wabah.model.definition import Model
from wabah.model.expression import ZERO, Expr, names_in, number
from wabah.model.parts import Event


def effects_of(model: Model, event: Event) -> list[Expr]:
    """The values that an event assigns and its probabilities of moving, expanded."""
    return model.expand([*event.assignments.values(), *(move.rate for move in event.moves)], model.set_by_events)


def followed(model: Model) -> tuple[Event, ...]:
    """The events under which the infected stay independent: they neither respond to the infection nor bring it in."""
    infected = set(model.infected)

    def is_independent(event: Event) -> bool:
        uses = names_in(*effects_of(model, event), *model.expand([event.when or ZERO], model.set_by_events))
        return not (
            infected & {*uses, *event.assignments}
            or any(infected & move.right.keys() and not infected & move.left.keys() for move in event.moves)
            or (event.when is not None and any(infected & move.left.keys() for move in event.moves))
        )

    return tuple(filter(is_independent, model.events))


def repeating(model: Model) -> tuple[Event, ...]:
    """The followed events that repeat for ever."""
    return tuple(event for event in followed(model) if event.every is not None and event.end is None)


def one_off(model: Model) -> tuple[Event, ...]:
    """The followed events that come to an end."""
    return tuple(event for event in followed(model) if event.every is None or event.end is not None)


def rhythm(model: Model, event: Event) -> list[float]:
    """A repeating event's first time and its interval."""
    return evaluate([event.start or ZERO, event.every or ZERO], model.parameter_values)


def in_one_period(model: Model, event: Event, period: float) -> Event:
    """A repeating event at its times from 0 to just before ``period``, as though it had always been repeating."""
    start, every = rhythm(model, event)
    phase = start % every if 1e-12 < start % every / every < 1 - 1e-12 else 0.0
    times = multiples(phase, every, period + every)[: round(period / every)]
    return replace(event, at=tuple(map(number, times.tolist())), every=None, start=None)
