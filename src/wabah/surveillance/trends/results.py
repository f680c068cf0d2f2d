"""What ``wabah.trend`` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.messages import translate
from wabah.base.result import Result
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.trends.curves import Values
from wabah.surveillance.trends.cycles import Cycle
from wabah.surveillance.trends.season import Overlay, Season, listed
from wabah.surveillance.trends.window import Interpolation, Window


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """One place. A part that its counts cannot carry is None, and ``reasons`` says why under the part's name.

    ``cases`` are on the periods of the table, and NaN where unknown. ``yearly`` holds the totals of complete years,
    and ``periodogram`` the lengths, in periods, of the three highest peaks of the plain periodogram.
    """

    place: str
    cases: Values
    yearly: Mapping[str, int]
    interpolation: Interpolation | None
    overlay: Overlay | None
    season: Season | None
    cycle: Cycle | None
    periodogram: tuple[float, ...] | None
    reasons: Mapping[str, str]

    def __repr__(self) -> str:
        return f"<Series of {self.place!r}: {np.nansum(self.cases):.0f} cases>"

    @property
    def warnings(self) -> list[str]:
        return self.interpolation.warnings if self.interpolation else []

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        parts = {name: getattr(self, name) for name in ("interpolation", "overlay", "season", "cycle")}
        return {
            "place": self.place,
            "cases": listed(self.cases),
            "yearly": dict(self.yearly),
            **{name: part and part.to_dict() for name, part in parts.items()},
            "periodogram": None if self.periodogram is None else list(self.periodogram),
            "reasons": {name: translate(reason, lang) for name, reason in self.reasons.items()},
            "warnings": [translate(warning, lang) for warning in self.warnings],
        }


@dataclass(frozen=True, eq=False, repr=False)
class Trend(Result):
    """``series`` has the whole area first, then each place. ``seed`` is None if nothing was simulated."""

    _feature = "trend"

    series: tuple[Series, ...]
    seed: int | None
    warnings: tuple[str, ...]
    data: CaseData
    window: Window

    def __repr__(self) -> str:
        return f"<Trend of {len(self.series)} series from {self.periods[0]} to {self.periods[-1]}>"

    @property
    def periods(self) -> list[str]:
        return self.data.labels

    def _fields(self, lang: str) -> dict[str, Any]:
        return {
            "scale": self.window.calendar.scale,
            "periods": self.periods,
            "seed": self.seed,
            "series": [each.to_dict(lang) for each in self.series],
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each place and period of the window, then for each position asked for between two periods.

        ``cases`` holds only what was reported, and ``estimate`` only what was not.
        """
        start, size = self.window.periods.start - self.data.first, len(self.window.periods)
        frames: list[pd.DataFrame] = []
        for each in self.series:
            curve = each.interpolation
            between = [value for value in curve.values if value["period"] is None] if curve else []
            estimates = curve.estimates if curve else np.full(size, np.nan)
            columns = {
                "place": each.place,
                "period": [*self.window.labels, *[None] * len(between)],
                "position": np.r_[np.arange(size), [value["position"] for value in between]],
                "cases": pd.array(np.r_[each.cases[start : start + size], [np.nan] * len(between)], dtype="Int64"),
                "estimate": np.r_[estimates, np.array([value["value"] for value in between], dtype=float)],
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)
