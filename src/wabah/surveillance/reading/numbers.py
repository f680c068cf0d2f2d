"""Cells as counts. A count is whole, which settles nearly every doubt between ``1.494`` and ``1,494``."""

import math
import re
from collections.abc import Sequence

from wabah.surveillance.reading.files.sheets import Cell

DASHES = frozenset({"-", "--", "---", "–", "—", "−"})
_MISSING = frozenset({
    "", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nd", "n.d.", "nr", ".", "..", "...", "…", "?", "x", "*",
    "tad", "t.a.d", "tidak ada data", "belum ada data", "tidak lapor", "belum lapor",
    "tidak melapor", "belum", "kosong", "missing", "unknown", "no data", "not reported",
})  # fmt: skip
_ERROR = re.compile(r"#N/A|#[A-Z][A-Z/0]+[!?]|Err:\d+", re.I)
_ZERO = frozenset({"nihil", "nil"})
_NUMBER = re.compile(r"[-+−]?(?:\d[\d.,' ’]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?") for mark, other in (".,", ",.")}
_IN_DOUBT = re.compile(r"[1-9]\d{0,2}[.,]000")
_SURELY_DECIMAL = re.compile(r"(0|\d{4,})[.,]\d{3}")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.casefold() in _MISSING or cell in DASHES or is_error(cell))


def is_error(cell: Cell) -> bool:
    """What a spreadsheet shows for a formula that failed; also UNSAVED."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def is_hidden(cell: Cell) -> bool:
    """What a spreadsheet shows, and may export, for a cell that is too narrow."""
    return isinstance(cell, str) and len(cell) > 2 and not cell.strip("#")


def is_blank(cell: Cell) -> bool:
    """Whether a label is absent. A name may be any word, so only what programs write for nothing counts."""
    return cell in ("", "NA", "N/A", "NaN", "nan", "NULL", "null", "None") or cell in DASHES


def is_censored(cell: Cell) -> bool:
    """A count that is withheld, such as ``<5``."""
    return isinstance(cell, str) and bool(re.fullmatch(r"[<≤] ?\d+", cell))


def number(cell: Cell, decimal: str | None = None) -> float:
    """The number in a cell, or NaN. Without a ``decimal`` mark, a mark before groups of three digits groups them."""
    if not isinstance(cell, str):
        if isinstance(cell, float) and decimal == "," and cell % 1 and round(cell, 3) == cell and 1 < cell < 1000:
            return round(cell * 1000, 0)  # typed as 1.494 into a spreadsheet that expected English numbers
        return cell if isinstance(cell, float) and math.isfinite(cell) else math.nan
    if cell.isascii() and cell.isdigit():
        return float(cell) if len(cell) < 100 else math.nan
    text = re.sub(r"(?<=\d) ?(\*+\)?|orang|kasus|jiwa|cases)$", "", cell)
    if not _NUMBER.fullmatch(text):
        return 0.0 if cell.casefold() in _ZERO else math.nan
    sign, text = -1 if text[0] in "-−" else 1, re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text.lstrip("+-−"))
    for mark, pattern in _GROUPED.items():
        if mark != decimal and pattern.fullmatch(text):
            text = text.replace(mark, "")
            break
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return sign * value if math.isfinite(value) else math.nan


def decimal_mark(cells: Sequence[Cell]) -> str | None:
    """The decimal mark, if cells such as ``0.000`` show that three digits follow it."""
    return next((cell[-4] for cell in cells if isinstance(cell, str) and _SURELY_DECIMAL.fullmatch(cell)), None)


def in_doubt(cells: Sequence[Cell]) -> str | None:
    """A cell, if all numbers are like ``3.000``: they may be three or three thousand."""
    numbers = [cell for cell in cells if not math.isnan(number(cell))]
    doubtful = numbers and all(isinstance(cell, str) and _IN_DOUBT.fullmatch(cell) for cell in numbers)
    return str(numbers[0]) if doubtful else None
