"""A Model as the text of a model file."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.model.expression import ONE, Expr
from wabah.model.limits import MAX_BYTES
from wabah.model.observations import Observation
from wabah.model.parts import ABOUT, NOTES, Event, Labelled, Parameter, Quantity, Transition
from wabah.model.printing import number_text, to_text
from wabah.model.selections import Cells, Strata, base_name
from wabah.model.structure import Structure


def to_toml(model: Structure) -> str:
    """Text that loads as an equal model, and needs no other file."""
    keys = ("name", "name_id", *ABOUT, "time_unit", "until", "fractions_of", "infected")
    settings = {key: getattr(model, key) or None for key in keys}
    blocks = [toml_block("", {**settings, "new_infections": model.named_infections, "cases": model.named_cases})]
    blocks += [toml_block("[strata]", model.strata)] if model.strata else []
    for section in ("compartments", "parameters", "derived", "transitions"):
        if parts := getattr(model, section):
            parts = {**parts, **{key: Quantity(value=v) for key, v in model.entries.items() if base_name(key) in parts}}
            blocks.append(
                toml_block(f"[{section}]", {name: _entry(part, model.strata) for name, part in parts.items()})
            )
    if model.observations:
        blocks.append(toml_block("[observations]", {key: _observed(each) for key, each in model.observations.items()}))
    blocks += [toml_block("[[events]]", _event(event)) for event in model.events]
    for name, scenario in model.scenarios.items():
        blocks.append(toml_block(f"[scenarios.{_key(name)}]", {**_labels(scenario), **scenario.values}))
    return "\n".join(blocks)


def transitions_block(transitions: Mapping[str, Transition]) -> str:
    return toml_block("[transitions]", {name: _entry(part, {}) for name, part in transitions.items()})


def check_length(text: str) -> None:
    """Refuse to write what could not be read again."""
    if len(text.encode()) > MAX_BYTES:
        raise WabahError(Message("model.too_large_to_write", limit=MAX_BYTES / 1e6))


def _labels(part: Labelled) -> dict[str, object]:
    return {key: note for key in NOTES if (note := getattr(part, key, ""))}


def _entry(part: Quantity | Transition, strata: Strata) -> object:
    entry: dict[str, object]
    if isinstance(part, Transition):
        entry = {"value": str(part), "stages": part.stages if part.stages > 1 else None}
    elif part.value.op == "array":
        entry = _array(part.value.value, strata) | {"by": part.value.value.by}
    elif part.value.op == "table":
        table = part.value.value
        interpolation = "linear" if table.linear else "step"
        entry = {"times": table.times, "values": table.values, "interpolation": interpolation, "period": table.period}
    else:
        entry = {"value": part.value}
    entry |= {"by": entry.pop("by", getattr(part, "by", None))} | _labels(part)
    if isinstance(part, Quantity) and part.prior:
        entry["prior"] = part.prior.text
    if isinstance(part, Parameter):
        entry |= {"range": part.range, "control": part.control or None}
    entry = {key: value for key, value in entry.items() if value is not None}
    return entry["value"] if len(entry) == 1 else entry


def _array(cells: Cells, strata: Strata) -> dict[str, object]:
    """As nested lists; or by label, if most of its cells have the default."""
    numbers, labels = cells.numbers(), [strata[stratum] for stratum in cells.by]
    size = math.prod(map(len, labels))
    if not cells.default and 4 * len(numbers) >= size:
        nested: Any = [numbers.get(position, 0.0) for position in range(size)]
        for length in map(len, reversed(labels)):
            nested = [tuple(nested[start : start + length]) for start in range(0, len(nested), length)]
        return {"values": nested[0]}
    by_label: dict[str, Any] = {}
    for position, number in numbers.items():
        inner, rest = by_label, size
        for depth, own in enumerate(labels, 1):
            rest //= len(own)
            inner = inner.setdefault(own[position // rest % len(own)], number if depth == len(labels) else {})
    return {"values": by_label, "default": cells.default}


def _observed(observation: Observation) -> dict[str, object]:
    def names(given: tuple[str, ...]) -> object:
        return given[0] if len(given) == 1 else given or None

    return {
        "incidence": names(observation.incidence),
        "prevalence": observation.prevalence,
        "by": names(observation.by),
        "reporting": None if observation.reporting is ONE else observation.reporting,
        "noise": observation.noise,
        "dispersion": observation.dispersion,
        **_labels(observation),
    }


def _event(event: Event) -> dict[str, object]:
    idle = event.every is None and event.when is None
    return {
        **_labels(event),
        "at": event.at[0] if len(event.at) == 1 else event.at if idle else None,
        "every": event.every,
        "from": event.start,
        "to": event.end,
        "when": event.when,
        "at_start": None if event.at_start else False,
        "set": event.assignments or None,
        "move": tuple(map(str, event.moves)) or None,
    }


def toml_block(heading: str, entries: Mapping[str, object]) -> str:
    return "".join(f"{line}\n" for line in (heading, *_pairs(entries)) if line)


def _pairs(entries: Mapping[str, object]) -> Iterator[str]:
    return (f"{_key(key)} = {_value(value)}" for key, value in entries.items() if value is not None)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, Expr):
        return _value(value.value if value.op == "number" else to_text(value))
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return number_text(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
