"""What makes a model meaningful: known names, no circles, possible values."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, islice

from wabah.base.errors import nearest, suggestion
from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate
from wabah.model.expression import CONDITIONS, RESERVED, TIME, Expr, names_in, walk
from wabah.model.limits import MAX_CONDITIONS, MAX_COUNT, MAX_ENTRIES, MAX_ERRORS, MAX_NAME, MAX_SHARE
from wabah.model.observation_checks import check_observations, check_observed_values, check_priors
from wabah.model.operators import DRAWS, OF_STRATA
from wabah.model.parts import Event, Transition
from wabah.model.problems import Mistake, Place
from wabah.model.selections import NAME, NEXT, OTHER, STAGE, base_name, split_entry
from wabah.model.strata import checks as of_strata
from wabah.model.structure import Structure

Findings = Iterator[tuple[Place, Mistake]]

_SCENARIO_WORK = 100_000  # nodes looked at for all scenarios; past it, a scenario's values are tried when it is used


def check_model(model: Structure, unread: Collection[Place] = ()) -> list[tuple[Place, Mistake]]:
    """The mistakes in a model. ``unread`` are the places that hold stand-ins for what could not be read."""
    if oversize := list(check_sizes({section: len(getattr(model, section)) for section in MAX_ENTRIES})):
        return oversize
    conditional = [index for index, event in enumerate(model.events) if event.when is not None]
    events = (_event(model, event, ("events", index)) for index, event in enumerate(model.events))
    parts = _names(model), _definitions(model), _transitions(model), _lists(model), _observed(model)
    found = list(islice(chain(*parts, *events), MAX_ERRORS))
    for index in conditional[MAX_CONDITIONS:][:1]:
        found.append((("events", index), Mistake(Message("model.too_many_conditions", limit=MAX_CONDITIONS))))
    unsound = {place[1] for place in (*unread, *(place for place, _ in found)) if len(place) > 1}
    if _needs_arrays(model):
        found = found or ([] if unread else _of_arrays(model))
    elif len(found) < MAX_ERRORS and _computable(model):
        found += islice(_values(model, unsound), MAX_ERRORS)
    if not found and all(place[0] == "observations" or place[-1] == "prior" for place in unread):
        found += islice(chain(check_priors(model), check_observations(model)), MAX_ERRORS)
    return [*found, *islice(_scenarios(model, base_is_sound=not found and not unread), MAX_ERRORS)]


def _needs_arrays(model: Structure) -> bool:
    """Also if it selects or sums without having strata, so that it is told which it lacks."""
    parts = (*model.compartments.values(), *model.parameters.values(), *model.derived.values())
    arrows = [*model.transitions.values(), *(move for event in model.events for move in event.moves)]
    events = (v for e in model.events for v in (e.when, *e.assignments.values(), *dict(e.timing).values()) if v)
    names = [*model.entries, *(key for e in model.events for key in e.assignments)]
    names += [term for each in arrows for term in (*each.left, *each.right)]
    nodes = walk([*(part.value for part in parts), *(each.rate for each in arrows), *events])
    selected = any("[" in name and name not in model.compartments and name not in model.parameters for name in names)
    staged = any(each.stages > 1 for each in arrows)  # also from no source, which is a mistake
    return model.is_compact or staged or selected or any(node.op in OF_STRATA for node in nodes)


def _of_arrays(model: Structure) -> list[tuple[Place, Mistake]]:
    found = list(islice(of_strata.check_shapes(model), MAX_ERRORS))
    if not found and not model.is_compact:
        return [(("strata",), Mistake(Message("strata.sum_without"), Message("strata.declare")))]
    return found or list(islice(of_strata.check_values(model), MAX_ERRORS))


def check_equations(model: Structure, equations: Mapping[str, Expr]) -> Findings:
    """Equations of what is no compartment, compartments without one, and unknown names."""
    meant = set()
    for name, side in equations.items():
        if name not in model.compartments:
            bare = re.sub(r"^d(.+?)(_?/?_?dt)?$|^(.+?)('|_dot)$", lambda match: match[1] or match[3], name)
            meant.add(bare if bare in model.compartments else nearest(name, model.compartments))
            mend = Message("equations.key_mend", name=bare) if bare in model.compartments else ""
            cause = Message("model.not_a_compartment", name=name)
            yield ("equations", name), Mistake(cause, mend or suggestion(name, model.compartments))
        yield from _uses(model, side, ("equations", name))
        for node in islice((node for node in walk([side]) if node.op in OF_STRATA), 1):
            yield ("equations", name), Mistake(Message("entries.no_strata", text=repr(node)))
    for name in model.compartments:
        if name not in equations and name not in meant:
            cause, mend = Message("equations.missing", name=name), Message("equations.missing_mend", name=name)
            yield ("compartments", name), Mistake(cause, mend)


def _scenarios(model: Structure, *, base_is_sound: bool) -> Findings:
    if not model.scenarios:
        return
    parts = (*model.compartments.values(), *model.parameters.values(), *model.derived.values())
    formulas = [*(part.value for part in parts), *(time for event in model.events for _, time in event.timing)]
    size = len(formulas) + sum(1 for _ in walk(formulas))
    for index, (name, scenario) in enumerate(model.scenarios.items()):
        in_full = base_is_sound and index * size <= _SCENARIO_WORK
        for place, mistake in (check_overrides if in_full else _targets)(model, scenario.values):
            yield ("scenarios", name, *place[1:2]), mistake


def check_overrides(model: Structure, values: Mapping[str, Expr]) -> Findings:
    """The mistakes that other values would bring into a sound model."""
    if not (found := list(islice(_targets(model, values), MAX_ERRORS))):
        changed = model.overriding(values)
        found = list(islice(_definitions(changed), MAX_ERRORS))
        if not found and (
            changed.is_compact or changed.entries or any(n.op in OF_STRATA for n in walk(values.values()))
        ):
            found = _of_arrays(changed)
        elif not found:
            found = list(islice(_values(changed, ()), MAX_ERRORS))
        found = found or list(islice(check_observed_values(changed), MAX_ERRORS))
    yield from found


def check_sizes(sizes: Mapping[str, int]) -> Findings:
    """The sections that have too many entries."""
    for section, limit in MAX_ENTRIES.items():
        if sizes.get(section, 0) > limit:
            yield (section,), Mistake(Message("model.too_many", section=section, limit=limit))


def _names(model: Structure) -> Findings:
    taken: dict[str, str] = {}
    for section in ("strata", "compartments", "parameters", "derived", "transitions"):
        for name in getattr(model, section):
            place = (section, name)
            if name in RESERVED or (section == "strata" and name == STAGE and model.stages):
                yield place, Mistake(Message("model.reserved", name=name), Message("model.rename", name=f"{name}_1"))
            elif len(name) > MAX_NAME:
                yield place, Mistake(Message("model.long_name", limit=MAX_NAME))
            elif not re.fullmatch(NAME, name.replace("-", "_") if section == "transitions" else name):
                yield place, Mistake(Message("model.bad_name", name=name), Message("model.bad_name_mend"))
            elif name in taken:
                cause = Message("model.name_taken", name=name, section=taken[name])
                yield place, Mistake(cause, Message("model.name_taken_mend"))
            taken.setdefault(name, section)


def _unknown_name(model: Structure, name: str) -> Mistake:
    known = dict.fromkeys(chain(model.compartments, model.parameters, model.derived))
    if name in model.transitions:
        return Mistake(Message("model.transition_as_value", name=name), Message("model.transition_as_value_mend"))
    cause = Message("model.unknown_name", name=name)
    if name == "time":
        return Mistake(cause, Message("model.write", text=TIME))
    factors = _factors(name, known)
    near = None if len(factors) == 2 else nearest(name, known)
    # Many short names can spell a slip for a long one by chance.
    if factors and not (near and len(near) >= len(name) - 1 and len(near) > 3):
        return Mistake(cause, Message("model.missing_operator_mend", text=" * ".join(factors)))
    return Mistake(cause, Message("base.did_you_mean", name=near) if near else Message("model.define", name=name))


def _factors(name: str, known: Collection[str]) -> list[str]:
    """The fewest known names that spell ``name``, as a paper writes a product; empty if none do."""
    spelled: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        if ways := [[*before, name[start:end]] for start, before in spelled.items() if name[start:end] in known]:
            spelled[end] = min(ways, key=len)
    return spelled.get(len(name), [])


def _uses(model: Structure, expression: Expr, place: Place, *, constant: bool = False) -> Findings:
    """Names that are unknown or, where only parameters may stand, out of place; and draws outside an event's effect."""
    if expression.op == "table":
        return
    if place[0] != "events" or place[2] not in ("set", "move"):
        for node in islice((node for node in walk([expression]) if node.op in DRAWS), 1):
            yield place, Mistake(Message("strata.draw_misplaced", name=node.op), Message("strata.draw_misplaced_mend"))
    for name in names_in(expression):
        if name in model.parameters:
            continue
        if name != TIME and name not in model.compartments and name not in model.derived:
            yield place, _unknown_name(model, name)
        elif constant:
            mend = "model.move_to_derived" if place[0] == "parameters" else "model.use_parameters"
            yield place, Mistake(Message("model.not_constant", name=name), Message(mend))


def _definitions(model: Structure) -> Findings:
    for section in ("compartments", "parameters", "derived"):
        for name, part in getattr(model, section).items():
            yield from _uses(model, part.value, (section, name), constant=section != "derived")
    for entry, value in model.entries.items():
        place = (of_strata.section_of(model, base_name(entry)), entry)
        yield from ((place, mistake) for _, mistake in _targets(model, [entry]))
        yield from _uses(model, value, place, constant=True)
    if circle := model._circle:
        section = "parameters" if circle[0] in model.parameters else "derived"
        cause = Message("model.circle", name=circle[0], path=" -> ".join(circle))
        yield (section, circle[0]), Mistake(cause, Message("model.circle_mend"))


def _computable(model: Structure) -> bool:
    constants = [part.value for part in (*model.parameters.values(), *model.compartments.values())]
    used = names_in(*(value for value in constants if value.op != "table"))
    distinct = not model.parameters.keys() & {*model.derived, TIME}
    return distinct and all(name in model.parameters for name in used) and not model._circle


def _compartments(model: Structure, names: Iterable[str], place: Place) -> Findings:
    for name in names:
        if name not in model.compartments and (place == ("infected",) or base_name(name) not in model.compartments):
            yield place, Mistake(Message("model.not_a_compartment", name=name), suggestion(name, model.compartments))


def _transition(model: Structure, transition: Transition, place: Place) -> Findings:
    yield from _compartments(model, {**transition.left, **transition.right}, place)
    yield from _uses(model, transition.rate, place)


def _transitions(model: Structure) -> Findings:
    for name, transition in model.transitions.items():
        yield from _transition(model, transition, ("transitions", name))


def _lists(model: Structure) -> Findings:
    yield from _compartments(model, model.infected, ("infected",))
    for key, names in (("new_infections", model.named_infections), ("cases", model.named_cases)):
        for name in names or ():
            if name not in model.transitions:
                cause = Message("model.not_a_transition", name=name)
                yield (key,), Mistake(cause, suggestion(name, model.transitions))


def _observed(model: Structure) -> Findings:
    for column, observation in model.observations.items():
        for key, formula in observation.formulas.items():
            place = ("observations", column, key)
            if key == "prevalence" and formula.op == "name" and formula.value in model.transitions:
                mend = Message("model.write", text=f'incidence = "{formula.value}"')
                yield place, Mistake(Message("model.transition_as_value", name=formula.value), mend)
            elif not model.strata and any(node.op in OF_STRATA for node in walk([formula])):
                yield place, Mistake(Message("entries.no_strata", text=repr(formula)))
            else:
                yield from _uses(model, formula, place)


def _targets(model: Structure, names: Iterable[str]) -> Findings:
    for name in names:
        if name not in model.parameters and name not in model.compartments:
            try:
                name = split_entry(name)[0]
            except Mistake as mistake:
                yield ("parameters", name), mistake
                continue
        if name in model.derived:
            yield ("derived", name), Mistake(Message("model.set_derived", name=name))
        elif name not in model.parameters and name not in model.compartments:
            mend = suggestion(name, [*model.parameters, *model.compartments])
            yield ("parameters", name), Mistake(Message("model.not_settable", name=name), mend)


def _overlap(one: str, other: str) -> bool:
    """Whether two entries may share a cell."""
    if base_name(one) != base_name(other):
        return False
    first, second = (dict(split_entry(each)[1]) for each in (one, other))
    return all(second.get(key, label) == label or second[key] in (NEXT, OTHER) for key, label in first.items())


def _event(model: Structure, event: Event, place: Place) -> Findings:
    for key, time in event.timing:
        yield from _uses(model, time, (*place, key), constant=True)
    if event.when is not None:
        yield from _uses(model, event.when, (*place, "when"))
        if event.when.op not in CONDITIONS and event.when.value not in model.derived and event.when.op != "select":
            yield (*place, "when"), Mistake(Message("model.not_a_condition"), Message("model.not_a_condition_mend"))
        if TIME in names_in(*(node for node in walk([event.when]) if node.op == "==")):
            yield (*place, "when"), Mistake(Message("model.instant_condition"), Message("model.instant_mend"))
    for (_, target), mistake in _targets(model, event.assignments):
        yield (*place, "set", target), mistake
    tables = {name for name, part in model.parameters.items() if part.value.op == "table"}
    tables |= {base_name(entry) for entry, value in model.entries.items() if value.op == "table"}
    moved = {name for move in event.moves for name in move.change}
    for name, value in event.assignments.items():
        yield from _uses(model, value, (*place, "set", name))
        if any(_overlap(name, other) for other in moved):
            yield (*place, "set"), Mistake(Message("model.set_and_moved", name=name), Message("model.two_events"))
        if base_name(name) in tables:
            yield (*place, "set"), Mistake(Message("model.set_table", name=name), Message("model.set_table_mend"))
    for move in event.moves:
        yield from _transition(model, move, (*place, "move"))
        if list(move.left.values()) != [1] or list(move.right.values()) not in ([], [1]):
            yield (*place, "move"), Mistake(Message("model.bad_move", text=move.arrow), Message("model.move_form"))


def _values(model: Structure, unsound: Collection[object]) -> Findings:
    """Impossible values, each told once: at its origin, not wherever it is used."""
    values, assigned = model.parameter_values, set(model.set_by_events)
    infinite = {name for name, value in values.items() if not math.isfinite(value)}

    def inherited(expression: Expr) -> bool:
        return any(name in infinite or name in unsound or name not in values for name in names_in(expression))

    for name in values:
        if name in infinite and name not in unsound and not inherited(model.parameters[name].value):
            yield ("parameters", name), Mistake(Message("model.value_not_finite", name=name, value=values[name]))
    for name, count in model.initial_state.items():
        is_possible = 0 <= count * (model.fractions_of or 1) <= MAX_COUNT
        if not is_possible and name not in unsound and not inherited(model.compartments[name].value):
            yield ("compartments", name), Mistake(Message("model.bad_count", name=name, value=count))
    for index, event in enumerate(model.events):
        times = {}
        for key, time in event.timing:
            if inherited(time):
                continue
            (times[key],) = evaluate([time], values)
            if not 0 <= times[key] < math.inf or (key == "every" and times[key] == 0):
                yield ("events", index, key), Mistake(Message("model.bad_time", key=key, value=times[key]))
        if times.get("to", math.inf) < times.get("from", 0):
            yield ("events", index, "to"), Mistake(Message("model.ends_before_start"))
        fixed = [move for move in event.moves if not inherited(move.rate) and assigned.isdisjoint(names_in(move.rate))]
        for mistake in impossible_moves(fixed, values):
            yield ("events", index, "move"), mistake


def impossible_moves(moves: Iterable[Transition], values: Mapping[str, float]) -> Iterator[Mistake]:
    """The moves of one event whose probability is negative, or takes that of leaving their compartment past 1."""
    shares: dict[str, float] = {}
    for move in moves:
        (share,), source = evaluate([move.rate], values), " + ".join(move.left)
        shares[source] = shares.get(source, 0) + share
        if not (share >= 0 and shares[source] <= MAX_SHARE):
            cause = Message("model.bad_share", name=source, value=share if share < 0 else shares[source])
            yield Mistake(cause, Message("model.bad_share_mend"))
