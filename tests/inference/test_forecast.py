import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wabah
from wabah.inference.forecasting import analysis, backtest, scores
from wabah.inference.forecasting.backtest import origins_of
from wabah.surveillance.periods import Calendar

LEVELS = [0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975]
JEMBER = wabah.read_cases("jember")


@pytest.fixture(autouse=True)
def few_paths(monkeypatch):
    monkeypatch.setattr(backtest, "PATHS", 60)
    monkeypatch.setattr(analysis, "PATHS", 600)


def table(cases, first="2015-01", place="A", **columns):
    calendar = Calendar("week" if "W" in first else "day" if len(first) == 10 else "month")
    periods = [calendar.label(calendar.parse(first) + step) for step in range(len(cases))]
    return pd.DataFrame({"place": place, "period": periods, "cases": np.asarray(cases, dtype=float), **columns})


def poisson(mean, size, seed=0):
    return np.random.default_rng(seed).poisson(mean, size).astype(float)


def pinball(quantiles, count):
    return np.mean([(count - q) * (level - (count < q)) for q, level in zip(quantiles, LEVELS, strict=True)])


def test_the_loss_is_half_the_weighted_interval_score():
    quantiles, count = np.array([1.0, 2, 4, 6, 9, 13, 20, 24, 30]), 22.0
    score = abs(count - 9) / 2
    for i, alpha in enumerate((0.05, 0.1, 0.2, 0.5)):
        low, high = quantiles[i], quantiles[-1 - i]
        score += alpha / 2 * (high - low + 2 / alpha * (max(low - count, 0) + max(count - high, 0)))
    assert scores.quantile_loss(quantiles, np.array(count)) == pytest.approx(score / 4.5 / 2)


def test_the_backtest_agrees_with_a_plain_loop():
    y = JEMBER["cases"].to_numpy(dtype=float)
    y[[30, 70]] = np.nan
    result = wabah.forecast(table(y), backtest=True, seed=1)
    (test,) = result.backtests
    assert test.origins.tolist() == [origin for origin in range(48, 120) if origin != 71]
    rows = []
    for predicted, origin in zip(test.predicted, test.origins, strict=True):
        for ahead in (1, 2, 3):
            if (at := origin + ahead - 1) < len(y) and not np.isnan(y[at]):
                changes = y[ahead:origin] - y[: origin - ahead]
                last = y[origin - 1] + np.nanquantile([*changes, *-changes], LEVELS)
                season, ours = np.nanquantile(y[at - 12 :: -12], LEVELS), predicted[ahead - 1]
                rows.append([*(pinball(q, y[at]) for q in (ours, last, season)), ours[1] <= y[at] <= ours[7]])
    ours, last, season, covered = np.mean(rows, axis=0)
    found = result.to_dict()["backtest"]
    assert [found[key] for key in ("relative_wis", "relative_wis_seasonal", "coverage_90", "forecasts")] == (
        pytest.approx([ours / last, ours / season, covered, len(rows)])
    )


def test_origins_lie_in_the_last_75_months():
    series = wabah.forecast(table(poisson(9, 200))).places[0].series
    assert origins_of(series).tolist() == list(range(125, 200))


@pytest.mark.parametrize(("first", "size", "cut"), [("2003-01", 70, 60), ("2015-W01", 112, 100)])
def test_changing_the_future_changes_no_earlier_forecast(first, size, cut):
    y = JEMBER["cases"].to_numpy(dtype=float)[:size]
    changed = np.append(y[:cut], 50 * y[cut:] + 1000)
    one, other = (wabah.forecast(table(each, first), backtest=True, seed=1).backtests[0] for each in (y, changed))
    before = one.origins <= cut
    assert 0 < before.sum() < len(before)
    for name in ("predicted", "persistence", "seasonal"):
        np.testing.assert_array_equal(getattr(one, name)[before], getattr(other, name)[before])
    assert (one.predicted[~before, 0, 4] < other.predicted[~before, 0, 4]).all()


def test_as_of_equals_a_table_that_ends_there():
    then, cut = wabah.forecast(JEMBER, as_of="2009-11", seed=1), wabah.forecast(JEMBER.iloc[:83], seed=1)
    aside = {"notes": [], "warnings": [], "warning_codes": []}
    assert then.to_dict() | aside == cut.to_dict() | aside
    assert then.warnings == cut.warnings[1:]  # which says first that the counts are old
    assert then["Jember"].periods == ["2009-12", "2010-01", "2010-02"]
    weekly = wabah.forecast(table(poisson(9, 120), "2019-W01"), as_of="2020-04")
    assert weekly.places[0].periods[0] == "2020-W19"  # Thursday 30 April lies in week 18


def test_a_known_season_and_spread_are_recovered():
    mean = 200 * np.exp(np.sin(2 * np.pi * np.arange(243) / 12))
    y = np.random.default_rng(1).negative_binomial(25, 25 / (25 + mean))
    truth = stats.nbinom.ppf([0.05, 0.5, 0.95], 25, (25 / (25 + mean[240:]))[:, None])
    found = wabah.forecast(table(y[:240]), seed=1).places[0].quantiles[:, [1, 4, 7]]
    np.testing.assert_allclose(found[:, 1], truth[:, 1], rtol=0.1)
    np.testing.assert_allclose(found, truth, rtol=0.25)  # the prior expects counts to carry on, and these do not


@pytest.mark.parametrize("first", ["2015-01", "2015-W01"])
@pytest.mark.parametrize(("mean", "highest"), [(0, 2), (0.1, 3), (3, 12), (1e9, 1.3e9)])
def test_steady_counts_of_any_size(first, mean, highest):
    place = wabah.forecast(table(poisson(mean, 60), first), seed=1).places[0]
    assert (place.quantiles[:, 1] <= mean).all()
    assert (np.floor(mean) <= place.quantiles[:, 7]).all()
    assert place.quantiles[:, 7].max() <= highest


def test_places_that_are_late_stale_or_short():
    y = poisson(30, 40)
    parts = [
        table([*y, np.nan, np.nan]),
        table(y[:38], place="late"),
        table(y[:30], place="stale"),
        table(y[:5], place="short"),
    ]
    result = wabah.forecast(pd.concat(parts), seed=1)
    assert {each.place: each.periods[0] for each in result.places} == {
        "A": "2018-05",
        "late": "2018-05",
        "stale": "2017-07",
    }
    assert list(result.left_out) == ["(whole area)", "short"]
    assert [each.key for each in result.warnings[-3:]] == ["forecast.bridged", "forecast.stale", "forecast.left_out"]
    assert [each.quantiles[0, 4] for each in result.places] == pytest.approx([30] * 3, rel=0.2)
    with pytest.raises(wabah.WabahError, match="at least 12 months"):
        result["short"]


@pytest.mark.parametrize(("end", "warned"), [([0, 0, 0], True), ([20], True), ([190], False)])
def test_a_sudden_fall_is_pointed_out(end, warned):
    result = wabah.forecast(table([*poisson(200, 40), *end]), seed=1)
    assert any(each.key == "forecast.incomplete" for each in result.warnings) == warned


def test_days_are_summed_to_whole_weeks():
    place = wabah.forecast(table(np.full(7 * 40 + 3, 10), "2024-01-01"), seed=1).places[0]
    assert place.series.cases.tolist() == [70] * 40
    assert place.periods == [*(f"2024-W{week}" for week in range(41, 53)), "2025-W01"]


@pytest.mark.parametrize(
    ("data", "options", "said"),
    [
        (pd.DataFrame({"period": map(str, range(1990, 2020)), "cases": 5}), {}, "yearly"),
        (table([5] * 11), {}, "at least 12 months, and the series has 11"),
        (table([5, np.nan] * 20), {}, "scattered"),
        (table([5, np.nan] * 200, "2020-01-01"), {}, "seven days"),
        (table([np.nan] * 20), {}, "no counts"),
        *((JEMBER, {"as_of": label}, "2003-01 to 2012-12") for label in ("2002-12", "2013-01", "2010-13", "soon")),
    ],
)
def test_refusals(data, options, said):
    with pytest.raises(wabah.WabahError, match=said):
        wabah.forecast(data, **options)


@pytest.mark.parametrize(
    ("first", "mean", "size", "same_month"),
    [
        ("2015-01", 4, 35, False),
        ("2015-W03", 2, 149, False),
        ("2015-01", 0, 14, True),
        ("2015-W01", 30, 60, True),
    ],
)
def test_each_future_meets_the_criteria_that_klb_finds_in_it(first, mean, size, same_month):
    y = poisson(mean, size)
    place = wabah.forecast(table(y, first), same_month=same_month, seed=1).places[0]
    scales = np.geomspace(0.3, 30, 8)[:, None]
    futures = poisson((mean + 0.3) * scales, (8, len(place.periods)))
    joined = pd.concat([table([*y, *path], first, place=str(i)) for i, path in enumerate(futures)])
    met = wabah.klb(joined, same_month=same_month).results().query("status == 'met'")
    expected = set(zip(met["place"], met["criterion"], met["period"], strict=True))
    chances = place.chances(futures)
    assert any(each.met.any() for each in chances.criteria)
    for each in chances.criteria:
        truth = [[(str(i), each.rule.number, period) in expected for period in each.periods] for i in range(8)]
        assert each.met.tolist() == truth


def test_the_overall_chance_leaves_out_indicative_criteria():
    place = wabah.forecast(table([10] * 24), seed=1).places[0]
    assert place.thresholds.tolist() == [20, 20, 20]
    chances = place.chances([[10, 10, 10], [5, 19, 5], [5, 5, 20], [11, 12, 13]])
    assert {each.rule.number: each.probability for each in chances.criteria} == dict(
        zip(range(1, 8), [0, 0.25, 0.5, 0.25, None, None, None], strict=True)
    )
    assert chances.probability == 0.25
    assert wabah.forecast(table([10] * 13, "2015-06")).places[0].klb.probability is None
    with pytest.raises(wabah.WabahError, match="3 columns"):
        place.chances([[1, -1, 1]])


def test_deaths_and_patients_are_simulated_for_criteria_6_and_7():
    place = wabah.forecast(table([100] * 36, deaths=4, patients=10_000), seed=1).places[0]
    chances = place.chances(np.tile([100, 400, 400], (4000, 1))).criteria
    fatality, share = (next(each for each in chances if each.rule.number == number) for number in (6, 7))
    assert fatality.met[:, 0].mean() == pytest.approx(stats.betabinom.sf(5, 100, 96.5, 2304.5), abs=0.026)
    assert share.met.mean(axis=0) == pytest.approx([0, 1, 0], abs=0.01)
