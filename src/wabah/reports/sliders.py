"""A slider for each parameter and initial count: the round values at which it stops."""

import math
from dataclasses import dataclass
from functools import lru_cache

from wabah.engines.output.times import round_down
from wabah.model.definition import Model
from wabah.model.editing import definitions
from wabah.model.expression import ONE, TIME, Expr, names_in, walk
from wabah.model.expression import name as named
from wabah.model.fractions import lacks_size
from wabah.model.printing import number_text, to_text
from wabah.model.selections import base_name
from wabah.model.strata.writing_out import TooLarge, written_out

STEPS = 100  # at least; up to 2.5 times as many, so that a step is round
SPAN = 10.0  # without a range, a slider reaches this many times less and more
LOGARITHMIC_FROM = 100  # the ratio of a range's ends
MOST_ENTRIES = 20  # of one parameter with strata
_LARGEST = 1e300


@dataclass(frozen=True, kw_only=True)
class Slider:
    """``value`` and the ``stops`` are written as in a model file. The value is at ``stops[position]``."""

    name: str
    label: str
    unit: str
    is_count: bool
    formula: str  # that the value follows; empty if it uses no other parameter
    value: str
    stops: tuple[str, ...]
    position: int
    logarithmic: bool


def sliders(model: Model, moved: Model) -> list[Slider]:
    """The spans are those of ``model``, widened to take in the values of ``moved``. What varies in time has none,
    and nor has what only observations use."""
    if model.is_compact:
        return _of_compact(model, moved)
    before, now = ({**each.parameter_values, **each.initial_state} for each in (model, moved))
    formulas, shares, counts = definitions(moved), _shares(model), _counts(model)
    expanded = model.expand(map(named, model.parameters))
    steady = [name for name, value in zip(model.parameters, expanded, strict=True) if TIME not in names_in(value)]
    found = []
    for name in [*(name for name in steady if name not in model.only_observed), *model.compartments]:
        part, value = model.parameters.get(name) or model.compartments[name], now[name]
        formula = to_text(formulas[name]) if names_in(formulas[name]) else ""
        low, high, logarithmic = _span(model, name, before[name], name in shares, name in counts)
        stops = _stops(min(low, value), max(high, value), logarithmic and value >= 0, name in counts)
        shown = _written(value)
        marks = sorted(
            {*stops, float(shown), *([float(_written(before[name]))] if low <= before[name] <= high else [])}
        )
        found.append(
            Slider(
                name=name,
                label=part.title,
                unit=part.units,
                is_count=name in model.compartments,
                formula=formula,
                value=shown,
                stops=tuple(map(_written, marks)),
                position=marks.index(float(shown)),
                logarithmic=logarithmic and value >= 0,
            )
        )
    return found


def sliding_entries(model: Model) -> list[str]:
    """The entries of the parameters that are a few numbers by label, other than matrices."""
    arrays = {name: part.value.value.by for name, part in model.parameters.items() if part.value.op == "array"}
    names = [name for name, by in arrays.items() if len(set(by)) == len(by) and name not in model.set_by_events]
    few = {name for name in names if math.prod(len(model.strata[each]) for each in arrays[name]) <= MOST_ENTRIES}
    few -= {base_name(entry) for entry, value in model.entries.items() if value.op != "number"}
    return [entry for entry in model.parameter_values if base_name(entry) in few] if few else []


def _of_compact(model: Model, moved: Model) -> list[Slider]:
    """For the values that are single numbers, and for the ``sliding_entries``."""
    entries = sliding_entries(model)
    try:
        plain = [written_out(each, entries) for each in (model, moved)]
    except TooLarge:
        return []
    ranks = {name: rank for rank, name in enumerate(definitions(model))}
    order = {entry: rank for rank, entry in enumerate(entries)}
    kept = (each for each in sliders(*plain) if each.name in order or "[" not in each.name)
    kept = (each for each in kept if base_name(each.name) not in model.only_observed)
    return sorted(kept, key=lambda each: (ranks[base_name(each.name)], order.get(each.name, 0)))


@lru_cache(maxsize=50_000)
def _written(value: float) -> str:
    """Exactly, unless that takes so many digits that it must be the result of a division."""
    exact = value.is_integer() or float(f"{value:.12g}") == value
    return number_text(value if exact else float(f"{value:.6g}"))


def _round(value: float) -> float:
    return float(f"{value:.2g}")


def _span(model: Model, name: str, value: float, is_share: bool, is_count: bool) -> tuple[float, float, bool]:
    if name in model.parameters and (given := model.parameters[name].range):
        low, high = given
        return low, high, low > 0 and high >= LOGARITHMIC_FROM * low
    if name in model.compartments and _in_shares(model):
        return 0, max(1, _round(2 * value)) if value > 1 else 1, name in model.infected
    if name in model.compartments:
        most = 100 if name in model.infected else max(model.initial_state.values())
        return 0, _round(max(SPAN * value, most if value < SPAN or name in model.infected else 0, SPAN)), True
    if value == 0 or (is_share and 0 < value <= 1):
        return 0, 100 if is_count else 1, False
    if is_count and 0 < value < SPAN:
        return 0, SPAN * value, True
    if value < 0:
        return max(2 * value, -_LARGEST), min(-2 * value, _LARGEST), False
    return _round(value / SPAN), _round(min(value * SPAN, _LARGEST)), True


def _shares(model: Model) -> set[str]:
    """The parameters that the model uses as probabilities: taken from 1, or the chance of a move or of a report."""
    chances: list[Expr] = [move.rate for event in model.events for move in event.moves]
    chances += [each.reporting for each in model.observations.values() if each.noise == "binomial"]
    used = [*definitions(model).values(), *(part.value for part in model.derived.values())]
    used += [transition.rate for transition in model.transitions.values()]
    chances += [node.args[1] for node in walk(used) if node.op == "-" and len(node.args) == 2 and node.args[0] is ONE]
    return {chance.value for chance in chances if chance.op == "name"}


def _in_shares(model: Model) -> bool:
    return bool(model.fractions_of) or lacks_size(model)


def _counts(model: Model) -> set[str]:
    """What is best kept whole: the whole initial counts, and the whole parameters that are added up to give one."""
    if _in_shares(model):
        return set()
    terms = [part.value for part in model.compartments.values()]
    whole = {name for name, count in model.initial_state.items() if count.is_integer()}
    feeding = {name for name in names_in(*terms) if model.parameter_values.get(name, 0) > 1}
    while terms:
        if (term := terms.pop()).op in ("+", "-"):
            terms += term.args
        elif term.op == "name":
            feeding.add(term.value)
    return whole | {name for name in feeding - _shares(model) if model.parameter_values[name].is_integer()}


@lru_cache(maxsize=4096)
def _stops(low: float, high: float, logarithmic: bool, whole: bool) -> frozenset[float]:
    if logarithmic:
        first = low or (1 if whole else high / 1e4)
        decades = math.log10(high) - math.log10(first)
        powers = (math.log10(first) + decades * step / STEPS for step in range(STEPS))
        inner = [_round(10**power) for power in powers]
    else:
        step = round_down(max(high / STEPS - low / STEPS, 1 / _LARGEST))
        steps = range(math.ceil(low / step), math.floor(high / step) + 1)
        inner = [float(f"{step * count:.12g}") for count in steps]
    stops = [low, high, *(stop for stop in inner if low < stop < high)]
    return frozenset(float(round(stop)) if whole else float(_written(float(stop))) for stop in stops)
