"""Many places at once, the season, the self-check, and the backtest of the chances."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wabah
from wabah.inference.forecasting import analysis, backtest, scores, season
from wabah.inference.forecasting.chance_scores import ChanceScore
from wabah.inference.forecasting.results import MethodChoice
from wabah.inference.forecasting.shared import neighbours_of
from wabah.surveillance.geography import locate

WHOLE = "(whole area)"


@pytest.fixture(autouse=True)
def few_paths(monkeypatch):
    monkeypatch.setattr(backtest, "PATHS", 60)
    monkeypatch.setattr(analysis, "PATHS", 600)


def panel(counts, weekly=False, **columns):
    """``counts`` are by place, and each of ``columns`` holds for all places or is a function of the place."""
    tables = []
    for place, cases in (
        counts if isinstance(counts, dict) else dict(zip("ABCDEFGHIJKL", counts, strict=False))
    ).items():
        days = pd.date_range("2015-01-05", periods=len(cases), freq="7D" if weekly else "MS")
        own = {name: each(place) if callable(each) else each for name, each in columns.items()}
        periods = days.strftime("%G-W%V" if weekly else "%Y-%m")
        tables.append(pd.DataFrame({"place": place, "period": periods, "cases": np.asarray(cases, float), **own}))
    return pd.concat(tables)


def noisy(mean, shape=None, seed=0, size=30):
    return np.random.default_rng(seed).negative_binomial(size, size / (size + np.asarray(mean)), shape).astype(float)


def codes(result):
    return {each.key for each in result.warnings}


@pytest.mark.parametrize("weekly", [False, True])
def test_places_add_up_in_every_path_though_one_reports_late(weekly):
    counts = noisy([[300], [200], [20], [0.2]], (4, 40))
    counts[2, -2:] = np.nan
    result = wabah.forecast(panel(counts, weekly), seed=1)
    assert result.sums == "exact"
    np.testing.assert_array_equal(result[WHOLE].paths, sum(result[place].paths for place in "ABCD"))
    assert [result[place].quantiles[0, 4] for place in "ABC"] == pytest.approx([300, 200, 20], rel=0.25)
    alone = analysis.forecast_rows(result.outlook, [result.outlook.found.whole], backtest=False)
    np.testing.assert_array_equal(alone[WHOLE].paths, result[WHOLE].paths)


def test_places_add_up_to_a_models_paths_too(monkeypatch):
    def select(model, series, statistical, gap, seed):
        return MethodChoice("mechanistic", ""), np.full(statistical.shape, 800.0)

    monkeypatch.setattr("wabah.inference.forecasting.selection.select", select)
    result = wabah.forecast(panel(noisy([[300], [100]], (2, 14))), model="sir", seed=1)
    assert (result["A"].paths + result["B"].paths == 800).all()
    assert np.median(result["A"].paths) == pytest.approx(600, rel=0.1)


def test_a_large_place_that_fell_silent_leaves_its_cases_to_nobody():
    counts = noisy([[5000], [20], [20]], (3, 30))
    counts[0, -4:] = np.nan
    assert np.median(wabah.forecast(panel(counts), seed=1)["B"].paths) == pytest.approx(20, rel=0.25)


def test_a_nation_beside_some_provinces_keeps_the_rest():
    a, b, rest = noisy([[100], [50], [1000]], (3, 30))
    result = wabah.forecast(panel({"Indonesia": a + b + rest, "Bali": a, "Aceh": b}), seed=1)
    left = result["Indonesia"].paths - result["Bali"].paths - result["Aceh"].paths
    assert (result.sums, left.min() >= 0) == ("with_rest", True)
    assert [np.median(left), np.median(result["Bali"].paths)] == pytest.approx([1000, 100], rel=0.2)


def test_a_nation_that_is_less_than_its_provinces_is_not_shared_out():
    a, b = noisy(100, (2, 30))
    result = wabah.forecast(panel({"Indonesia": a // 2, "Bali": a, "Aceh": b}), seed=1)
    assert result.sums == "apart"
    assert np.median(result["Bali"].paths) == pytest.approx(100, rel=0.2)


def test_a_subtotal_is_the_sum_of_its_own_places():
    a, b, c = noisy([[100], [50], [70]], (3, 30))
    counts = {"North": a + c, "South": 2 * b + 1, "A": a, "B": b, "C": c}
    result = wabah.forecast(panel(counts, contains=lambda place: "some" if place[1:] else "none"), seed=1)
    np.testing.assert_array_equal(result["North"].paths, result["A"].paths + result["C"].paths)
    np.testing.assert_array_equal(result[WHOLE].paths, sum(result[place].paths for place in "ABC"))
    assert np.median(result["South"].paths) == pytest.approx(101, rel=0.2)


def test_paths_are_correlated_as_the_errors_were():
    shocks = np.exp(0.4 * np.random.default_rng(1).standard_normal((2, 72))).repeat(3, axis=0)
    result = wabah.forecast(panel(noisy(500 * shocks, size=100)), seed=1)
    found = np.corrcoef([np.log(result[place].paths[:, 0]) for place in "ABF"])
    assert found[0, 1] > 0.8
    assert abs(found[0, 2]) < 0.4


def test_a_small_place_borrows_the_season_of_the_others():
    mean = np.exp(1.2 * np.sin(2 * np.pi * np.arange(63) / 12))
    counts = noisy(40 * mean[:60], (6, 60))
    counts[0, :48] = np.nan
    table = panel(counts).dropna()
    together, alone = (wabah.forecast(each, seed=1)["A"].total[4] for each in (table, table[table["place"] == "A"]))
    assert together == pytest.approx(40 * mean[60:].sum(), rel=0.35)
    assert alone < 0.6 * together


def test_a_place_follows_its_neighbour(tmp_path):
    def square(index, place):
        x, y = 110 + 0.1 * (index + index // 2), -7
        ring = [[x, y], [x + 0.1, y], [x + 0.1, y + 0.1], [x, y + 0.1], [x, y]]
        return {
            "type": "Feature",
            "properties": {"name": place},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }

    names = ("Arum", "Bayu", "Candi", "Desa Dua", "Embun", "Fajar")
    file = tmp_path / "pairs.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": [*map(square, range(6), names)]}))
    expected = np.kron(np.eye(3), [[0, 1], [1, 0]])
    np.testing.assert_array_equal(neighbours_of(locate(names, file), (*names, WHOLE)).toarray()[:6, :6], expected)
    logs = 0.3 * np.random.default_rng(1).standard_normal((6, 60))
    logs[:, -1] = [0, 1, 0, -1, 0, 0]
    for month in range(1, 59):
        logs[:, month] += 0.7 * expected @ logs[:, month - 1]
    table = panel(dict(zip(names, np.rint(200 * np.exp(logs)), strict=True)))
    near, blind = (wabah.forecast(table, boundaries=each, seed=1) for each in (file, None))
    ratios = [each["Arum"].quantiles[0, 4] / each["Candi"].quantiles[0, 4] for each in (near, blind)]
    assert ratios[0] > 1.3 * ratios[1]


def test_a_panels_backtest_sees_nothing_after_its_origins():
    counts, rain = noisy(20, (3, 30)), np.random.default_rng(1).random(30)
    later = np.arange(30) >= 26
    tables = panel(counts, rain=rain), panel(counts + 500 * later, rain=rain + 9 * later)
    one, other = (wabah.forecast(each, backtest=True, seed=1)["B"].backtest for each in tables)
    np.testing.assert_array_equal(one.predicted[one.origins <= 26], other.predicted[one.origins <= 26])
    assert other.predicted[-1, 0, 4] > 5 * one.predicted[-1, 0, 4]


@pytest.mark.parametrize("change", ["a late place grows", "the nation falls below its provinces"])
def test_later_counts_do_not_change_how_places_added_up(change):
    counts = noisy([[100], [50], [20]], (3, 28))
    if change == "a late place grows":
        counts[2, :6] = np.nan
    else:
        counts[0] += counts[1] + counts[2]
    changed = counts.copy()
    changed[:, 22:] *= [[1], [1], [60]]
    names = ("Riau" if change == "a late place grows" else "Indonesia", "Bali", "Aceh")
    tables = (panel(dict(zip(names, each, strict=True))) for each in (counts, changed))
    one, other = (wabah.forecast(each, backtest=True, seed=1)["Bali"].backtest for each in tables)
    np.testing.assert_array_equal(one.predicted[one.origins <= 22], other.predicted[one.origins <= 22])


def test_one_places_outbreak_is_not_shared_out_to_a_steady_one():
    counts = noisy([[0], [100]], (2, 48))
    counts[0, -3:] = [5, 40, 300]
    assert wabah.forecast(panel(counts), seed=1)["B"].total[4] == pytest.approx(300, rel=0.2)


def test_ten_empty_years_promise_few_cases():
    paths = wabah.forecast(panel([np.zeros(120)]), seed=1)["A"].paths
    assert paths.any(axis=1).mean() < 3 * 3 / 120  # the rule of three, for three months


def test_a_short_record_allows_for_a_year_without_its_season():
    def upper_end(years):
        mean = 1000 * np.exp(np.cos(2 * np.pi * (np.arange(12 * years + 3) - 1) / 12))
        return wabah.forecast(panel([noisy(mean, size=500)]), seed=1)["A"].quantiles[2, 7] / mean[-1]

    assert upper_end(10) < 0.8 < 0.9 < upper_end(2)  # the season falls to 0.34 of the last count


def test_a_season_is_shown_only_by_what_repeats():
    weeks = np.arange(140)
    waves = sum(np.exp(-(((weeks - peak) / 6) ** 2)) for peak in (30, 60, 100))
    counts = 10 + 300 * np.array([np.sin(np.pi * weeks / 52.18) ** 2, waves, 0 * weeks])
    assert season.shown(counts, np.array([52, 140]), 52.18).tolist() == [[0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(("peaks", "width"), [((45, 80, 108), 5), ((30, 95), 8)])
def test_a_lull_after_waves_is_in_the_interval(peaks, width):
    weeks = np.arange(147)
    mean = 300 + sum(2000 * 2**n / np.cosh((weeks - peak) / width) ** 2 for n, peak in enumerate(peaks))
    result = wabah.forecast(panel([noisy(mean[:134], size=200)], weekly=True), seed=1)
    total = result["A"].total
    assert total[1] < mean[134:].sum() < total[7]
    assert 0.5 < total[4] / mean[134:].sum() < 2 or "forecast.cannot_tell" in codes(result)


def test_two_waves(shared_data):
    file = shared_data.parent / "faults/files/two_waves.csv"
    result, truth = wabah.forecast(file, as_of="2022-W34", seed=1), pd.read_csv(file)["cases"][-13:].sum()
    total = result.places[0].total
    assert total[1] < truth < total[7]
    assert total[4] < 2 * truth


def test_a_season_that_has_stopped_is_given_up_and_new_unrest_widens():
    steady = 200 * np.exp(1.5 * np.sin(2 * np.pi * np.arange(120) / 12))
    unrest = np.exp(np.append(np.zeros(111), [0.6, -0.6, -0.5, 0.7, 0.5, -0.7, 0.6, -0.5, 0.6]))
    means = steady, np.append(steady[:106], [200] * 14), steady * unrest
    usual, stopped, restless = (wabah.forecast(panel([noisy(each, size=200)]), seed=1) for each in means)
    assert not codes(usual) & {"forecast.fell_back", "forecast.widened"}
    assert "forecast.fell_back" in codes(stopped)
    assert 300 < stopped["A"].total[4] < 900  # 600 will come, and the season would give 1,356
    assert "forecast.widened" in codes(restless)


@pytest.mark.parametrize("mean", [0.05, 0.7, 40])
def test_fair_coverage_of_a_right_forecast_is_its_level(mean):
    counts = np.arange(120.0)
    paths = stats.poisson.ppf((np.arange(4000) + 0.5) / 4000, mean)[:, None].repeat(len(counts), axis=1)
    shares = scores.ranks(paths, counts)
    found = [stats.poisson.pmf(counts, mean) @ scores.fairly_covered(shares, percent) for percent in (50, 90)]
    assert found == pytest.approx([0.5, 0.9], abs=0.003)


def test_the_brier_score_by_hand():
    score = ChanceScore(np.array([0, 0.3, 0.3, 1]), np.array([0.0, 1, 0, 1])).to_dict()
    assert [score[key] for key in ("brier", "base_rate", "skill")] == pytest.approx([0.145, 0.5, 0.42])
    assert [[*each.values()] for each in score["reliability"]] == [[0, 0, 1], [0.3, 0.5, 2], [1, 1, 1]]


def test_tested_chances_meet_the_events_that_klb_finds():
    table = panel([noisy(8, 48, size=2)])
    result = wabah.forecast(table, backtest=True, seed=1)
    found = wabah.klb(table).results().query("status == 'met' and not indicative")
    met = {period if len(period) > 4 else f"{period}-12" for period in found["period"]}
    periods = table["period"].tolist()
    expected = [bool(met & {*periods[origin : origin + 3]}) for origin in range(24, 46)]
    assert 0 < sum(expected) < len(expected)
    assert result.chance_test.sets["permenkes-1501-2010"].happened.tolist() == expected
    assert result.to_dict()["backtest"]["klb"]["base_rate"] == pytest.approx(np.mean(expected))


def test_the_hubs_table():
    result = wabah.forecast(panel([noisy(50, 30)], weekly=True), seed=1)
    table = result.to_hub()
    levels = [0.01, 0.025, *np.round(np.arange(0.05, 0.96, 0.05), 2), 0.975, 0.99]
    assert table.iloc[23].to_dict() == {
        "reference_date": "2015-08-02",
        "target": "wk inc case",
        "horizon": 2,
        "location": "A",
        "target_end_date": "2015-08-16",
        "output_type": "quantile",
        "output_type_id": 0.01,
        "value": np.sort(result["A"].paths[:, 1])[5],
    }
    assert table["output_type_id"].tolist() == levels * 13
    assert table.query("output_type_id == 0.5")["value"].tolist() == result["A"].quantiles[:, 4].tolist()


def weather(lag):
    rain = np.random.default_rng(2).standard_normal(76)
    rain[-6:-3] = 1.5
    means = 100 * np.exp(0.5 * np.roll(rain, lag))
    return panel([noisy(means[:73], size=100)]), rain[:73], means[73:]


def test_a_covariate_that_leads_the_counts_is_used():
    table, rain, means = weather(4)
    result = wabah.forecast(table, covariates=table[["period"]].assign(rain=rain), seed=1)
    assert result.covariates["used"] == ["A"]
    assert result["A"].quantiles[:, 4] == pytest.approx(means, rel=0.3)
    np.testing.assert_array_equal(wabah.forecast(table.assign(rain=rain), seed=1)["A"].paths, result["A"].paths)


def test_a_covariate_that_is_known_too_late_changes_nothing():
    table, rain, _ = weather(0)
    tried, without = (wabah.forecast(table.assign(rain=rain), covariates=each, seed=1) for each in (None, "none"))
    assert (tried.covariates["used"], without.covariates) == ([], None)
    np.testing.assert_array_equal(tried["A"].paths, without["A"].paths)
