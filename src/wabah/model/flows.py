"""Who moves where in a model, and which compartments therefore hold one population."""

from collections.abc import Iterable, Mapping, Sequence

from wabah.model.parts import Transition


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


def by_population(
    compartments: Iterable[str], transitions: Mapping[str, Transition], infections: Iterable[str]
) -> dict[tuple[str, ...], list[str]]:
    """Some transitions, by the compartments of the population that they add to."""
    groups = populations(list(compartments), moves(transitions.values()))
    found: dict[tuple[str, ...], list[str]] = {}
    for infection in infections:
        entered = targets(transitions[infection])[:1]
        found.setdefault(tuple(name for group in groups if set(entered) & set(group) for name in group), []).append(
            infection
        )
    return found


def death_rate(
    transitions: Mapping[str, Transition], group: Sequence[str], rates: Mapping[str, float], state: Mapping[str, float]
) -> float:
    """The lowest rate at which one individual leaves a population, from any compartment that has a way out at all."""
    ways = [(name, source, step) for name, step in transitions.items() for source in sources(step)]
    deaths = {source: 0.0 for _, source, _ in ways if source in group}
    for name, source, step in ways:
        if source in deaths and not targets(step):
            deaths[source] += rates[name] / state[source]
    return min(deaths.values(), default=0.0)
