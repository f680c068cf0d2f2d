"""What a workbook says of its cells besides their values: merged ranges, errors, formats and formulas without results.

The library that reads the values gives 1 for "100%", a whole date for "January 2024", and nothing for "#N/A".
"""

import re
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

Rows = list[list[Any]]  # from A1 on
Position = tuple[int, int]  # a row and a column, counted from 0
UNSAVED = "#FORMULA!"  # stands for a formula whose result the file does not hold
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')


class Merged(NamedTuple):
    """A range of cells that are shown as one. It ends before ``bottom`` and ``right``."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Evidence:
    """``texts`` stand in place of the cells' values. ``formats`` are "percent", "month" or "year"."""

    merged: list[Merged] = field(default_factory=list)
    texts: dict[Position, str] = field(default_factory=dict)
    formats: dict[Position, str] = field(default_factory=dict)

    def shown(self, rows: Rows) -> Rows:
        """The rows as a spreadsheet shows them."""
        for index, row in enumerate(rows):
            if bool in map(type, row):  # which would be the same key as 1 and 0
                rows[index] = [str(cell).upper() if isinstance(cell, bool) else cell for cell in row]
        values = {(r, c): rows[r][c] for r, c in self.formats if r < len(rows) and c < len(rows[r])}
        days = sorted({value.toordinal() for value in values.values() if isinstance(value, date)})
        dense = len(days) > 4 and median(b - a for a, b in pairwise(days)) in (1, 7)  # days or weeks after all
        for (r, c), value in values.items():
            if self.formats[r, c] == "percent" and isinstance(value, int | float):
                rows[r][c] = f"{100 * value:.10g}%"
            elif self.formats[r, c] != "percent" and isinstance(value, date) and not dense:
                rows[r][c] = value.isoformat()[: 7 if self.formats[r, c] == "month" else 4]
        for (r, c), text in self.texts.items():
            rows += [[] for _ in range(r + 1 - len(rows))]
            rows[r] += [""] * (c + 1 - len(rows[r]))
            rows[r][c] = text
        return rows


def kind_of_format(code: str) -> str:
    """What a number format shows: "percent", only a "month" or a "year", or anything else (empty)."""
    signs = set(_LITERAL.sub("", code.partition(";")[0]).lower())
    if "%" in signs:
        return "percent"
    return "" if signs & set("dhs0#") else "month" if "m" in signs else "year" if "y" in signs else ""
