"""``Shading``: what a map shows, and the classes and colours that it is shown in."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from wabah.base.messages import Message
from wabah.reports.palette import BLUES, ORANGES

WHITE = "#ffffff"
_SPREAD = {1: (3,), 2: (1, 3), 3: (0, 2, 4), 4: (0, 1, 3, 4), 5: range(5)}  # the shades for so many classes
_SKEWED = 6  # the largest amount, in medians, past which classes grow by factors


@dataclass(frozen=True)
class Shading:
    """A value for each place; NaN or absent is unknown, and the legend calls that ``unknown`` if it is given.

    With ``classes``, from least to most severe, a value is a position in them. Without, it is an amount in ``unit``.
    ``marks`` are short labels to print on places. With ``percent_breaks`` a value is a simulated chance in whole
    percent, and the colours change at these whatever the values are, so that a small chance never looks dark.
    """

    title: str
    values: Mapping[str, float]
    classes: Sequence[str] = ()
    marks: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""
    unknown: str = ""
    percent_breaks: Sequence[float] = ()

    def value(self, place: str) -> float | None:
        value = float(self.values.get(place, math.nan))
        return value if math.isfinite(value) else None

    def words(self, place: str, *, unit: bool = False) -> str:
        """The place's value as it is written."""
        if (value := self.value(place)) is None:
            return self.unknown or Message("map.unknown")
        if self.classes:
            return self.classes[int(value)]
        if self.percent_breaks:
            return _percent(value)
        amount = Message("map.amount", value=value)
        return Message("map.with_unit", amount=amount, unit=self.unit) if unit and self.unit else amount

    def ranked(self, places: Iterable[str]) -> list[str]:
        """The marked first, as they were given; then from the highest value down, and the unknown last."""
        marked = {place: rank for rank, place in enumerate(self.marks)}

        def order(place: str) -> tuple[int, float]:
            return marked.get(place, len(marked)), math.inf if (value := self.value(place)) is None else -value

        return sorted(places, key=order)


@dataclass(frozen=True)
class Scale:
    """``labels`` and ``colours`` begin with zero's. Each later class but the first begins at one of ``breaks``."""

    labels: Sequence[str]
    colours: Sequence[str]
    breaks: Sequence[float]

    def colour(self, value: float) -> str:
        return self.colours[1 + bisect_right(self.breaks, value) if value else 0]


def scale_of(shading: Shading, places: Iterable[str]) -> Scale:
    if shading.classes:
        return Scale(shading.classes, _colours(ORANGES, len(shading.classes) - 1), range(2, len(shading.classes)))
    if edges := shading.percent_breaks:
        spans = [(a, b - 1) for a, b in pairwise([1, *edges, 101])]
        labels = [Message("brief.share_range", low=a, high=b) for a, b in spans]
        return Scale([_percent(0), *labels], _colours(BLUES, len(labels)), edges)
    amounts = [value for place in places if (value := shading.value(place))]
    zero = Message("map.amount", value=0)
    if not amounts:
        return Scale([zero], [WHITE], ())
    low, top, whole = min(amounts), max(amounts), all(value.is_integer() and value > 0 for value in amounts)
    breaks = [each for each in _breaks(amounts, whole) if low < each <= top]
    if whole:
        spans = [(a, b - 1) for a, b in pairwise([low if len(breaks) < 2 else 1, *breaks, top + 1])]
        labels = [Message("map.from_to", low=a, high=b) if a < b else Message("map.amount", value=a) for a, b in spans]
    elif breaks:
        between = (Message("map.from_below", low=a, high=b) for a, b in pairwise(breaks))
        labels = [Message("map.below", high=breaks[0]), *between, Message("map.at_least", low=breaks[-1])]
    else:
        labels = [Message("map.from_to", low=low, high=top) if low < top else Message("map.amount", value=top)]
    return Scale([zero, *labels], _colours(BLUES, len(labels)), breaks)


def _percent(value: float) -> str:
    key = "forecast.below" if value < 1 else "forecast.above" if value > 99 else "forecast.chance_value"
    return Message(key, value=min(max(value, 1), 99) / 100)


def _breaks(amounts: Sequence[float], whole: bool) -> list[float]:
    """At most four round numbers: in equal steps, or on a ladder of 1, 2, 5 if a few places dwarf the rest."""
    top, typical = max(map(abs, amounts)), median(map(abs, amounts))
    power = math.floor(math.log10(top))
    ladder = [float(f"{digit}e{each}") for each in range(power - 6, power + 2) for digit in (1, 2, 5)]
    ladder = [each for each in ladder if each >= 1 or not whole]
    if top > _SKEWED * typical:
        rungs = [each for each in ladder if max(typical / 2.5, min(amounts)) < each <= top]
        return rungs[:: max(1, math.ceil(len(rungs) / 4))]
    step = next(each for each in ladder if top < 5 * each or (each == 1 and top == 5 and whole))
    return [float(f"{step * times:.6g}") for times in range(1, 6)]


def _colours(ramp: Sequence[str], count: int) -> list[str]:
    shades = _SPREAD.get(count) or [each * len(ramp) // count for each in range(count)]
    return [WHITE, *(ramp[shade] for shade in shades)]


def is_dark(colour: str) -> bool:
    """Whether white reads better on it than ink."""
    return colour in (*BLUES[3:], *ORANGES[3:])
