"""The cells of xlsx, ods and xls files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.limits import Budget, check_sheet

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
Rows = list[list[Any]]  # from A1 on


@contextmanager
def opening(file: str) -> Iterator[None]:
    """A damaged workbook fails in the libraries with errors of every kind; one from Rust is not even an Exception."""
    try:
        yield
    except (WabahError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        reason = str(error)[:200] or type(error).__name__
        raise WabahError(Message("cases.bad_workbook", file=file, reason=reason)) from None


def zipped_sheets(content: bytes) -> Iterator[tuple[str, Rows]]:
    """Of an xlsx or ods file, once ``inspect_archive`` has passed it."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and (sheet := book.get_sheet_by_name(about.name)).end:
            yield about.name, sheet.to_python(skip_empty_area=False)


def xls_sheets(file: str, content: bytes, budget: Budget) -> Iterator[tuple[str, Rows]]:
    """Through xlrd, which unlike calamine takes a sheet at a time and makes no room for empty cells."""
    import xlrd

    def value(kind: int, cell: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE and 1 <= cell < 2_900_000:
            return xlrd.xldate_as_datetime(cell, book.datemode)
        return "" if kind == xlrd.XL_CELL_ERROR else bool(cell) if kind == xlrd.XL_CELL_BOOLEAN else cell

    budget.spend(file, size=len(content))
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True, ignore_workbook_corruption=True
    )
    sheets = []
    for sheet in book:
        check_sheet(file, sheet.nrows, sheet.ncols)
        budget.spend(file, sheets=1, cells=sheet.nrows * sheet.ncols)
        sheets += [sheet] if sheet.ncols else []
    for sheet in sheets:
        yield sheet.name, [list(map(value, sheet.row_types(row), sheet.row_values(row))) for row in range(sheet.nrows)]
