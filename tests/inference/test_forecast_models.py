import numpy as np
import pandas as pd
import pytest

import wabah
from wabah.inference.forecasting import analysis, backtest, mechanistic, selection
from wabah.inference.forecasting.record import series_of
from wabah.surveillance.reading.read import case_data

# Cases arrive at a rate that grows by 6% a week, so each week's mean is known.
GROWING = wabah.loads("""
cases = ["arrival"]
time_unit = "week"
[compartments]
C = 0
[parameters]
start = { value = 50, range = [1, 1000] }
growth = { value = 0.02, range = [0.001, 0.1] }
reporting = 1
[transitions]
arrival = "-> C: start * exp(growth * t)"
""")
MEANS = 20 * np.diff(np.exp(0.06 * np.arange(64))) / 0.06
CASES = np.random.default_rng(1).poisson(MEANS[:50])


def table(cases):
    return pd.DataFrame({"period": [f"2024-W{week:02}" for week in range(1, len(cases) + 1)], "cases": cases})


@pytest.fixture(autouse=True)
def few_fits(monkeypatch):
    monkeypatch.setattr(selection, "ORIGINS", 2)
    monkeypatch.setattr(selection, "_FEWEST", 2)
    monkeypatch.setattr(mechanistic, "DRAWS", 48)
    monkeypatch.setattr(backtest, "PATHS", 300)
    monkeypatch.setattr(analysis, "PATHS", 600)


def test_the_true_model_wins_and_forecasts_the_true_means():
    result = wabah.forecast(table(CASES), model=GROWING, backtest=True, seed=1)
    losses = {name: test.loss for name, test in result.choice.candidates.items()}
    assert result.choice.method == result.places[0].method == "mechanistic"
    assert losses["mechanistic"] < losses["blend"] < losses["autoregression"]
    assert result.backtests[0].loss == losses["mechanistic"]
    np.testing.assert_allclose(result.places[0].quantiles[:, 4], MEANS[50:], rtol=0.1)


def test_the_model_sees_nothing_after_the_origin():
    series = [wabah.forecast(table(y)).places[0].series for y in (CASES, np.append(CASES[:30], CASES[30:] * 9))]
    one, other = (mechanistic.sample_paths(GROWING, each, np.array([30]), 13, 50, 1) for each in series)
    np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize(("cases", "reason"), [(CASES[:27], "why_untested"), (0 * CASES, "why_failed")])
def test_a_model_that_cannot_be_tried_gives_way_with_the_reason(cases, reason):
    choice = wabah.forecast(table(cases), model=GROWING, seed=1).choice
    assert (choice.method, choice.reason.key) == ("autoregression", f"forecast.{reason}")


def test_a_model_with_a_date_to_estimate_keeps_the_prior_of_what_the_counts_do_not_show():
    model = wabah.loads(
        'cases = ["new"]\ntime_unit = "week"\ncompartments = { C = 0 }\n[parameters]\n'
        'reporting = { value = 1, range = [0.99, 1] }\n'
        'day = { value = 9, prior = "uniform(8, 12)" }\nlater = { value = 1, prior = "lognormal(0, 0.3)" }\n'
        '[transitions]\nnew = "-> C: if(t < day, 20, 50) * if(t < 30, 1, later)"'
    )
    series = series_of(case_data([table([20] * 10 + [50] * 20)], {}), 0)
    paths = mechanistic.sample_paths(model, series, np.array([30]), 13, 300, 1)[0, :, 4:].mean(axis=1)
    assert np.quantile(paths, [0.16, 0.5, 0.84]) == pytest.approx(50 * np.exp([-0.3, 0, 0.3]), rel=0.2)
