"""Tables as CSV that a spreadsheet can open safely, and as rows of JSON.

Each distinct value of a column is formatted once, several times faster than pandas' writers do it.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from json.encoder import encode_basestring_ascii
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from wabah.base.files import replacing

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[=+\-@\t\r]|'[=+\-@\d']")
_AFTER_SEPARATOR = re.compile(r"""[;\t\r\n](?=[ "]*[=+\-@'])""")
_NARROW = 32  # characters; such cells are joined fastest as padded bytes
_FEW = 2000  # neighbouring columns are joined beforehand while they have no more combinations than this

Columns: TypeAlias = "pd.DataFrame | Mapping[str, Any]"  # a mapping holds NumPy arrays, and needs no pandas
Column = tuple[Any, list[str]]  # each row's position among the texts


def inert(text: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which the reader takes off. So does
    what follows a semicolon, a tab or a line break, where a spreadsheet with other settings begins a new cell."""
    if not isinstance(text, str):
        return text
    return "'" * bool(_FORMULA.match(text)) + _AFTER_SEPARATOR.sub("\\g<0>'", text)


def write_csv(path: Path, tables: Iterable[Columns], number: Callable[[Any], str] = repr) -> None:
    """One table, which comes in pieces."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        for index, table in enumerate(tables):
            file.write(csv_text(table, number, header=not index))


def csv_text(table: Columns, number: Callable[[Any], str] = repr, *, header: bool = True) -> str:
    """A table without its index. What is unknown is empty."""
    unknown = '""' if len(list(table)) == 1 else ""  # an empty line would be no row
    ends = [*[","] * (len(list(table)) - 1), "\n"]
    columns = [
        _column(each, _csv_value, unknown, "", end, number) for (_, each), end in zip(table.items(), ends, strict=True)
    ]
    return (",".join(map(_csv_value, table)) + "\n") * header + _joined(columns, len(columns[0][0]))


def json_rows(table: "pd.DataFrame", between: str) -> str:
    """An object for each row, with ``between`` after all but the last. What is unknown or infinite is null."""
    starts = [f"{',' if i else '{'}{encode_basestring_ascii(str(name))}:" for i, name in enumerate(table)]
    ends = [*[""] * (table.shape[1] - 1), "}" + between]
    columns = [
        _column(table[name], _json_value, "null", start, end, _json_number)
        for name, start, end in zip(table, starts, ends, strict=True)
    ]
    return _joined(columns, len(table), between)


def _csv_value(value: object) -> str:
    text = str(inert(value))
    if '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return f'"{text}"' if re.search(r"[,\n\r]", text) else text


def _json_value(value: object) -> str:
    if isinstance(value, str):
        return encode_basestring_ascii(value)
    return "null" if value in (math.inf, -math.inf) else str(value).lower()


def _json_number(value: float) -> str:
    return repr(value) if math.isfinite(value) else "null"


def _column(
    values: Any, word: Callable[[object], str], unknown: str, start: str, end: str, number: Callable[[Any], str]
) -> Column:
    codes, distinct = coded(values)
    write = {"i": repr, "u": repr, "f": number}.get(values.dtype.kind, word)
    texts = [f"{start}{text}{end}" for text in (*map(write, distinct.tolist()), unknown)]
    return np.where(codes < 0, len(distinct), codes.astype(np.intp)), texts


def coded(values: Any) -> tuple[Any, Any]:
    """Each value's position among the distinct ones, or -1 if it is unknown; and those."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iu" and values.max() - (low := values.min()) < len(values) // 8:  # spares the sorting
            return values - low, np.arange(low, values.max() + 1)
        distinct, codes = np.unique(values, return_inverse=True)
        if values.dtype.kind != "f":
            return codes, distinct
        return np.where(np.isnan(values), -1, codes), distinct[~np.isnan(distinct)]
    if values.dtype == "category":
        return values.cat.codes.to_numpy(), values.cat.categories
    codes, distinct = values.factorize()
    return codes, distinct


def _joined(columns: Sequence[Column], rows: int, between: str = "") -> str:
    if not between and all(max(map(len, texts)) <= _NARROW and "\0" not in "".join(texts) for _, texts in columns):
        padded = [np.array([text.encode() for text in texts]).take(codes)[:, None] for codes, texts in columns]
        signs = np.hstack([each.view(np.uint8) for each in padded])
        return str(signs[signs != 0].tobytes(), "utf-8")
    merged = [columns[0]]
    for codes, texts in columns[1:]:
        left_codes, left = merged[-1]
        if len(left) * len(texts) <= min(_FEW, rows):
            merged[-1] = left_codes * len(texts) + codes, [first + second for first in left for second in texts]
        else:
            merged.append((codes, texts))
    cells = np.empty((rows, len(merged)), dtype=object)
    for index, (codes, texts) in enumerate(merged):
        cells[:, index] = np.array(texts, dtype=object)[codes]
    if rows:  # cutting the joined text would copy all of it
        cells[-1, -1] = cells[-1, -1].removesuffix(between)
    return "".join(cells.ravel().tolist())
