"""Tables as an Excel workbook. Each cell has its type, so no setting of the spreadsheet can read it otherwise."""

import math
import numbers
import re
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from wabah.base.errors import WabahError
from wabah.base.files import replacing, unfinished
from wabah.base.headings import CODED, code_words, headings
from wabah.base.messages import Message, text, translate
from wabah.base.progress import watcher
from wabah.reports.spreadsheet import Columns, coded

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_384  # of a sheet, beside its headings
_EXACT = 10**15  # Excel keeps 15 digits, and a seed may have more
_FIRST_DAY = date(1900, 3, 1)  # earlier ones Excel lacks, or counts otherwise than LibreOffice
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_NARROWEST, _WIDEST = 10, 60

Cell = str | float | date | None


def write_xlsx(
    path: Path, tables: Iterable[Columns], lang: str, feature: str = "", verbatim: Collection[str] = ()
) -> None:
    """One table, which comes in pieces. Rows that a sheet cannot hold go on in further ones.

    The columns that ``verbatim`` names are the user's own, and nothing in them is translated.
    """
    with replacing(path) as draft, tempfile.TemporaryDirectory(prefix=".wabah-", ignore_cleanup_errors=True) as scratch:
        book = _Workbook(draft, unfinished(Path(scratch)), lang)
        for table in tables:
            names = [str(name) for name in table]
            if len(names) > MOST_COLUMNS:
                raise WabahError(Message("columns.too_wide", count=len(names), limit=MOST_COLUMNS))
            columns = [_cells(values, "" if name in verbatim else str(name), lang) for name, values in table.items()]
            book.append(headings(names, lang, feature, verbatim), columns)
        book.close()
    if book.sheets > 1:
        watcher().notice(Message("columns.further_sheets", limit=MOST_ROWS + 1, count=book.sheets))


def write_tidy_xlsx(path: Path, table: "pd.DataFrame", lang: str) -> None:
    """Under Indonesian headings a reader takes weeks to begin on Sunday, so there the calendar is always stated."""
    from wabah.surveillance.periods import scale_of
    from wabah.surveillance.tidy import COLUMNS

    if lang != "en" and "weeks" not in table and {"day", "week"} & set(map(scale_of, table["period"].unique())):
        table = table.assign(weeks=table.attrs["weeks"])
    write_xlsx(path, [table], lang, verbatim=set(map(str, table)) - set(COLUMNS))


def _cells(values: Any, name: str, lang: str) -> list[Cell]:
    codes, distinct = coded(values)
    if isinstance(distinct, np.ndarray) and distinct.dtype.kind == "M":
        distinct = distinct.astype("datetime64[us]")
    cells = np.array([*(_cell(value, name, lang) for value in distinct.tolist()), None], dtype=object)
    return list(cells[codes].tolist())


def _cell(value: Any, column: str, lang: str) -> Cell:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < _EXACT else str(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else "∞" if float(value) > 0 else "-∞"
    if column == "period" and _DAY.fullmatch(str(value)):
        with suppress(ValueError):
            value = date.fromisoformat(str(value))
    if isinstance(value, datetime) and value.time() == datetime.min.time():
        value = value.date()
    if isinstance(value, date):
        plain = getattr(value, "to_pydatetime", lambda: value)()
        return plain if value.toordinal() >= _FIRST_DAY.toordinal() else value.isoformat()
    if value is None or not isinstance(value, str):
        return None if value is None else str(value)
    words = code_words(column, value, lang) if column in CODED else translate(value, lang)
    return words.encode(errors="replace").decode() or None


class _Workbook:
    def __init__(self, path: Path, scratch: Path, lang: str) -> None:
        settings = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True, "remove_timezone": True}
        self.book = xlsxwriter.Workbook(path, settings)
        self.sheet: Any = None
        self.sheets = self.row = self.width = 0
        styles = {
            str: {"num_format": "@", "align": "left", "indent": 1},
            bool: {"num_format": '"{0}";"{0}";"{1}"'.format(text("columns.yes", lang), text("columns.no", lang))},
            date: {"num_format": "yyyy-mm-dd"},
            datetime: {"num_format": "yyyy-mm-dd hh:mm:ss"},
        }
        self.styles = {kind: self.book.add_format(style) for kind, style in styles.items()}
        title = {"bold": True, "bottom": 1, "bg_color": "#E8F1F8"}
        self.over_text = self.book.add_format(title | {"align": "left", "indent": 1})
        self.over_numbers = self.book.add_format(title | {"align": "right", "indent": 2})  # clear of the filter

    def append(self, titles: list[str], columns: list[list[Cell]]) -> None:
        if self.sheet is None:
            self._begin_sheet(titles, columns)
        for cells in zip(*columns, strict=True):
            if self.row == MOST_ROWS:
                self._begin_sheet(titles, columns)
            self.row += 1
            for column, cell in enumerate(cells):
                style = self.styles.get(type(cell))
                if isinstance(cell, str):
                    self._write_text(column, cell, style)
                elif cell is not None:
                    self.sheet.write(self.row, column, cell, style)

    def _write_text(self, column: int, words: str, style: Any) -> None:
        if words.startswith("<r>") and words.endswith("</r>"):  # XlsxWriter would take it for its own markup
            self.sheet.write_rich_string(self.row, column, words[0], words[1], words[2:], style)
        else:
            self.sheet.write_string(self.row, column, words, style)

    def _begin_sheet(self, titles: list[str], columns: list[list[Cell]]) -> None:
        self._end_sheet()
        self.sheets, self.row, self.width = self.sheets + 1, 0, len(titles)
        self.sheet = self.book.add_worksheet("Data" if self.sheets == 1 else f"Data ({self.sheets})")
        self.sheet.freeze_panes(1, 0)
        self.sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        for column, (title, cells) in enumerate(zip(titles, columns, strict=True)):
            width = max(len(title) + 3, _NARROWEST, *_widths(cells))  # 3 for the filter's button
            self.sheet.set_column(column, column, min(width + 2, _WIDEST))
            self._write_text(column, title, self.over_text if str in map(type, cells) else self.over_numbers)

    def _end_sheet(self) -> None:
        if self.width:
            self.sheet.autofilter(0, 0, self.row, self.width - 1)

    def close(self) -> None:
        self._end_sheet()
        try:
            self.book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError


def _widths(cells: list[Cell]) -> Iterator[int]:
    return (len(f"{cell:.9g}" if isinstance(cell, float) else str(cell)) for cell in set(cells))
