"""Which rows and columns of a sheet are shown, and how its merged cells lie among them. All count from 0."""

import re
from collections.abc import Iterable
from itertools import product

import numpy as np

from wabah.surveillance.reading.files.sheets import Sheet
from wabah.surveillance.reading.files.xlsx import column_number

Position = tuple[int, int]

_WHOLE, _FIRST, _LAST = 60, 15, 5
_MOST_NOTABLE = 24
_FIRST_COLUMNS = 4  # they hold the labels, without which the others say little


def position_of(address: str) -> tuple[int | None, int | None]:
    """The row and the column in "C12", "12" or "C"."""
    if not (found := re.fullmatch(r"([A-Z]{0,3})([0-9]{0,9})", address.replace("$", "").strip().upper())):
        return None, None
    return max(0, int(found[2]) - 1) if found[2] else None, column_number(found[1].encode()) - 1 if found[1] else None


def shown_rows(count: int, notable: list[int], wanted: int | None) -> list[range]:
    """The first and the last, the ``notable`` ones with their neighbours, and a page from the ``wanted`` one on."""
    if len(notable) > _MOST_NOTABLE:
        notable = notable[: _MOST_NOTABLE - _LAST] + notable[-_LAST:]
    near = (row + step for row in notable for step in (-1, 0, 1))
    return _runs(count, [*range(_FIRST), *near, *_page(count, wanted)])


def shown_columns(count: int, wanted: int | None) -> list[range]:
    return _runs(count, [*range(_FIRST_COLUMNS), *_page(count, wanted or 0)])


def _page(count: int, wanted: int | None) -> range:
    if wanted is None:
        return range(0)
    start = max(0, min(wanted - 2, count - _WHOLE))
    return range(start, start + _WHOLE)


def _runs(count: int, chosen: Iterable[int]) -> list[range]:
    """With the last few, and without gaps that would be as long as the line that stands for them."""
    runs: list[range] = []
    for index in sorted({*chosen, *range(count - _LAST, count)}) if count > _WHOLE else range(count):
        if 0 <= index < count:
            start = runs.pop().start if runs and index - runs[-1].stop < 3 else index
            runs.append(range(start, index + 1))
    return runs


def merged_cells(sheet: Sheet, rows: list[range], columns: list[range]) -> dict[Position, tuple[Position, Position]]:
    """For each shown cell of a merged range: the cell that has its content, and its height and width. These are 0
    where another cell covers it. A range that a gap cuts is shown in pieces."""
    ranges = np.array(sheet.merged, dtype=np.intp).reshape(-1, 4)
    found: dict[Position, tuple[Position, Position]] = {}
    for down, across in product(rows, columns):
        cut = np.clip(ranges, [down.start, across.start] * 2, [down.stop, across.stop] * 2)
        inside = np.flatnonzero((cut[:, 2:] > cut[:, :2]).all(axis=1))[: len(down) * len(across)]
        for (row, column), (top, left, bottom, right) in zip(
            ranges[inside, :2].tolist(), cut[inside].tolist(), strict=True
        ):
            cells = list(product(range(top, bottom), range(left, right)))
            if found.keys().isdisjoint(cells):
                found |= dict.fromkeys(cells, ((row, column), (0, 0)))
                found[top, left] = (row, column), (bottom - top, right - left)
    return found
