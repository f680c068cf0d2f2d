"""A file as sheets of cells: text, numbers and dates, with nothing yet understood."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.files import Loaded, decode, read_bytes
from wabah.base.messages import Message
from wabah.surveillance.reading.markup import page_rows

Cell = str | float | date

MAX_BYTES = 300_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 60_000_000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\x00-\x08\x0e-\x1f\x7f]")
# Where Windows-1252 gives only accented letters, the text is in another alphabet.
_OTHER_ALPHABET = re.compile("[\u00c0-\u00ff]{4}")
# A formula without a value, unless its result is an empty text.
_UNSAVED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


@dataclass(frozen=True, eq=False)
class Sheet:
    """``grid`` holds positions in ``cells``, the distinct contents, so that each is interpreted once. 0 is empty."""

    file: str
    name: str  # empty for a text file
    form: str  # how the file was decoded, as a Message; empty for a workbook
    grid: NDArray[np.int32]
    cells: list[Cell]
    unsaved_formulas: bool = False  # the file has formulas whose results it does not hold

    def row(self, index: int) -> list[Cell]:
        return [self.cells[code] for code in self.grid[index]]


def letter(column: int) -> str:
    """A column's name in a spreadsheet."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def shown(cell: Cell) -> str:
    """A cell as its owner sees it."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def read_sheets(path: Path | Loaded) -> list[Sheet]:
    """The sheets of a workbook, or a text file as one. The content decides which it is, not the name."""
    content = read_bytes(path, MAX_BYTES)
    if content.startswith((_ZIP, _OLE)):
        return _workbook(path.name, content)
    text, encoding = decode(content, str(path))
    if text.lstrip()[:1] == "<" and re.search(r"<(html|table|\?xml)", text[:2000], re.I):
        return [_web_page(path.name, text)]
    if encoding == "cp1252" and _OTHER_ALPHABET.search(text):
        text, encoding = _other_code_page(content) or (text, encoding)
    return [_delimited(path.name, text, codecs.lookup(encoding).name.upper().removesuffix("-SIG"))]


def _web_page(file: str, text: str) -> Sheet:
    rows = page_rows(text, lambda cells: _check_size(file, cells))
    if not rows:
        raise WabahError(Message("cases.markup", file=file))
    return _sheet(file, "", Message("cases.page_form"), list(np.array(rows, dtype=object).T))


def _other_code_page(content: bytes) -> tuple[str, str] | None:
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=[f"cp{page}" for page in (*range(1250, 1259), 874)]).best()
    return None if best is None else (str(best).replace("\r\n", "\n").replace("\r", "\n"), best.encoding)


def _workbook(file: str, content: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        unsaved = content.startswith(_ZIP) and _inspect_archive(file, content)
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet and (sheet := book.get_sheet_by_name(about.name)).end:
                _check_size(file, (sheet.end[0] + 1) * (sheet.end[1] + 1))
                rows = np.array(sheet.to_python(skip_empty_area=False), dtype=object)
                sheets.append(replace(_sheet(file, about.name.strip(), "", list(rows.T)), unsaved_formulas=unsaved))
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise WabahError(Message("cases.bad_workbook", file=file, reason=str(error))) from None
    return sheets


def _inspect_archive(file: str, content: bytes) -> bool:
    """Refuse a workbook that is too large; and tell whether a program wrote formulas into it without their results."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise WabahError(Message("cases.unpacks_too_large", file=file, limit=MAX_UNPACKED_BYTES / 1e6))
    sheets = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/sheet"))
    return any(b"</f>" in sheet and _UNSAVED.search(sheet) for sheet in sheets)


def _check_size(file: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise WabahError(Message("cases.sheet_too_large", file=file, limit=MAX_CELLS))


def _delimiter(text: str) -> str:
    """The sign that cuts most lines into the same number of cells. A comma may be a decimal one, so it comes last."""
    lines = [line for line in text[:200_000].split("\n")[:300] if line.strip() and not line.startswith("#")]

    def evenness(sign: str) -> int:
        try:
            widths = Counter(len(row) for row in csv.reader(lines, delimiter=sign, skipinitialspace=True))
        except csv.Error:
            return 0
        uneven = sum(count for width, count in widths.items() if width > 1)
        return uneven + max((count for width, count in widths.items() if width > 1), default=0)

    return max("\t;|,", key=evenness)


def _delimited(file: str, text: str, encoding: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?[,;]*\n', text, re.I)
    text = re.sub(r"(?m)^#[# ].*", lambda note: '"{}"'.format(note[0].replace('"', "")), text.rstrip("\x1a"))
    sign, text = (declared[1], text[declared.end() - 1 :]) if declared else (_delimiter(text), text)
    lines = text.split("\n")
    width = max(line.count(sign) for line in lines) + 1
    if '"' in text:  # a quoted line break joins two lines into one row
        width = max([width, *(len(row) for row in _rows(file, lines, sign))])
    _check_size(file, width * len(lines))
    del lines
    try:
        frame = pd.read_csv(
            io.StringIO(text + "\n"), sep=sign, header=None, names=range(width), dtype=object, na_filter=False,
            skip_blank_lines=False, skipinitialspace=True, index_col=False,
        )  # fmt: skip
    except (pd.errors.ParserError, ValueError) as error:
        raise WabahError(Message("cases.bad_text", file=file, reason=str(error).strip())) from None
    form = Message("cases.text_form", encoding=encoding, sign="tab" if sign == "\t" else f"'{sign}'")
    return _sheet(file, "", form, [frame[column].to_numpy() for column in frame])


def _rows(file: str, lines: list[str], sign: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines[:1000], delimiter=sign, skipinitialspace=True))
    except csv.Error as error:
        raise WabahError(Message("cases.bad_text", file=file, reason=str(error))) from None


def _clean(value: Any) -> Cell:
    if isinstance(value, str):
        text = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", value)).split())
        # Spreadsheets mark text as '=1+1 or ="007"; our own CSV files use the first.
        return re.sub(r"""^'(?=[=+\-@\d'])|^="(.*)"$""", lambda match: match[1] or "", text)
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if isinstance(value, date) else str(value)


def _sheet(file: str, name: str, form: str, columns: list[Any]) -> Sheet:
    known: dict[Cell, int] = {"": 0}
    grid = np.zeros((len(columns[0]) if columns else 0, len(columns)), dtype=np.int32, order="F")
    for index, column in enumerate(columns):
        codes, distinct = pd.factorize(column)
        positions = [known.setdefault(_clean(value), len(known)) for value in distinct]
        grid[:, index] = np.array([*positions, 0], dtype=np.int32)[codes]
    return Sheet(file, name, form, grid, list(known))
