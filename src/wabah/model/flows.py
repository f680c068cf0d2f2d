"""Who moves where in a model, and which compartments therefore hold one population."""

from collections.abc import Iterable, Sequence

from wabah.model.parts import Transition
from wabah.model.structure import Structure


def sources(transition: Transition) -> list[str]:
    return [name for name, amount in transition.change.items() if amount < 0]


def targets(transition: Transition) -> list[str]:
    return [name for name, amount in transition.change.items() if amount > 0]


def moves(transitions: Iterable[Transition]) -> list[tuple[str, str]]:
    """Each pair of a compartment that a transition takes from and one that it adds to, once."""
    return list(dict.fromkeys((a, b) for t in transitions for a in sources(t) for b in targets(t)))


def populations(names: Sequence[str], links: Iterable[tuple[str, str]]) -> list[list[str]]:
    """``names`` in the groups that the links among them join, all in the given order."""
    group = {name: [name] for name in names}
    for a, b in links:
        if a in group and b in group and group[a] is not group[b]:
            small, large = sorted((group[a], group[b]), key=len)
            large += small
            group.update(dict.fromkeys(small, large))
    ordered: dict[int, list[str]] = {}
    for name in group:
        ordered.setdefault(id(group[name]), []).append(name)
    return list(ordered.values())


def infected_groups(model: Structure) -> list[tuple[str, ...]]:
    """The infected compartments whose counts may be added up, such as E and I, for each population that has cases.

    People are never added to mosquitoes or bacteria: only to those whom they can become, or whom the model's own
    ``cases`` counts with them.
    """
    entered = [name for case in model.cases for name in targets(model.transitions[case]) if name in model.infected]
    links = moves(model.transitions.values())
    if model.named_cases is not None:
        links += [(entered[0], name) for name in entered]
    groups = [
        tuple(name for name in population if name in model.infected)
        for population in populations(list(model.compartments), links)
    ]
    return [group for group in groups if set(group) & set(entered or model.infected[:1])]
