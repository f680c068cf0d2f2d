"""The series that a model is fitted to, each with how the model would have given it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wabah.engines.batches.points import Floats
from wabah.inference.fitting.series import TimedCounts
from wabah.model.observations import Observation


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    """The ``observation`` is in the names of the model worked out, beside those of REPORTING and DISPERSION."""

    name: str
    observation: Observation
    timed: TimedCounts


@dataclass(frozen=True, eq=False)
class Observed:
    """The series share their time 0, and may have periods of their own. ``warnings`` include those of the files."""

    series: tuple[ObservedSeries, ...]
    warnings: tuple[str, ...] = ()

    @cached_property
    def times(self) -> Floats:
        """From 0 on, all at which a period begins or ends."""
        return np.unique(np.concatenate([each.timed.times for each in self.series]))
