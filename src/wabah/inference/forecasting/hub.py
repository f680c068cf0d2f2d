"""Quantiles as the forecast hubs take them: the hubverse's table of model output."""

from collections.abc import Iterable
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wabah.inference.forecasting.scores import quantiles
from wabah.surveillance.whole_area import WHOLE_AREA

if TYPE_CHECKING:
    from wabah.inference.forecasting.results import PlaceForecast

LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
_TARGETS = {"week": "wk inc case", "month": "month inc case"}


def hub_table(places: Iterable["PlaceForecast"]) -> pd.DataFrame:
    """The reference date is the last day before a place's forecast, so the first period has the horizon 1."""
    return pd.concat(map(_rows, places), ignore_index=True)


def _rows(place: "PlaceForecast") -> pd.DataFrame:
    calendar, steps = place.series.calendar, np.arange(place.paths.shape[1] + 1)
    ends = [(calendar.first_day(place.start + step) - timedelta(1)).isoformat() for step in steps]
    return pd.DataFrame(
        {
            "reference_date": ends[0],
            "target": _TARGETS[calendar.scale],
            "horizon": steps[1:].repeat(len(LEVELS)),
            "location": place.place or WHOLE_AREA,
            "target_end_date": np.repeat(ends[1:], len(LEVELS)),
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(steps) - 1),
            "value": quantiles(place.paths, LEVELS).ravel().astype(np.int64),
        }
    )
