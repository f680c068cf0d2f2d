"""Which points a sweep visits: a grid, a Latin hypercube, or the rows of a table."""

import math
import numbers
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.decisions.outcomes import Floats
from wabah.engines.planning import positive_count
from wabah.model.definition import Model
from wabah.model.strata.naming import ranged_parameters, varied_name, worked_out

DEFAULT_COUNT = 11
MAX_POINTS = 10_000_000


@dataclass(frozen=True)
class Span:
    """From ``low`` to ``high``, evenly or by even factors."""

    low: float
    high: float
    count: int | None = None
    log: bool = False

    def at(self, shares: Floats) -> Floats:
        if self.log:
            return np.asarray(self.low * (self.high / self.low) ** shares)
        return self.low + (self.high - self.low) * shares

    def steps(self) -> Floats:
        """As people write them, so that 0.3 selects 0.3."""
        shares, size = np.linspace(0, 1, self.count or DEFAULT_COUNT), max(abs(self.low), abs(self.high))
        values = self.at(shares)
        values[(np.abs(values) < 1e-15 * size) & (not self.log)] = 0
        return np.array([self.low, *(float(f"{value:.13g}") for value in values[1:-1]), self.high])


@dataclass(frozen=True)
class Design:
    """Each name's values: the axes of a grid, or else the columns of a table of samples."""

    values: Mapping[str, Floats]
    grid: bool

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = tuple(map(len, self.values.values()))
        return lengths if self.grid else lengths[:1]

    def columns(self) -> dict[str, Floats]:
        """Each name's value at every point."""
        spread = np.meshgrid(*self.values.values(), indexing="ij") if self.grid else self.values.values()
        return {name: column.ravel() for name, column in zip(self.values, spread, strict=True)}


@dataclass(frozen=True)
class DesignRequest:
    """What was asked for, checked. It becomes a design once the seed is known."""

    given: Mapping[str, Span | tuple[float, ...]]
    samples: int | None = None
    table: bool = False

    @property
    def size(self) -> int:
        """The number of points, or more where rounding will merge some."""
        sizes = [(each.count or DEFAULT_COUNT) if isinstance(each, Span) else len(each) for each in self.given.values()]
        return self.samples or (sizes[0] if self.table else math.prod(sizes))

    def design(self, seed: int, counts: Iterable[str]) -> Design:
        """``counts`` are whole: a range's values are rounded, and a given one that is not whole is refused."""
        values, whole, grid = {}, set(counts), self.samples is None and not self.table
        if self.samples is not None:
            from scipy.stats import qmc

            cube = qmc.LatinHypercube(len(self.given), seed=seed).random(self.samples)
        for index, (name, given) in enumerate(self.given.items()):
            if isinstance(given, Span):
                column = given.steps() if grid else given.at(cube[:, index])
                column = np.round(column) if name in whole else column
                values[name] = np.array([*dict.fromkeys(column.tolist())]) if grid else column
                continue
            for value in given if name in whole else ():
                if not value.is_integer():
                    raise WabahError(Message("engine.fractional_count", name=name, value=value))
            values[name] = np.array(given)
        return Design(values, grid)


def read_choice(model: Model, values: Any, samples: int | None) -> tuple[Model, DesignRequest]:
    """The model to work on, and the ``values`` and ``samples`` of ``wabah.sweep``."""
    table = "pandas" in sys.modules and isinstance(values, sys.modules["pandas"].DataFrame)
    if samples is not None:
        samples = positive_count("samples", samples)
        if table:
            raise WabahError(Message("sweep.table_and_samples"))
    model, asked = _by_name(model, values, table)
    if not asked and samples is not None:
        asked = dict.fromkeys(ranged_parameters(model))
    if not asked and (samples is not None or table):
        raise WabahError(Message("sweep.nothing_to_sample"))
    if table:
        return model, DesignRequest({name: number_list(name, column) for name, column in asked.items()}, table=True)
    given = {name: _read(model, name, each, sampled=samples is not None) for name, each in asked.items()}
    choice = DesignRequest(given, samples)
    if choice.size > MAX_POINTS:
        raise WabahError(Message("sweep.too_many_points", count=min(choice.size, 1e300), limit=MAX_POINTS))
    return model, choice


def _by_name(model: Model, values: Any, table: bool) -> tuple[Model, dict[str, Any]]:
    if table or isinstance(values, Mapping):
        pairs = list(values.items())
    elif isinstance(values, Iterable | None):
        pairs = [(name, None) for name in ([values] if isinstance(values, str) else () if values is None else values)]
    else:
        raise WabahError(Message("sweep.bad_values", kind=type(values).__name__))
    plain = worked_out(model, [name for name, _ in pairs])
    known, asked = [*model.parameters, *model.compartments], {}
    for word, given in pairs:
        name = varied_name(model, word)
        if not isinstance(name, str) or (name not in plain.parameters and name not in plain.compartments):
            raise WabahError(Message("sweep.unknown_name", name=str(name)), suggestion(str(name), known))
        if name in asked:
            raise WabahError(Message("sweep.named_twice", name=name))
        asked[name] = given
    return plain, asked


def _read(model: Model, name: str, given: Any, *, sampled: bool) -> Span | tuple[float, ...]:
    if given is None:
        ends = model.parameters[name].range if name in model.parameters else None
        if ends is None:
            raise WabahError(Message("sweep.no_range", name=name))
        return Span(*ends)
    if isinstance(given, str) and ":" in given:
        span = _span(name, given)
        if sampled and span.count is not None:
            raise WabahError(Message("sweep.range_needed", name=name))
        return span
    listed = number_list(name, given)
    if sampled:
        if isinstance(given, str) or len(listed) != 2:
            raise WabahError(Message("sweep.range_needed", name=name))
        return Span(*listed)
    if repeated := [value for value, count in Counter(listed).items() if count > 1]:
        raise WabahError(Message("sweep.repeated", name=name, value=repeated[0]))
    return listed


def _span(name: str, text: str) -> Span:
    parts = [part.strip() for part in text.split(":")]
    log = parts[-1] == "log"
    ends, count = parts[: len(parts) - log][:2], parts[2 : len(parts) - log]
    if len(ends) < 2 or len(count) > 1 or (count and not (count[0].isdecimal() and len(count[0]) < 99)):
        raise WabahError(Message("sweep.bad_range", name=name, text=text))
    span = Span(_number(name, ends[0]), _number(name, ends[1]), int(count[0]) if count else None, log)
    if span.low == span.high or span.count in (0, 1):
        raise WabahError(Message("sweep.bad_range", name=name, text=text))
    if log and min(span.low, span.high) <= 0:
        raise WabahError(Message("sweep.log_positive", name=name))
    return span


def number_list(name: str, given: Any) -> tuple[float, ...]:
    """One or more finite numbers: alone, in a collection, or as a text with commas."""
    given = given.tolist() if hasattr(given, "tolist") else given
    items = given.split(",") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    if not items:
        raise WabahError(Message("sweep.no_values", name=name))
    return tuple(_number(name, item) for item in items)


def _number(name: str, item: Any) -> float:
    """A text may be a fraction, such as 1/30."""
    try:
        if isinstance(item, str):
            above, slash, below = item.partition("/")
            value = float(above) / (float(below) if slash else 1)
        else:
            value = float(item if isinstance(item, numbers.Real) and not isinstance(item, bool) else math.nan)
    except (ValueError, ArithmeticError):
        value = math.nan
    if not math.isfinite(value):
        raise WabahError(Message("sweep.not_a_number", name=name, value=str(item)[:60]))
    return value
