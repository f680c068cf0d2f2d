"""What a forecast's reader should be warned of."""

from collections.abc import Sequence

import numpy as np

from wabah.base.messages import Message
from wabah.inference.forecasting.panel import unchecked_paths
from wabah.inference.forecasting.record import can_start
from wabah.inference.forecasting.results import PlaceForecast
from wabah.inference.forecasting.scores import INTERVALS
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.reading.choices import some
from wabah.surveillance.whole_area import WHOLE_AREA

_SEASON_YEARS = 2
_VAGUE, _FEW = 5, 10  # the ratio of an interval's ends, with a few cases added to each
_SURPRISE, _PATHS = 0.005, 3000  # a last count in this lower tail of its own forecast may be an incomplete report


def warnings_of(places: Sequence[PlaceForecast], latest: int, backtest: bool, seed: int) -> list[str]:
    def young(series: CaseData) -> bool:
        return bool((~np.isnan(series.cases)).sum() < int(_SEASON_YEARS * series.calendar.per_year))

    tests = {each.place: each.backtest for each in places if each.backtest}
    treatments = {each.place: each.treatment for each in places if each.treatment}
    found = {
        "forecast.incomplete": [each.place for each in places if _sudden_fall(each.series, seed)],
        "forecast.fell_back": [name for name, each in treatments.items() if each.fell_back],
        "forecast.cannot_tell": [each.place for each in places if _unforeseeable(each)],
        "forecast.widened": [name for name, each in treatments.items() if each.widening > 1],
        "forecast.bridged": [each.place for each in places if each.start > each.series.periods.stop],
        "forecast.stale": [each.place for each in places if each.start <= latest],
        "forecast.young": [each.place for each in places if young(each.series)],
        "forecast.untested": [each.place for each in places if backtest and not each.backtest],
        "forecast.no_better": [name for name, test in tests.items() if (test.relative(test.persistence) or 0) > 1],
        "forecast.too_narrow": [name for name, test in tests.items() if test.hits(90).mean() < 0.8],
    }
    return [Message(key, names=names_of(names)) for key, names in found.items() if names]


def _unforeseeable(place: PlaceForecast) -> bool:
    """Whether there is neither a clear season nor a steady level to go by, unless its fallback says so already."""
    low, high = place.total[list(INTERVALS[90])] + _FEW
    return bool((how := place.treatment) and how.season < 1 and not how.fell_back and high > _VAGUE * low)


def _sudden_fall(series: CaseData, seed: int) -> bool:
    """Whether the last count, or the first of the zeros that end the series, is far below what was to be expected."""
    counted = np.flatnonzero(series.cases > 0)
    at = min(counted[-1] + 1 if len(counted) else 0, len(series.cases) - 1)
    if not (at and series.cases[at] < series.cases[at - 1] / 2 and can_start(series)[at - 1]):
        return False
    return bool((unchecked_paths(series, at, 1, _PATHS, seed) <= series.cases[at]).mean() < _SURPRISE)


def names_of(places: Sequence[str]) -> list[object]:
    special = {"": Message("klb.the_series"), WHOLE_AREA: Message("klb.whole_area")}
    return some([special.get(place, place) for place in places])
