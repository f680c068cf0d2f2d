"""Who is immune, read from a model's arrows, and the same model with nobody immune."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from wabah.base.frozen import FrozenMap
from wabah.model.arithmetic import evaluate
from wabah.model.definition import Model
from wabah.model.expression import TIME, ZERO, names_in, number, walk
from wabah.model.flows import populations, sources, targets
from wabah.model.parts import Event, Transition
from wabah.model.strata.arrays import ArrayModel
from wabah.model.strata.collapsing import collapsed, collapsed_transition
from wabah.model.strata.writing_out import WrittenOut
from wabah.theory.deterministic.dynamics import with_empty
from wabah.theory.large.network import cell_names


class Arrows:
    """Where individuals can go, by transitions and events. One goes to the first target; the rest is counted or shed.

    A transition whose rate is zero is no arrow, unless a parameter in ``varied`` or an event can change that.
    """

    def __init__(self, model: Model, varied: Collection[str] = ()) -> None:
        self.model, self.infected = model, set(model.infected)
        rates = with_empty(model.rates([*varied, *model.set_by_events]), ())
        self.rates = dict(zip(model.transitions, rates, strict=True))
        self.steps = [step for name, step in model.transitions.items() if self.rates[name] is not ZERO]
        self.steps += [move for event in model.events for move in event.moves]
        self.moves = {(a, b) for step in self.steps for a in sources(step) for b in targets(step)[:1]}
        births = (step for step in self.steps if not sources(step) and not self.infected & step.left.keys())
        self.born = {b for step in births for b in targets(step)[:1]} - self.infected
        self.infections = {
            name: (a, b)
            for name in model.new_infections
            for a in sources(model.transitions[name])
            for b in targets(model.transitions[name])[:1]
            if a not in self.infected
        }
        self.susceptible = {a for a, _ in self.infections.values()}

    def downstream(self, names: Iterable[str]) -> set[str]:
        """The compartments that individuals can reach from these, and these themselves."""
        reached = set(names)
        while more := {b for a, b in self.moves if a in reached} - reached:
            reached |= more
        return reached

    @property
    def is_renewed(self) -> bool:
        """Whether those who can become cases are replaced, by birth or by loss of immunity, so that it can return."""
        entered = {b for name in self.model.cases for b in targets(self.model.transitions[name])}
        hosts = {a for a in self.susceptible if self.downstream([a]) & entered}
        return not hosts or bool(hosts & self.downstream(self.born | self.infected))


def immune_compartments(model: Model) -> dict[str, str | None]:
    """Each wholly or partly immune compartment, with the one its members would be in otherwise, if that is clear."""
    if compact := model.compact if isinstance(model, WrittenOut) else model if model.is_compact else None:
        return _by_cell(compact)
    arrows = Arrows(model, model.parameters)
    naive = arrows.susceptible - _partly_immune(arrows)
    later = arrows.downstream(naive)
    found: dict[str, str | None] = {}
    for name in model.compartments:
        if name in naive or name in arrows.infected or not naive:
            continue
        if name in later and not _is_dead(arrows, name):
            found[name] = _nearest(name, naive, {(b, a) for a, b in arrows.moves})
        elif name not in later and _is_spared(arrows, name, naive):
            found[name] = _nearest(name, naive, arrows.moves) or (min(naive) if len(naive) == 1 else None)
    return found


def _by_cell(model: Model) -> dict[str, str | None]:
    """Immunity is a matter of compartments: an age or a place with less risk is not immune."""
    arrays, found = ArrayModel(model), dict[str, str | None]()
    campaigns = Event(moves=tuple(collapsed_transition(move) for event in model.events for move in event.moves))
    for name, home in immune_compartments(replace(collapsed(model), events=(campaigns,))).items():
        homes = cell_names(arrays, home)[0] if home and arrays.axes(home) == arrays.axes(name) else None
        for stage in cell_names(arrays, name):
            found |= dict(zip(stage, homes, strict=True)) if homes else dict.fromkeys(stage)
    return found


def _partly_immune(arrows: Arrows) -> set[str]:
    """Those less easily infected than they were before, as after a leaky vaccine. Ageing moves the infected too."""
    model, risk = arrows.model, dict.fromkeys(arrows.susceptible, 0.0)
    ones = {**model.parameter_values, **dict.fromkeys(model.compartments, 1.0), TIME: 0.0}
    for name, (source, _) in arrows.infections.items():
        risk[source] += evaluate([arrows.rates[name]], ones)[0]
    pairs = set(arrows.infections.values())
    return {
        after
        for before, first in pairs
        for after, second in pairs
        if risk[after] < risk[before]
        and (first, second) not in arrows.moves
        and ((before, after) in arrows.moves or (first == second and after in arrows.downstream([before])))
    }


def _is_dead(arrows: Arrows, name: str) -> bool:
    """Where there are births, a count that nobody leaves and no rate uses is one of deaths."""
    left = any(name in step.left for step in arrows.steps)
    hosts = arrows.downstream(arrows.born)
    return name in hosts and not left and name not in names_in(*arrows.rates.values())


def _is_spared(arrows: Arrows, name: str, naive: set[str]) -> bool:
    """Whether a compartment that no susceptible ever enters holds those protected from birth or from the start.

    It does not if it is a tally, a stage of life that all pass through, or something else that the rates respond to.
    """
    if any(name in targets(s)[1:] or (name in targets(s) and arrows.infected & s.left.keys()) for s in arrows.steps):
        return False
    if becomes := arrows.downstream([name]) & naive:
        return not (name in arrows.downstream(arrows.born) and not becomes & arrows.born)
    rates = [rate for key, rate in arrows.rates.items() if name not in arrows.model.transitions[key].left]
    sums = (set(names_in(node)) for node in walk(rates) if node.op == "+")
    groups = populations(list(arrows.model.compartments), arrows.moves)
    alone = sum(bool(naive.intersection(group)) for group in groups) == 1
    if name in names_in(*rates):
        return any(name in used and used & naive for used in sums)
    return alone or name in arrows.born


def _nearest(name: str, wanted: set[str], links: set[tuple[str, str]]) -> str | None:
    """The one of ``wanted`` that is fewest links away; None if there is none, or several."""
    seen, front = {name}, {name}
    while front and not front & wanted:
        front = {b for a, b in links if a in front} - seen
        seen |= front
    return min(front & wanted) if len(front & wanted) == 1 else None


def without_immunity(model: Model, homes: Mapping[str, str]) -> Model:
    """The model in which all who start in an immune compartment, or enter it uninfected, are in its home instead."""

    def redirected(step: Transition) -> Transition:
        if set(model.infected) & step.left.keys():
            return step
        right = Counter[str]()
        for name, count in step.right.items():
            right[name if name in step.left else homes.get(name, name)] += count
        return replace(step, right=FrozenMap(right))

    counts = dict(model.initial_state)
    for name, home in homes.items():
        counts[home], counts[name] = counts[home] + counts[name], 0.0
    steps = {name: redirected(step) for name, step in model.transitions.items()}
    return replace(
        model.overriding({name: number(count) for name, count in counts.items()}),
        transitions=FrozenMap(steps),
        events=tuple(replace(event, moves=tuple(map(redirected, event.moves))) for event in model.events),
    )
