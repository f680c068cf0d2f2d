"""The counts of all tables, each with its place, period, measure, disease, status and split."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from wabah.surveillance.counts import MEASURES
from wabah.surveillance.limits import Budget
from wabah.surveillance.periods import Weeks
from wabah.surveillance.reading.places import Place
from wabah.surveillance.reading.tables import Table

OF_THE_DISEASE = [MEASURES.index(measure) for measure in ("cases", "deaths", "recovered")]
POPULATION = MEASURES.index("population")


@dataclass
class Records:
    """The counts of all tables so far. Their frames hold places and texts as positions in the lists here.

    ``headings`` are those of the columns of counts, and ``kept`` has the diseases and the statuses that were chosen.
    """

    budget: Budget = field(default_factory=Budget)
    frames: list[pd.DataFrame] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    places: dict[Place, int] = field(default_factory=dict)
    texts: dict[str, int] = field(default_factory=lambda: {"": 0})
    weeks: list[Weeks] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    kept: dict[str, list[str]] = field(default_factory=dict)

    def place(self, place: Place) -> int:
        return self.places.setdefault(place, len(self.places))

    def text(self, text: str) -> int:
        return self.texts.setdefault(text, len(self.texts))

    def add(self, table: Table, **columns: Any) -> None:
        defaults = {"disease": 0, "status": 0, "split": 0, "measure": 0, "cumulative": False, "listed": False, "row": 0}
        given = {**defaults, **columns, "table": len(self.tables)}
        types = {"value": np.float64, "period": np.int64}
        arrays = {name: np.full(len(given["value"]), each, types.get(name, np.int32)) for name, each in given.items()}
        self.frames.append(pd.DataFrame(arrays))
        self.tables.append(table)
