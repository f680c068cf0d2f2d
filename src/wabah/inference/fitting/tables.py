"""Tables with one row of headings, and which of a model's series a heading or a label names."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wabah.base.errors import WabahError, suggestion
from wabah.base.files import Loaded
from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.observations import SeriesKey
from wabah.model.printing import to_text
from wabah.model.selections import Selection
from wabah.model.strata.naming import as_given, series_of
from wabah.surveillance.reading.files.sheets import Cell, Sheet, letter, shown
from wabah.surveillance.reading.numbers import is_error, is_hidden

_ITEM = re.compile(r"""([^\s,=]+)\s*=\s*(?:'([^']*)'|"([^"]*)"|([^,]*))""")


@dataclass(frozen=True, eq=False)
class HeadedSheet:
    """``headings`` are by column, and ``rows`` by their number in the sheet. Titles and comments are left out."""

    sheet: Sheet
    top: int
    headings: Mapping[int, str]
    rows: Mapping[int, list[Cell]]

    @classmethod
    def of(cls, sheet: Sheet) -> "HeadedSheet":
        rows = {row: sheet.row(row) for row in np.flatnonzero(sheet.grid.any(axis=1)).tolist()}
        rows = {row: cells for row, cells in rows.items() if not _is_comment(cells[0])}
        top = next((row for row in rows if np.count_nonzero(sheet.grid[row]) > 1), len(sheet.grid))
        rows = {row: cells for row, cells in rows.items() if row > top}
        filled = np.flatnonzero(sheet.grid[[top, *rows]].any(axis=0)).tolist() if rows else []
        headings = {column: shown(sheet.cells[sheet.grid[top, column]]) for column in filled}
        first = next((column for column in filled if headings[column]), 0)  # before it, R and pandas number the rows
        return cls(sheet, top, {column: text for column, text in headings.items() if column >= first}, rows)

    def texts(self, column: int) -> list[str]:
        """The distinct ones."""
        return list(dict.fromkeys(shown(cells[column]) for cells in self.rows.values()))

    def refusal(self, key: str, row: int, column: int) -> WabahError:
        cell, text = f"{letter(column)}{row + 1}", shown(self.rows[row][column])
        return WabahError(Message(key, where=self.sheet.file, cell=cell, text=text))

    def part(self, rows: Collection[int], without: Collection[int]) -> Loaded:
        """A file with only some rows and columns, each where it was."""
        text, kept = io.StringIO(), {*rows, *range(self.top + 1)}
        csv.writer(text, lineterminator="\n").writerows(
            ["" if at in without else shown(cell) for at, cell in enumerate(self.sheet.row(row))] if row in kept else []
            for row in range(max(kept) + 1)
        )
        return Loaded(f"{self.sheet.file} {self.sheet.name}".strip(), text.getvalue().encode())


def _is_comment(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("#") and not (is_error(cell) or is_hidden(cell))


def same_name(text: str, names: Collection[str]) -> str | None:
    """The one that is written so, or else so but for case and for spaces in place of underscores."""
    if text in names:
        return text
    found = [name for name in names if _plain(name) == _plain(text)]
    return found[0] if len(found) == 1 else None


def _plain(text: str) -> str:
    return " ".join(text.replace("_", " ").casefold().split())


class Wanted:
    """The series of a model's ``[observations]``. ``columns`` has the strata by which each observation is split."""

    def __init__(self, model: Model) -> None:
        self.series, self.strata = series_of(model), as_given(model).strata
        self.written = as_given(model).observations

    @cached_property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {key.column: tuple(stratum for stratum, _ in key.labels) for key in self.series}

    @property
    def only(self) -> str | None:
        """The observation, if there is just one."""
        return next(iter(self.columns)) if len(self.columns) == 1 else None

    def is_prevalence(self, column: str) -> bool:
        return self.written[column].prevalence is not None

    def selects(self, column: str, strata: Collection[str]) -> bool:
        """Whether an observation counts only some labels of one of the strata."""
        own = self.written[column]
        text = " ".join(own.incidence) if own.prevalence is None else to_text(own.prevalence)
        return any(re.search(rf"[\[ ]{re.escape(stratum)}=", text) for stratum in strata)

    def label(self, stratum: str, text: str, where: str) -> str:
        if (found := same_name(text, self.strata[stratum])) is None:
            cause = Message("fit.unknown_label", where=where, label=text, stratum=stratum)
            raise WabahError(cause, suggestion(text, self.strata[stratum]))
        return found

    def ordered(self, labels: Iterable[tuple[str, str]]) -> Selection:
        given = dict(labels)
        return tuple((stratum, given[stratum]) for stratum in self.strata if stratum in given)

    def key_of(self, heading: str, where: str) -> SeriesKey | None:
        """Of a heading such as ``cases`` or ``cases[age='child']``."""
        if column := same_name(heading, self.columns):
            return SeriesKey(column)
        named, _, inner = heading.removesuffix("]").partition("[")
        items = [(same_name(key, self.strata), "".join(texts).strip()) for key, *texts in _ITEM.findall(inner)]
        if not (items and (column := same_name(named, self.columns)) and all(stratum for stratum, _ in items)):
            return None
        return SeriesKey(column, self.ordered((key, self.label(key, text, where)) for key, text in items if key))

    def stratum_columns(self, table: HeadedSheet) -> dict[int, str]:
        named = {at: same_name(text, self.strata) for at, text in table.headings.items()}
        return {at: stratum for at, stratum in named.items() if stratum and stratum not in self.columns}

    def naming_column(self, table: HeadedSheet) -> int | None:
        """That of a long table, which says to which observation a row belongs."""
        strata = self.stratum_columns(table)
        others = (at for at in table.headings if at not in strata)
        return next((at for at in others if any(same_name(text, self.columns) for text in table.texts(at))), None)
