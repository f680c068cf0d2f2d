"""The counts of all tables, each with its place, period, measure and kind, and the cell that it came from."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from wabah.surveillance.case_data import MEASURES, OF_THE_DISEASE
from wabah.surveillance.reading.account import Account
from wabah.surveillance.reading.counting.places import Place
from wabah.surveillance.reading.counting.timeline import Period
from wabah.surveillance.reading.layout import Column, TableLayout

OF_CASES = [MEASURES.index(measure) for measure in OF_THE_DISEASE]
POPULATION = MEASURES.index("population")
EVERYWHERE = -1  # the place of a covariate that holds for all
UNNAMED = "?"  # the disease or the status of a row that gives none, where others do
_TYPES = {
    "place": np.int32, "period": np.int32, "measure": np.int8, "kind": np.int32, "value": np.float64,
    "table": np.int16, "row": np.int32, "column": np.int16,
}  # fmt: skip
Thing = TypeVar("Thing", bound=Hashable)


class Kind(NamedTuple):
    """What sets a count apart from others of its place and period. ``part`` is a week of a month, or a half-year."""

    disease: str = ""
    status: str = ""
    group: str = ""
    age: str = ""
    sex: str = ""
    part: int = 0


class Numbered(dict[Thing, int]):
    """Gives each thing the next number when it is first asked for."""

    def __missing__(self, thing: Thing) -> int:
        self[thing] = len(self)
        return self[thing]


@dataclass
class Records:
    """The frames hold places, periods and kinds by their numbers here; and tables by their position.

    ``covariates`` have the place, period and value of each. ``patients`` are fingerprints of the registers' rows.
    ``files`` has the position of each sheet's file, by the ``id`` of its cells, which its blocks share: two files may
    have the same name.
    """

    account: Account
    files: dict[int, int]
    frames: list[pd.DataFrame] = field(default_factory=list)
    tables: list[TableLayout[Column]] = field(default_factory=list)
    places: Numbered[Place] = field(default_factory=Numbered)
    periods: Numbered[Period] = field(default_factory=Numbered)
    kinds: Numbered[Kind] = field(default_factory=lambda: Numbered({Kind(): 0}))
    covariates: dict[str, list[tuple[Any, Any, Any]]] = field(default_factory=dict)
    patients: set[int] = field(default_factory=set)

    def add(self, layout: TableLayout[Column], **columns: Any) -> None:
        """The columns are broadcast against each other."""
        shape, given = np.shape(columns["value"]), {**columns, "table": len(self.tables)}
        arrays = {name: np.broadcast_to(given[name], shape).astype(kind, order="C") for name, kind in _TYPES.items()}
        self.frames.append(pd.DataFrame({name: array.ravel() for name, array in arrays.items()}, copy=False))
        self.tables.append(layout)

    def leave_out(self, reason: str, frame: pd.DataFrame) -> None:
        for table in frame["table"].unique():
            own = frame[frame["table"] == table]
            rows, columns, values, measures = (own[name].to_numpy() for name in ("row", "column", "value", "measure"))
            self.account.leave_out(reason, self.tables[table].table, (rows, columns), values, measures)

    def enter(self, fate: str, frame: pd.DataFrame) -> None:
        self.account.enter(fate, frame["value"].to_numpy(), frame["measure"].to_numpy())

    def file_of(self, layout: TableLayout[Column]) -> int:
        return self.files[id(layout.table.sheet.cells)]

    def address(self, record: Any) -> str:
        return self.tables[int(record["table"])].table.address(int(record["row"]), int(record["column"]))
