"""The cells of xlsx, ods and xls files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.limits import ReadingBudget, check_sheet
from wabah.surveillance.reading.files.evidence import UNSAVED, Evidence, Merged, Rows, kind_of_format

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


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


def xls_sheets(
    file: str, content: bytes, budget: ReadingBudget, found: dict[str, Evidence]
) -> Iterator[tuple[str, Rows]]:
    """Through xlrd, which unlike calamine takes a sheet at a time and makes no room for empty cells.

    Each sheet's evidence is put into ``found``.
    """
    import xlrd

    def value(kind: int, cell: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE and 1 <= cell < 2_900_000:
            return xlrd.xldate_as_datetime(cell, book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell, "#N/A")
        if kind == xlrd.XL_CELL_TEXT and not cell:  # the file does not tell a formula without a result from one of ""
            return UNSAVED
        return bool(cell) if kind == xlrd.XL_CELL_BOOLEAN else cell

    budget.spend(file, size=len(content))
    options = {"logfile": io.StringIO(), "on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, **options)
    formats = [book.format_map.get(style.format_key) for style in book.xf_list]
    kinds = [kind_of_format(each.format_str or "") if each else "" for each in formats]
    sheets = []
    for sheet in book:
        blanks = bytes([xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK])  # formatted cells reach far beyond the filled ones
        lengths = [len(bytes(sheet.row_types(row)).rstrip(blanks)) for row in range(sheet.nrows)]
        while lengths and not lengths[-1]:
            lengths.pop()
        check_sheet(file, len(lengths), max(lengths, default=0))
        budget.spend(file, sheets=1, cells=len(lengths) * max(lengths, default=0))
        sheets += [(sheet, lengths)] if lengths else []
    for sheet, lengths in sheets:
        evidence = found[sheet.name] = Evidence([Merged(a, c, b, d) for a, b, c, d in sheet.merged_cells])
        cells = ((row, column) for row, length in enumerate(lengths if any(kinds) else ()) for column in range(length))
        evidence.formats = {cell: kind for cell in cells if (kind := kinds[sheet.cell_xf_index(*cell)])}
        yield (
            sheet.name,
            [list(map(value, sheet.row_types(row), sheet.row_values(row, 0, n))) for row, n in enumerate(lengths)],
        )
