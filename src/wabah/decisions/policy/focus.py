"""The part of a table that a question is about: one series, and what was known by some period."""

from dataclasses import replace

import pandas as pd

from wabah.inference.forecasting.history import known_as_of
from wabah.surveillance.case_data import MEASURES
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.tidy import from_frame


def known_by(table: pd.DataFrame, as_of: str | None) -> pd.DataFrame:
    return table if as_of is None else known_as_of(table, from_frame(table), as_of)


def series_table(table: pd.DataFrame, found: Assessment, row: int) -> pd.DataFrame:
    """The tidy table of one of the assessment's series: a place, or the sum that stands for the whole area."""
    own = found.own
    if found.parts and row == found.whole:
        parts = table[table["place"].isin([own.places[part] for part in found.parts])]
        sums = parts.groupby("period")[[each for each in MEASURES if each in table]].sum(min_count=len(found.parts))
        series = sums.reset_index().assign(place=own.places[row])
    else:
        series = table[table["place"] == own.places[row]] if found.others else table.copy()
    series.attrs = {**table.attrs, "aggregates": (), "weeks": own.calendar.weeks}
    return series


def seen_from(found: Assessment, row: int) -> Assessment:
    """The same assessment, in which a place stands where the whole area did."""
    return found if row == found.whole else replace(found, whole=row, parts=[])


def with_population(found: Assessment, population: float) -> Assessment:
    """For the rates of the whole area, in every period. No criterion depends on it."""
    scales = {}
    for scale, counts in found.scales.items():
        people = counts["population"].copy()
        people[found.whole] = population
        scales[scale] = replace(counts, values={**counts.values, "population": people})
    return replace(found, scales=scales)
