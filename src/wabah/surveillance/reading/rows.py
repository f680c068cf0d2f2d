"""The labels of a table's rows: merged cells filled in, notes and totals told from data."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.surveillance.limits import check_places
from wabah.surveillance.reading.choices import Choices
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.layout import Layout
from wabah.surveillance.reading.numbers import is_blank
from wabah.surveillance.reading.sheets import Cell, shown
from wabah.surveillance.reading.tables import Table
from wabah.surveillance.reading.vocabulary import is_statistic, meaning, place_key, words

Mask = NDArray[np.bool_]
KEYS = ("time", "end", "place", "code", "sex", "age", "disease", "status", "personal", "other")
_NOTE = re.compile(r"[*#(`]|(sumber|source|catatan|notes?|ket|keterangan|mengetahui|dicetak|printed|nip)\b|.*: ", re.I)


@dataclass(frozen=True, eq=False)
class Labels:
    """A column as its distinct cells and, for each row, which of them it has."""

    cells: list[Cell]
    codes: NDArray[np.intp]
    literal: bool = False  # "NA" is a name here

    @classmethod
    def of(cls, table: Table, codes: NDArray[Any]) -> "Labels":
        positions, distinct = pd.factorize(codes)
        return cls([table.sheet.cells[code] for code in distinct], positions)

    @classmethod
    def constant(cls, cell: Cell, length: int) -> "Labels":
        return cls([cell], np.zeros(length, dtype=np.intp))

    def map(self, function: Callable[[Cell], object], dtype: Any) -> NDArray[Any]:
        return np.array([function(cell) for cell in self.cells], dtype=dtype)[self.codes]

    def where(self, rows: NDArray[Any]) -> "Labels":
        positions, distinct = pd.factorize(self.codes[rows])
        return Labels([self.cells[code] for code in distinct], positions, self.literal)

    @property
    def blank(self) -> Mask:
        return self.map(lambda cell: is_blank(cell) and not (self.literal and cell == "NA"), bool)


def filled_down(codes: NDArray[Any], allowed: Mask | bool = True) -> NDArray[Any]:
    """Each empty cell with the last filled one above it."""
    source = np.maximum.accumulate(np.where(codes != 0, np.arange(len(codes)), 0))
    return np.where(allowed, codes[source], codes)


def is_note(cell: Cell) -> bool:
    return isinstance(cell, str) and (bool(_NOTE.match(cell)) or len(words(cell)) > 6)


def row_labels(table: Table, layout: Layout, usable: Mask) -> dict[Column, Labels]:
    """The labels of the ``usable`` rows. A column in which no row repeats the one above it may have merged cells:
    there an empty cell continues the one above, if a label to its right sets the row apart."""
    labels, apart = {}, np.zeros(usable.sum(), dtype=bool)
    places = layout.of("place")
    for column in reversed([column for column in layout.columns if column.role in KEYS]):
        codes = table.codes(column.index)[usable]
        merged = not ((codes[1:] == codes[:-1]) & (codes[1:] != 0)).any() and column.role not in ("other", "personal")
        labels[column] = Labels.of(table, filled_down(codes, apart) if merged else codes)
        if column.role == "place":
            check_places(len(labels[column].cells))
        if places == [column] and set(labels[column].cells) != {"NA"}:
            labels[column] = replace(labels[column], literal=True)
        if column.role not in ("other", "code"):
            apart |= codes != 0
    return dict(reversed(labels.items()))


def total_marks(labels: dict[Column, Labels], choices: Choices) -> tuple[dict[Column, Mask], dict[Column, Mask]]:
    """For each column the rows that it calls a total; and those of them whose label could also be a place's name."""
    named, exempt = ({place_key(name) for name in names} for names in (choices.total, choices.not_total))

    def is_total(cell: Cell, role: str) -> bool:
        if not isinstance(cell, str) or place_key(cell) in exempt:
            return False
        said = meaning(cell)
        labelled = bool(_total_of(cell)) and role in ("place", "time", "code")
        by_name = labelled or said.only_total or (said.subtotal and role == "time")
        return place_key(cell) in named or (by_name and not (said.measure and role in ("status", "disease")))

    def may_be_place(cell: Cell, names: set[str]) -> bool:
        said, whole = meaning(shown(cell)), _total_of(shown(cell))
        known = said.place is not None or place_key(whole) in names or place_key(shown(cell)) in named
        return bool(whole and said.rest and not said.measure and not known)

    marks, doubtful = {}, {}
    for column, each in labels.items():
        if column.role in ("sex", "age") or (len(each.cells) > 5000 and column.role in ("code", "other")):
            continue
        mark = each.map(partial(is_total, role=column.role), bool)
        if mark.any() and not mark.all() and (column.role != "other" or column is next(iter(labels))):
            marks[column] = mark
            if column.role == "place":
                names = {place_key(shown(cell)) for c in labels if c.role == "place" for cell in labels[c].cells}
                doubtful[column] = mark & each.map(partial(may_be_place, names=names), bool)
    return marks, {column: rows for column, rows in doubtful.items() if rows.any()}


def _total_of(label: str) -> str:
    """What a label such as "Jumlah Ajung" or "Ajung Total" says that it is the total of."""
    said = words(label)
    if said[:1] in (("total",), ("jumlah",), ("subtotal",)):
        return " ".join(said[1:])
    return " ".join(said[:-1]) if said[-1:] in (("total",), ("subtotal",)) else ""


def statistic_rows(labels: dict[Column, Labels], length: int) -> Mask:
    """The rows that are means or rates."""
    rows = np.zeros(length, dtype=bool)
    for column, each in labels.items():
        if column.role == "status":
            rows |= each.map(lambda cell: meaning(shown(cell)).no_count, bool)
        elif column.role not in ("other", "sex", "age") and (len(each.cells) <= 5000 or column.role != "code"):
            rows |= each.map(lambda cell: isinstance(cell, str) and is_statistic(cell), bool)
    return rows
