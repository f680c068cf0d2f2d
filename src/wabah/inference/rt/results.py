"""``Rt``: the estimates as JSON and as a table, with their warnings."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.messages import Message
from wabah.base.result import Result
from wabah.inference.rt.counts import Incidence
from wabah.inference.rt.posterior import FEW, Doubt, RtGrids
from wabah.surveillance.case_data import CaseData, Grid

LEVELS = (0.05, 0.5, 0.95)
_WARNINGS = {
    Doubt.LAST_LOW: "rt.last_low",
    Doubt.OVERDISPERSED: "rt.overdispersed",
    Doubt.WEEKDAYS: "rt.weekdays",
    Doubt.GAP: "rt.gap",
    Doubt.IMPORTED: "rt.imported",
    Doubt.FEW_CASES: "rt.few_cases",
    Doubt.START: "rt.start",
}


@dataclass(frozen=True, eq=False, repr=False)
class Rt(Result):
    """R for each place and period. ``to_frame()`` has the figures."""

    _feature = "rt"
    seed = None

    _counts: Incidence
    serial_interval: tuple[float, float]
    _periods: int
    _grids: RtGrids

    def __repr__(self) -> str:
        labels = self._counts.labels
        return f"<Rt of {len(self._counts.places)} series, {labels[0]} to {labels[-1]}>"

    @property
    def data(self) -> CaseData:
        return self._counts.data

    @property
    def window(self) -> int:
        """In days, as it was used."""
        return round(self._periods * self._counts.days)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        own = [
            Message(key, count=int(cells.sum()), total=cells.size, few=FEW, period=self._counts.labels[-1])
            for doubt, key in _WARNINGS.items()
            if (cells := self._grids.has(doubt)).any()
        ]
        return (*self.data.warnings, *self._counts.warnings, *own)

    @cached_property
    def _figures(self) -> dict[str, Grid]:
        grids = self._grids
        return {
            "cases": grids.cases,
            "mean": grids.poisson.mean,
            "sd": grids.poisson.sd,
            **{f"q{level}": grids.poisson.quantile(level) for level in LEVELS},
            **{f"widened_q{level}": grids.widened.quantile(level) for level in LEVELS},
            "dispersion": grids.dispersion,
            "probability_above_1": grids.above_1,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each place and period. ``cases`` are those of the window that ends with it."""
        counts, grids = self._counts, self._grids
        flags = [" ".join(str(each.name).lower() for each in Doubt(code)) for code in range(2 ** len(Doubt))]
        columns = {
            "place": np.repeat(np.array(counts.places, dtype=object), len(counts.labels)),
            "period": np.tile(np.array(counts.labels, dtype=object), len(counts.places)),
            **{name: grid.ravel() for name, grid in self._figures.items()},
            "verdict": grids.verdicts.ravel(),
            "flags": np.array(flags, dtype=object)[grids.doubts.ravel()],
        }
        return pd.DataFrame(columns).astype({"cases": "Int64"})

    def _fields(self, lang: str) -> dict[str, Any]:
        table = self.to_frame()
        columns = [table[name].astype(object).where(table[name].notna(), None).tolist() for name in table]
        rows = [
            {
                "place": place, "period": period, "cases": cases, "mean": mean, "sd": sd,
                "quantiles": {"0.05": q[0], "0.5": q[1], "0.95": q[2]},
                "widened": {"0.05": q[3], "0.5": q[4], "0.95": q[5]},
                "dispersion": dispersion, "probability_above_1": chance, "verdict": verdict, "flags": flags.split(),
            }
            for place, period, cases, mean, sd, *q, dispersion, chance, verdict, flags in zip(*columns, strict=True)
        ]  # fmt: skip
        interval = dict(zip(("mean", "sd"), self.serial_interval, strict=True))
        return {"serial_interval": interval, "window": self.window, "period": self._counts.labels[-1], "results": rows}
