"""``fractions_of``: a model that is written in shares, as the same model in individuals.

The engines and the theory work on ``in_individuals(model)``, and ``as_shares`` turns their compartments back.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, TypeVar

from wabah.base.errors import WabahError
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate
from wabah.model.expression import TIME, Expr, call, dependents, fold, name, names_in, number
from wabah.model.flows import moves, populations
from wabah.model.observations import Observation
from wabah.model.parts import Event
from wabah.model.problems import Mistake
from wabah.model.strata.collapsing import collapsed, collapsed_value
from wabah.model.structure import SHARE_NOISE, Structure

Kind = TypeVar("Kind", bound=Structure)
# ``smooth`` starts from the ``nearest`` counts, and from there follows a parameter without steps, for derivatives.
Rounding = Literal["nearest", "none", "smooth"]

_WHOLE = 0.02  # shares that add up to 1 within this are a whole population
_NOTABLE = 0.1  # a relative change by rounding
_LARGEST_SHARE = 2  # of a prevalence, when the population is spread evenly


def individuals(model: Structure) -> int:
    """How many individuals one unit of a compartment is."""
    return model.fractions_of or 1


def count_of(model: Structure, share: Expr, rounding: Rounding = "nearest") -> Expr:
    """An initial value in individuals: the nearest whole number, and never none for a positive share."""
    if model.fractions_of is None:
        return share
    exact = call("if", call("abs", share) < SHARE_NOISE, 0, share * model.fractions_of)
    nearest = call("if", exact > 0, call("max", call("floor", exact + 0.5), 1), exact)
    if rounding == "none":
        return exact
    if rounding == "nearest" and names_in(share):
        return nearest
    whole, unrounded = evaluate([nearest, exact], model.parameter_values)
    return exact + (whole - unrounded) if names_in(share) else number(whole)


def in_individuals(model: Kind, rounding: Rounding = "nearest") -> Kind:
    """The model with compartments that count individuals. Its derived values keep their meaning, in shares."""
    if (size := model.fractions_of) is None:
        return model

    def read(expression: Expr) -> Expr:
        return _of_counts(model, expression, size)[0]

    def event(each: Event) -> Event:
        values = {key: _of_counts(model, v, size)[key in model.compartments] for key, v in each.assignments.items()}
        moved = tuple(replace(move, rate=read(move.rate)) for move in each.moves)
        return replace(each, when=each.when and read(each.when), assignments=FrozenMap(values), moves=moved)

    def starts(values: Mapping[str, Expr]) -> FrozenMap[Expr]:
        return FrozenMap({k: count_of(model, v, rounding) if k in model.compartments else v for k, v in values.items()})

    counts = model.overriding(starts({key: part.value for key, part in model.compartments.items()}))
    parts = counts.compartments.items()
    return replace(
        counts,
        fractions_of=None,
        compartments=FrozenMap({key: replace(p, prior=p.prior.scaled(size)) if p.prior else p for key, p in parts}),
        derived=FrozenMap({key: replace(part, value=read(part.value)) for key, part in model.derived.items()}),
        transitions=FrozenMap({key: replace(t, rate=size * read(t.rate)) for key, t in model.transitions.items()}),
        events=tuple(map(event, model.events)),
        observations=_observed(model, read),
        scenarios=FrozenMap({key: replace(each, values=starts(each.values)) for key, each in model.scenarios.items()}),
    )


def _of_counts(model: Structure, expression: Expr, size: int) -> tuple[Expr, Expr]:
    """An expression of shares as one of counts, and that times ``size``.

    Sums are taken in individuals, where ``1 - s - i`` is exactly zero and not a rounding error below it.
    """

    def visit(node: Expr, args: list[tuple[Expr, Expr | None]]) -> tuple[Expr, Expr | None]:
        if node.op == "name" and node.value in model.compartments:
            return node / size, node
        if node.op in ("+", "-") and any(count is not None for _, count in args):
            total = Expr(node.op, tuple(count or share * size for share, count in args))
            return total / size, total
        return Expr(node.op, tuple(share for share, _ in args), node.value), None

    ((share, count),) = fold([expression], visit)
    return share, count or share * size


def rounded_shares(model: Kind) -> Kind:
    """The plain model in shares that starts where ``in_individuals(model)`` does. Formulas that do so already stay."""
    counts, size = in_individuals(model).initial_state, individuals(model)
    moved = {key: number(n / size) for key, n in counts.items() if abs(model.initial_state[key] * size - n) > 1e-12 * n}
    return replace(model.overriding(moved), fractions_of=None, observations=_observed(model, lambda same: same))


def _observed(model: Structure, read: Callable[[Expr], Expr]) -> FrozenMap[Observation]:
    """For a model that will no longer say its size, so that a prevalence must."""
    return FrozenMap(
        (column, replace(each, prevalence=(own := each.prevalence) and prevalence_scale(model, own) * read(own)))
        for column, each in model.observations.items()
    )


def _plain(model: Structure, formula: Expr) -> tuple[Structure, Expr]:
    return (collapsed(model), collapsed_value(formula)) if model.is_compact else (model, formula)


def is_share(model: Structure, prevalence: Expr) -> bool:
    """Whether it is about 1 at most, when the compartments are equal shares."""
    model, prevalence = _plain(model, prevalence)
    evenly = dict.fromkeys(model.compartments, 1 / len(model.compartments))
    return not evaluate(model.expand([prevalence]), {**evenly, TIME: 0.0})[0] > _LARGEST_SHARE


def _has_size(model: Structure, prevalence: Expr, size: int) -> bool:
    """Whether the size is a factor of each of its terms that has a compartment."""
    if size == 1 or (prevalence.op == "*" and number(size) in prevalence.args):
        return True
    model, prevalence = _plain(model, prevalence)
    sizes = {number(size), *(name(key) for key, value in model.parameter_values.items() if value == size)}
    (written,) = model.expand([prevalence], model.parameters)
    of_state = dependents([written], model.compartments)

    def visit(node: Expr, args: list[bool]) -> bool:
        if node.op in ("*", "/"):
            return args[0] or (node.op == "*" and args[1])
        if node.op in ("+", "-", "neg", "min", "max", "if"):
            terms = list(zip(node.args, args, strict=True))[node.op == "if" :]
            return any(has for _, has in terms) and all(has for term, has in terms if term in of_state)
        return node in sizes

    return fold([written], visit)[0]


def prevalence_scale(model: Structure, prevalence: Expr) -> int:
    """Counts are individuals, so a share is multiplied by the size, unless the formula does that itself."""
    size = model.fractions_of
    return size if size and not _has_size(model, prevalence, size) and is_share(model, prevalence) else 1


def prevalence_in_individuals(model: Structure, prevalence: Expr) -> Expr:
    """Still of the model's own compartments. One that is neither a share nor the size times a share is refused."""
    if (size := model.fractions_of) is None or _has_size(model, prevalence, size):
        return prevalence
    if not is_share(model, prevalence):
        raise Mistake(Message("fractions.prevalence", text=repr(prevalence), size=size))
    return size * prevalence


def as_shares(model: Structure, values: Mapping[str, Any]) -> dict[str, Any]:
    """Numbers or arrays by name, with the compartments in the model's own unit."""
    size = model.fractions_of
    return {key: value / size if size and key in model.compartments else value for key, value in values.items()}


def _totals(model: Structure) -> dict[tuple[str, ...], float]:
    groups = populations(list(model.compartments), moves(model.transitions.values()))
    return {tuple(group): sum(model.initial_state[key] for key in group) for group in groups}


def lacks_size(model: Structure) -> bool:
    """Whether the initial values are evidently shares, and the model does not say of how many."""
    start = model.initial_state
    if model.fractions_of is not None or not (broken := {key for key, value in start.items() if value % 1}):
        return False
    totals = {} if model.strata else _totals(model)
    wholes = (group for group, total in totals.items() if len(group) > 1 and abs(total - 1) <= _WHOLE)
    is_population = len(start) > 1 or bool(model.infected)
    return (is_population and max(start.values()) <= 1) or any(broken.intersection(group) for group in wholes)


def require_size(model: Structure) -> None:
    """Whatever counts individuals would take such a population for a single one."""
    if lacks_size(model):
        raise WabahError(Message("fractions.lacking"))


def share_warnings(model: Structure) -> Iterator[str]:
    """Messages for shares without a size, and for a size that does not go with the initial values."""
    if lacks_size(model):
        yield Message("fractions.lacking")
    if (size := model.fractions_of) is None:
        return
    totals = {group: total for group, total in _totals(model).items() if len(group) > 1} or _totals(model)
    if (least := min(filter(None, totals.values()), default=0)) > 1 + _WHOLE:
        yield Message("fractions.not_shares", total=least, count=least * size)
    if len(wholes := [group for group, total in totals.items() if abs(total - 1) <= _WHOLE]) > 1:
        yield Message("fractions.two_wholes", groups=[" + ".join(group) for group in wholes[:4]], size=size)
    for key, count in in_individuals(model).initial_state.items():
        if count and abs((exact := model.initial_state[key] * size) - count) > _NOTABLE * count:
            yield Message("fractions.rounded", name=key, exact=exact, count=count)
