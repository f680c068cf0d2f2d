"""The tidy table as arrays of (place, period): the form that rules, alarms and trends compute on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.limits import MAX_COUNT, check_span
from wabah.surveillance.periods import SCALES, Calendar, Scale, fitting_weeks, scale_of

Grid = NDArray[np.float64]

# A tidy table always has the first three. "patients" is all new patients, of any disease.
MEASURES = ("cases", "deaths", "population", "patients", "recovered", "births", "all_deaths")


@dataclass(frozen=True, eq=False)
class Counts:
    """Every measure on every period from ``first`` on, without gaps; NaN is unknown.

    ``coarser`` holds what the table gives only on a coarser scale, such as yearly deaths beside monthly cases.
    ``aggregates`` are places that contain other places of the table, and are never added to them.
    """

    places: tuple[str, ...]
    calendar: Calendar
    first: int
    values: Mapping[str, Grid]
    aggregates: tuple[str, ...] = ()
    coarser: Mapping[Scale, "Counts"] = field(default_factory=dict)

    def __getitem__(self, measure: str) -> Grid:
        return self.values[measure] if measure in self.values else np.full_like(self.values["cases"], np.nan)

    @property
    def periods(self) -> range:
        return range(self.first, self.first + self.values["cases"].shape[1])

    @cached_property
    def labels(self) -> list[str]:
        return [self.calendar.label(period) for period in self.periods]

    def summed(self, scale: Scale, *, partial_ends: bool = False) -> "Counts":
        """The counts on the same or a coarser scale. A period with any part unknown is unknown; so are the first and
        the last if the table covers only a part of them, unless ``partial_ends``."""
        if scale == self.calendar.scale:
            return self
        target = replace(self.calendar, scale=scale)
        before, *owners, after = (
            self.calendar.within(period, target) for period in range(self.first - 1, self.periods.stop + 1)
        )
        starts = np.flatnonzero(np.diff(owners, prepend=owners[0] - 1))
        cut = [end for end, beside in ((0, before), (-1, after)) if beside == owners[end] and not partial_ends]
        values = {}
        for measure, grid in self.values.items():
            if measure == "population":
                values[measure] = np.fmax.reduceat(grid, starts, axis=1)
                continue
            values[measure] = np.add.reduceat(grid, starts, axis=1)
            values[measure][:, cut] = np.nan
        result = Counts(self.places, target, owners[0], values, self.aggregates, self.coarser)
        return result._filled(self.coarser[scale]) if scale in self.coarser else result

    def _filled(self, other: "Counts") -> "Counts":
        low, high = max(self.first, other.first), min(self.periods.stop, other.periods.stop)
        values = {measure: grid.copy() for measure, grid in self.values.items()}
        for measure, grid in other.values.items() if low < high else ():
            own = values[measure][:, low - self.first : high - self.first]
            np.copyto(own, grid[:, low - other.first : high - other.first], where=np.isnan(own))
        return replace(self, values=values)


def extent(places: int, periods: NDArray[np.int64], calendar: Calendar) -> tuple[int, tuple[int, int]]:
    """The first period, and the shape of the arrays that hold these periods."""
    first, last = int(periods.min()), int(periods.max())
    check_span(places, last - first + 1, calendar.label(first), calendar.label(last))
    return first, (places, last - first + 1)


def from_table(table: pd.DataFrame) -> Counts:
    """The arrays of a tidy table: that of ``read_cases``, or any with at least ``period`` and ``cases``."""
    if not isinstance(table, pd.DataFrame) or not {"period", "cases"} <= set(table.columns) or table.empty:
        raise WabahError(Message("cases.not_tidy"))
    place_codes, places = pd.factorize(table["place"].fillna("") if "place" in table else np.full(len(table), ""))
    label_codes, distinct = pd.factorize(table["period"].astype(str), use_na_sentinel=False)
    labels = [str(label) for label in distinct]
    try:
        scales = [scale_of(label) for label in labels]
        pairs = {(int(label[:4]), int(label[6:])) for label in labels if "W" in label}
        weeks = table.attrs.get("weeks") or (fitting_weeks(pairs) or ["iso"])[0]
        numbers = np.array([Calendar(scale, weeks).parse(label) for scale, label in zip(scales, labels, strict=True)])
        columns = {m: table[m].to_numpy(dtype=np.float64, na_value=np.nan) for m in MEASURES if m in table}
    except (ValueError, TypeError) as error:
        raise WabahError(Message("cases.not_tidy"), f"({error})") from None
    if any(((column < 0) | (column > MAX_COUNT) | (np.floor(column) < column)).any() for column in columns.values()):
        raise WabahError(Message("cases.not_counts"))
    if pd.Index(place_codes * len(labels) + label_codes).has_duplicates:
        raise WabahError(Message("cases.not_unique"))
    names = tuple(map(str, places))
    aggregates = tuple(name for name in table.attrs.get("aggregates", ()) if name in names)

    def on(scale: Scale) -> Counts:
        rows = np.array([each == scale for each in scales])[label_codes]
        periods = numbers[label_codes[rows]]
        first, shape = extent(len(names), periods, Calendar(scale, weeks))
        values = {measure: np.full(shape, np.nan) for measure in columns}
        for measure, grid in values.items():
            grid[place_codes[rows], periods - first] = columns[measure][rows]
        return Counts(names, Calendar(scale, weeks), first, values, aggregates)

    finest, *others = (on(scale) for scale in SCALES if scale in scales)
    return replace(finest, coarser={other.calendar.scale: other for other in others})
