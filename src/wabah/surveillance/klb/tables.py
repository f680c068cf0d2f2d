"""An assessment as long tables, a few places at a time, so that its size does not matter.

Columns of text are categorical, which spares a writer from comparing millions of strings.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from wabah.surveillance.case_data import CaseData
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.criteria import STATUSES, Why, status_codes
from wabah.surveillance.klb.indicators import indicators
from wabah.surveillance.klb.reasons import Cells, compared, reasons
from wabah.surveillance.klb.rules import letter_of

_CELLS_AT_ONCE = 25_000
_WHOLE_NUMBERS = ("cases", "deaths", "population", "channel_years", "channel_min", "channel_max")


def place_groups(found: Assessment) -> Iterator[slice]:
    count, step = len(found.own.places), max(1, _CELLS_AT_ONCE // len(found.own.periods))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def result_table(found: Assessment, rows: slice, lang: str) -> pd.DataFrame:
    """A row for each of these places, each criterion and each of its periods."""
    parts = []
    for sheet in found.sheets:
        cells = _cells(sheet.counts, rows)
        why, (value, baseline, ratio) = sheet.outcome.why[cells], compared(sheet, cells)
        columns = {
            "criterion": np.full(len(why), sheet.rule.number),
            "status": (status_codes(why), STATUSES),
            "indicative": np.full(len(why), sheet.indicative),
            "reason": reasons(sheet, cells, lang),
            "value": value,
            "baseline": baseline,
            "ratio": ratio,
            "small_numbers": sheet.small[cells],
            "from_zero": why == Why.FROM_ZERO,
            "letter": (np.zeros(len(why), np.int8), [letter_of(sheet.rule)]),
        }
        parts.append(_part(sheet.counts, cells, columns))
    return _by_place(parts)


def indicator_table(found: Assessment, rows: slice) -> pd.DataFrame:
    """A row for each of these places and each period of every scale."""
    parts = []
    for scale, counts in found.scales.items():
        grids = indicators(counts, rows, with_ears=counts is found.own and scale != "year")
        parts.append(_part(counts, _cells(counts, rows), {name: grid.ravel() for name, grid in grids.items()}))
    table = _by_place(parts)
    return table.astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64") | {f"ears_c{n}": "boolean" for n in (1, 2, 3)})


def _cells(counts: CaseData, rows: slice) -> Cells:
    series, columns = np.divmod(np.arange((rows.stop - rows.start) * len(counts.periods)), len(counts.periods))
    return series + rows.start, columns


def _part(counts: CaseData, cells: Cells, columns: dict[str, Any]) -> dict[str, Any]:
    """A column is an array, or a pair of codes and the texts that they stand for; None is no text."""
    return {"place": (cells[0], counts.places), "period": (cells[1], counts.labels), **columns}


def _by_place(parts: list[dict[str, Any]]) -> pd.DataFrame:
    order = np.argsort(np.concatenate([part["place"][0] for part in parts]), kind="stable")
    return pd.DataFrame({name: _stacked([part[name] for part in parts])[order] for name in parts[0]}, copy=False)


def _stacked(pieces: list[Any]) -> Any:
    if not isinstance(pieces[0], tuple):
        return np.concatenate(pieces)
    known: dict[str | None, int] = {None: -1}
    codes = [np.array([known.setdefault(text, len(known) - 1) for text in texts])[picks] for picks, texts in pieces]
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(list(known)[1:], dtype=object))


def whole_table(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The pieces as one table, with plain text."""
    plain = [table.astype(dict.fromkeys(table.select_dtypes("category"), object)) for table in tables]
    return pd.concat(plain, ignore_index=True)
