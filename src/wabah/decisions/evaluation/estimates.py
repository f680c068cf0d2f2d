"""Figures from trials, with their 95% Monte Carlo intervals."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wabah.base.intervals import mean_interval, share_interval
from wabah.decisions.evaluation.results import AlarmEstimate
from wabah.surveillance.case_data import Grid

_FEWEST_DELAYS = 10


def chance_in_period(alarms: NDArray[np.int64], periods: int) -> AlarmEstimate:
    """From each run's number of alarms in so many periods. Those of one run go together, so the interval is that of as
    many independent periods as would give the same variance (Korn and Graubard's way)."""
    cells = len(alarms) * periods
    share, variance = float(alarms.sum() / cells), float(np.var(alarms / periods, ddof=1)) / len(alarms)
    effective = min(cells, math.ceil(share * (1 - share) / variance)) if variance else cells
    low, high = share_interval(round(share * effective), effective)
    return AlarmEstimate(share, (min(low, share), max(high, share)))


def chance_in_window(delays: Grid) -> AlarmEstimate:
    return _share(int(np.isfinite(delays).sum()), len(delays))


@lru_cache(4096)  # the same few counts recur in place after place
def _share(raised: int, runs: int) -> AlarmEstimate:
    return AlarmEstimate(raised / runs, share_interval(raised, runs))


def mean_delay(delays: Grid) -> AlarmEstimate | None:
    """Among the runs with an alarm."""
    found = delays[np.isfinite(delays)]
    return None if len(found) < _FEWEST_DELAYS else AlarmEstimate(*mean_interval(found, least=1.0))
