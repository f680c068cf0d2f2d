"""The series that a model is fitted to, each with how the model would have given it."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wabah.engines.batches.points import Floats
from wabah.inference.fitting.series import TimedCounts
from wabah.model.observations import Observation
from wabah.surveillance.case_data import CaseData


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    """The ``observation`` is in the names of the model worked out, beside those of REPORTING and DISPERSION."""

    name: str
    observation: Observation
    timed: TimedCounts
    written: Observation | None = None  # in the user's own names


@dataclass(frozen=True, eq=False)
class Observed:
    """The series share their time 0, and may have periods of their own. ``warnings`` include those of the files."""

    series: tuple[ObservedSeries, ...]
    warnings: tuple[str, ...] = ()
    data: CaseData | None = None  # with the notes and the warnings of all files
    from_model: bool = False  # the series are those of its [observations]

    @cached_property
    def times(self) -> Floats:
        """From 0 on, all at which a period begins or ends."""
        return np.unique(np.concatenate([each.timed.times for each in self.series]))

    @cached_property
    def rows(self) -> list[NDArray[np.intp]]:
        """For each series, where among the ``times`` its first period begins and each of its periods ends."""
        return [np.searchsorted(self.times, each.timed.edges().clip(0)) for each in self.series]

    @cached_property
    def counts(self) -> Floats:
        """The periods of one series after those of another; NaN without a count."""
        return np.concatenate([each.timed.counts for each in self.series])

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.counts)

    @property
    def origin(self) -> date | None:
        """The day of time 0, if any series has dates."""
        if not (dated := [each for each in self.series if each.timed.is_dated]):
            return None
        zero, is_end = round(dated[0].timed.zero, 6), all(each.observation.prevalence is not None for each in dated)
        return date.fromordinal(math.ceil(zero) - 1 if is_end else math.floor(zero))

    def by_series(self, values: Floats) -> dict[str, Floats]:
        """An array whose last axis is as ``counts``, in its parts."""
        ends = np.cumsum([len(each.timed.counts) for each in self.series])[:-1]
        return dict(zip((each.name for each in self.series), np.split(values, ends, axis=-1), strict=True))
