"""A column while its role is being found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wabah.surveillance.case_data import MEASURES
from wabah.surveillance.reading.files.sheets import Cell, shown
from wabah.surveillance.reading.layout import COUNT, SET_ASIDE, Column, TableLayout
from wabah.surveillance.reading.numbers import is_blank, is_censored, is_hidden, is_missing, number
from wabah.surveillance.reading.tables import SheetTable

PERSONAL, OTHER = "personal", "other"  # roles that columns have only until the rows have been looked at
_SAMPLE = 400


class Content:
    """A sample of a column's filled cells."""

    def __init__(self, table: SheetTable, index: int) -> None:
        codes = table.codes(index)
        codes = codes[codes != 0]
        found, counts = np.unique(codes[:: max(1, len(codes) // _SAMPLE) | 1], return_counts=True)
        cells = ((table.sheet.cells[code], int(count)) for code, count in zip(found, counts, strict=True))
        self.cells = {cell: count for cell, count in cells if not is_blank(cell)}

    def mostly(self, test: Callable[[Cell], object], share: float = 0.5) -> bool:
        return sum(count for cell, count in self.cells.items() if test(cell)) > share * sum(self.cells.values())

    @cached_property
    def numeric(self) -> bool:
        def is_count(cell: Cell) -> bool:
            unknown = is_censored(cell) or is_hidden(cell) or (is_missing(cell) and cell not in ("x", "X"))
            return unknown or not math.isnan(number(cell))

        return not self.cells or self.mostly(is_count, 0.3)

    @property
    def percentages(self) -> bool:
        return self.mostly(lambda cell: shown(cell).endswith("%"))

    @property
    def fractional(self) -> bool:
        """Whether many numbers have a fraction that is no group of thousands, as counts never do."""
        return self.mostly(lambda cell: number(cell, "," if isinstance(cell, float) else None) % 1 > 0, 0.4)

    @property
    def distinct(self) -> bool:
        return len(self.cells) > max(1, 0.7 * sum(self.cells.values()))

    def among(self, *values: float) -> bool:
        return all(number(cell) in values for cell in self.cells)


@dataclass(eq=False)
class Guess(Column):
    """A column with the evidence on it. ``label`` has the headings that are not understood: a place, or a qualifier."""

    content: Content = field(kw_only=True)
    chosen: bool = False  # by the user
    by_option: bool = False  # as the only one with its role
    rank: int = 0  # of a column of places
    label: str = ""
    summed: bool = False  # its heading has a word for a total
    new: bool = False

    @property
    def split(self) -> bool:
        return bool(self.sex or self.age)

    def as_label(self) -> None:
        """Forget what the heading seemed to say: it is a name, over counts."""
        vars(self).update(vars(Guess(self.index, self.heading, COUNT, content=self.content, label=self.heading)))

    def take_role(self, role: str) -> None:
        """As a user states it: one of the roles, or a measure."""
        self.role, self.chosen = COUNT if role in MEASURES else role, True
        if role in MEASURES or role in SET_ASIDE:
            self.measure, self.label = role if role in MEASURES else self.measure or "cases", ""


Draft = TableLayout[Guess]
