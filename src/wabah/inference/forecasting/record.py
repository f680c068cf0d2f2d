"""What a forecast starts from: weekly or monthly counts, and each place's as a ``CaseData`` of its own."""

import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData, Grid, Mask
from wabah.surveillance.periods import SCALE_NAMES, Scale
from wabah.surveillance.whole_area import on_scale

HORIZON = {"month": 3, "week": 13}
MINIMUM = {"month": 12, "week": 26}  # periods with a count that follow another
APART = {"month": 1, "week": 4}  # the origins of a backtest


def check_scale(data: CaseData) -> None:
    if (scale := data.calendar.scale) == "year":
        raise WabahError(Message("forecast.yearly"))
    if scale not in ("day", *HORIZON):
        raise WabahError(Message("forecast.other_scale", periods=Message(SCALE_NAMES[scale])))


def in_weeks(days: CaseData) -> CaseData:
    """With what is given by month or by year as it is. A covariate is the mean of the days that have it."""
    weeks = on_scale(days, "week")
    if np.isnan(weeks["cases"]).all():
        raise WabahError(Message("forecast.no_weeks"))
    coarser: dict[Scale, CaseData] = {scale: each for scale, each in days.coarser.items() if scale != "week"}
    owners = days.owners(weeks.calendar)
    covariates = {
        name: pd.DataFrame(grid.T).groupby(owners).mean().reindex(weeks.periods).to_numpy().T
        for name, grid in days.covariates.items()
    }
    return replace(weeks, coarser=coarser, covariates=covariates)


def series_of(counts: CaseData, row: int, cases: Grid | None = None) -> CaseData:
    """A place's cases, or other ``cases`` from the same period on, from the first count to the last."""
    values = counts["cases"][row] if cases is None else cases
    known = np.flatnonzero(~np.isnan(values))
    start, stop = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
    return CaseData((counts.places[row],), counts.calendar, counts.first + start, {"cases": values[None, start:stop]})


def horizon_of(series: CaseData) -> int:
    return HORIZON[series.calendar.scale]


def can_start(series: CaseData) -> Mask:
    """For each period, whether a forecast can start from it: it has a count, and enough came before."""
    known = ~np.isnan(series.cases)
    return known & enough(known, series.calendar.scale)


def enough(known: Mask, scale: str) -> Mask:
    """Along the last axis, whether enough counts have followed one another by then."""
    pairs = np.zeros(known.shape, dtype=bool)
    pairs[..., 1:] = known[..., 1:] & known[..., :-1]
    return np.asarray(pairs.cumsum(axis=-1) + 1 >= MINIMUM[scale])


def too_short(series: CaseData) -> str:
    """Why no forecast can be made of a series; empty if one can."""
    if can_start(series)[-1:].any():
        return ""
    scale, known = series.calendar.scale, int((~np.isnan(series.cases)).sum())
    key = "forecast.too_short" if known < MINIMUM[scale] else "forecast.too_broken"
    return Message(key, count=known, least=MINIMUM[scale], periods=Message(SCALE_NAMES[scale]))


def stream(place: str, seed: int, *purpose: int) -> np.random.Generator:
    """Random numbers that do not depend on what other places there are."""
    return np.random.default_rng([seed, zlib.crc32(place.encode(errors="replace")), *map(int, purpose)])
