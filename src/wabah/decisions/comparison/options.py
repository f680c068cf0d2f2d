"""The models that are compared, and their names."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.editing import definitions
from wabah.model.selections import NAME, base_name, partition_outside, split_outside
from wabah.model.strata.arrays import ArrayModel

Values = Mapping[str, float | str]
Scenarios = Sequence[str] | Mapping[str, Values]

BASELINE, CHEAPEST = "baseline", "cheapest"
_OWN_NAMES = {BASELINE: Message("compare.baseline"), CHEAPEST: Message("compare.cheapest")}
NO_DOSES, EVEN, BEST = "none", "even", "best"
SPLITS = {NO_DOSES: Message("doses.none"), EVEN: Message("doses.even"), BEST: Message("doses.best")}
_NEXT_VALUE = rf",(?=\s*{NAME}\s*=(?!=))"  # ``split_outside`` shows a selection as part of the name


def options_of(model: Model, scenarios: Scenarios | None, drawn: Collection[str] = ()) -> dict[str, Model]:
    """The model as it stands, then each scenario on top of it. One that changes nothing lends the first its name.

    To set a name that is ``drawn`` is a change, whatever the value.
    """
    if isinstance(scenarios, Mapping):
        named = [(str(label), model.with_values(_mapping(label, values))) for label, values in scenarios.items()]
    else:
        words = [scenarios] if isinstance(scenarios, str) else model.scenarios if scenarios is None else scenarios
        named = [_option(model, str(word)) for word in words]
    labels = [label for label, _ in named]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise WabahError(Message("compare.twice", name=repeated[0]))
    options = dict(named)
    same = [label for label, other in named if label in model.scenarios and not changes(model, other, drawn)]
    first = same[0] if same else model.scenario_name or BASELINE
    while not same and first in options:
        first += "*"
    return {first: model} | {label: other for label, other in options.items() if label != first}


def option_name(model: Model, name: str, *, doses: bool = False) -> str:
    """As a reader sees it: the names that were not the user's are translated."""
    if doses:
        return SPLITS[name]
    return name if name in model.scenarios else _OWN_NAMES.get(name, name)


def _mapping(label: str, values: Values) -> Values:
    if not isinstance(values, Mapping):
        raise WabahError(Message("compare.bad_option", text=str(label)))
    return values


def _option(model: Model, word: str) -> tuple[str, Model]:
    if word in model.scenarios or "=" not in word:
        return word, model.scenario(word)
    *labels, settings = split_outside(word, ":")
    label, each = ":".join(labels), split_outside(settings, _NEXT_VALUE)
    pairs = [[part.strip() for part in partition_outside(setting, "=")] for setting in each]
    if not all(name and value for name, _, value in pairs):
        raise WabahError(Message("compare.bad_option", text=word))
    return label.strip() or word, model.with_values({name: value for name, _, value in pairs})


def inherited(model: Model, labels: Iterable[str]) -> Iterator[str]:
    """Where a scenario, set on top of another, is not what it would be by itself."""
    first = model.scenario_name
    for label in labels:
        if first and label in model.scenarios:
            kept = [name for name in model.scenarios[first].values if name not in model.scenarios[label].values]
            if kept:
                yield Message("compare.inherits", name=label, names=kept, first=first)


def changes(base: Model, other: Model, drawn: Collection[str] = ()) -> dict[str, float]:
    """The parameters and initial counts that ``other`` defines differently, with their values at the start."""
    old, new = (definitions(model) | dict(model.entries) for model in (base, other))
    names = [name for name in {**new, **old} if new.get(name) is not old.get(name)]
    names += [name for name in drawn if other._given.get(name) is not base._given.get(name)]
    return {name: value_at_start(other, name) for name in names}


def value_at_start(model: Model, entry: str) -> float:
    """Of a parameter or a compartment, or of a selection of one; NaN if that differs by label."""
    if not model.strata:
        return model.parameter_values[entry] if entry in model.parameters else model.initial_state[entry]
    arrays, named = ArrayModel(model), base_name(entry)
    values = arrays.start_of(named)[arrays.binder.within(entry, arrays.binder.grid(arrays.axes(named)))[0]]
    return float(values[0]) if (values == values[0]).all() else math.nan
