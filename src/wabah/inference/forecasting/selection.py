"""The choice among the autoregression, a mechanistic model and their blend, by a series' own backtest."""

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.inference.forecasting import backtest, mechanistic
from wabah.inference.forecasting.backtest import Backtest
from wabah.inference.forecasting.panel import series_paths
from wabah.inference.forecasting.record import horizon_of
from wabah.inference.forecasting.results import AUTOREGRESSION, BLEND, MECHANISTIC, MethodChoice
from wabah.inference.forecasting.scores import Indices
from wabah.model.definition import Model
from wabah.surveillance.case_data import CaseData, Grid

ORIGINS = 8
_FEWEST = 4


def select(model: Model, series: CaseData, statistical: Grid, gap: int, seed: int) -> tuple[MethodChoice, Grid]:
    """The method with the least loss, and its paths. ``statistical`` are the autoregression's, of (path, period),
    which begin ``gap`` periods after the series ends."""
    mechanistic.check(model)
    origins = backtest.origins_of(series, ORIGINS)
    if len(origins) < _FEWEST:
        reason = Message("forecast.why_untested", model=model.title, least=_FEWEST)
        return MethodChoice(AUTOREGRESSION, reason, model.title), statistical
    paths, (size, horizon) = statistical, statistical.shape
    try:
        tests = compete(model, series, origins, seed)
        if (method := min(tests, key=lambda name: tests[name].loss)) != AUTOREGRESSION:
            modelled = mechanistic.sample_paths(model, series, np.array([len(series.cases)]), gap + horizon, size, seed)
            paths = _candidates(statistical, modelled[0, :, gap:])[method]
    except WabahError as error:
        reason = Message("forecast.why_failed", model=model.title, cause=error.args[0])
        return MethodChoice(AUTOREGRESSION, reason, model.title), statistical
    reason = Message("forecast.why_backtest", model=model.title, count=len(origins))
    return MethodChoice(method, reason, model.title, tests), paths


def compete(model: Model, series: CaseData, origins: Indices, seed: int) -> dict[str, Backtest]:
    """The three methods' backtests at the same origins."""
    asked = (series, origins, horizon_of(series), backtest.PATHS, seed)
    paths = _candidates(series_paths(*asked), mechanistic.sample_paths(model, *asked))
    return {method: backtest.scored(series, origins, each) for method, each in paths.items()}


def _candidates(statistical: Grid, modelled: Grid) -> dict[str, Grid]:
    """The blend takes every other path from each, so that its paths are still whole courses."""
    blend = statistical.copy()
    blend[..., 1::2, :] = modelled[..., 1::2, :]
    return {AUTOREGRESSION: statistical, MECHANISTIC: modelled, BLEND: blend}
