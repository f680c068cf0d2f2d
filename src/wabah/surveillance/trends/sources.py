"""From a table or files to counts on every scale, with the series that speaks for the whole area."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.klb.scales import WHOLE_AREA, with_whole_area
from wabah.surveillance.periods import Scale
from wabah.surveillance.reading.read import File, read_cases
from wabah.surveillance.tidy import from_frame

Source = pd.DataFrame | File | Iterable[File]


@dataclass(frozen=True, eq=False)
class Area:
    """``scales`` begins with the table's own. ``rows`` begins with that of the ``whole`` area, if there is one.

    ``summed`` is the number of places that were added up for it, and ``reading`` says how the files were read.
    """

    scales: Mapping[Scale, CaseData]
    rows: list[int]
    whole: str | None
    summed: int
    cumulative: bool
    reading: tuple[str, ...]
    reading_warnings: tuple[str, ...]

    @property
    def own(self) -> CaseData:
        return next(iter(self.scales.values()))


def table_of(sources: tuple[Any, ...], options: Mapping[str, Any]) -> pd.DataFrame:
    """One tidy table as it is, or that of files with the options of ``read_cases``."""
    if not any(isinstance(source, pd.DataFrame) for source in sources):
        return read_cases(*sources, **options)
    if len(sources) > 1 or options:
        raise WabahError(Message("trend.table_alone"))
    table: pd.DataFrame = sources[0]
    return table


def area_of(sources: tuple[Any, ...], options: Mapping[str, Any]) -> Area:
    """Of what ``table_of`` takes."""
    table = table_of(sources, options)
    counts, cumulative = from_frame(table), bool(table.attrs.get("cumulative"))
    scales, parts = with_whole_area(counts, cumulative=cumulative)
    whole = WHOLE_AREA if parts else counts.aggregates[0] if len(counts.aggregates) == 1 else None
    places = scales["year"].places
    rows = sorted(range(len(places)), key=lambda row: places[row] != whole)
    notes, warnings = (tuple(table.attrs.get(key, ())) for key in ("notes", "warnings"))
    return Area(scales, rows, whole, len(parts), cumulative, notes, warnings)
