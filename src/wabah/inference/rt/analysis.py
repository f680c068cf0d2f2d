"""``wabah.rt``"""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.inference.rt.counts import Incidence, incidence_of
from wabah.inference.rt.posterior import estimate
from wabah.inference.rt.renewal import Renewal, serial_weights
from wabah.inference.rt.results import Rt
from wabah.surveillance.periods import DAYS, SCALE_NAMES
from wabah.surveillance.reading.read import Source

_WEEK = 7
_LONGEST_MEAN, _LEAST_SD, _WIDEST = 120, 0.01, 2
_MOST_GENERATIONS = 3.5  # in one period
_MOST_ESTIMATES = 2_000_000


def rt(*sources: Source, serial_interval: Sequence[float] | str, window: int = _WEEK, **options: Any) -> Rt:
    """The reproduction number through time, for each place and the whole area, by the method of Cori and others.

    Args:
        sources: Case files, a tidy table, or a table of numbered days or weeks.
        serial_interval: Its mean and standard deviation, in days.
        window: The days over which R is taken as constant, which must make whole periods. The default is one
            period where those are longer than a week.
        options: Those of ``read_cases``.
    """
    mean, sd = check_settings(serial_interval, window)
    counts = incidence_of(sources, options)
    unit = Message(SCALE_NAMES[counts.calendar.scale])
    if counts.days > _MOST_GENERATIONS * mean:
        longest = "rt.give_weeks" if _MOST_GENERATIONS * mean >= _WEEK else "rt.give_days"
        raise WabahError(Message("rt.too_coarse", unit=unit, n=counts.days / mean, mean=mean), Message(longest))
    periods = _periods(int(window), counts)
    if len(counts.labels) <= periods:
        raise WabahError(Message("rt.too_short", least=periods + 1, unit=unit, count=len(counts.labels)))
    if counts.cases.size > _MOST_ESTIMATES:
        raise WabahError(Message("rt.too_many", count=counts.cases.size, most=_MOST_ESTIMATES))
    weights = serial_weights(mean, sd)
    lead = math.ceil(len(weights) / counts.days)
    grids = estimate(counts.cases, Renewal(weights, counts.lengths(lead), lead), periods)
    if np.isnan(grids.cases[:, periods:]).all():
        raise WabahError(Message("rt.all_gaps", least=periods, unit=unit))
    return Rt(counts, (mean, sd), periods, grids)


def check_settings(serial_interval: Sequence[float] | str, window: int) -> tuple[float, float]:
    """The serial interval's mean and sd."""
    try:
        mean, sd = map(float, serial_interval.split(",") if isinstance(serial_interval, str) else serial_interval)
    except (TypeError, ValueError):
        raise WabahError(Message("rt.bad_interval", value=str(serial_interval))) from None
    if not 1 < mean <= _LONGEST_MEAN:
        raise WabahError(Message("rt.bad_mean", value=mean, most=_LONGEST_MEAN))
    if not _LEAST_SD <= sd <= _WIDEST * mean:
        raise WabahError(Message("rt.bad_sd", value=sd, mean=mean, least=_LEAST_SD))
    if isinstance(window, bool) or not isinstance(window, numbers.Real) or not 1 <= window < 1e9 or window % 1:
        raise WabahError(Message("rt.bad_window", value=str(window)))
    return mean, sd


def _periods(window: int, counts: Incidence) -> int:
    """A window of 4 on weekly counts may mean weeks, so it is refused and not rounded. A month is 28 to 31 days."""
    periods = max(1, round(window / counts.days))
    slack = 0 if counts.calendar.scale in DAYS else 0.085 * periods * counts.days
    if window != _WEEK and abs(window - periods * counts.days) > slack:
        unit, choices = Message(SCALE_NAMES[counts.calendar.scale]), [round(n * counts.days) for n in (1, 2, 3, 4)]
        raise WabahError(Message("rt.broken_window", value=window, unit=unit, choices=choices))
    return periods
