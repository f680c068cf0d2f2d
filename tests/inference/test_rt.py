from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import gamma

import wabah
from wabah.base.files import Loaded
from wabah.inference.rt.renewal import serial_weights
from wabah.surveillance.whole_area import WHOLE_AREA

FLU, DENGUE = (2.6, 1.5), (18, 6)
LABELS = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m"}


def table(daily, scale="day", start="2007-01-01"):
    """A row of days for each place, summed to the scale."""
    daily = np.atleast_2d(np.array(daily, dtype=float))
    labels = pd.date_range(start, periods=daily.shape[1]).strftime(LABELS[scale])
    sums = pd.DataFrame(daily.T).add_prefix("p").groupby(labels).sum(min_count=1).round()
    return sums.rename_axis(index="period", columns="place").unstack().rename("cases").reset_index()


def estimates(daily, scale="day", interval=FLU, **options):
    return wabah.rt(table(daily, scale), serial_interval=interval, **options).to_frame()


def epidemics(interval, number, days, level, count):
    random, weights = np.random.default_rng(1), serial_weights(*interval)[:0:-1]
    cases = np.hstack([random.poisson(level, (count, len(weights))), np.zeros((count, days))])
    for day in range(days):
        cases[:, day + len(weights)] = random.poisson(number * cases[:, day : day + len(weights)] @ weights)
    return cases[:, len(weights) :]


def test_the_serial_interval_has_epiestims_weights():
    weights = serial_weights(*FLU)
    assert weights[:5] == pytest.approx([0, 0.233172, 0.358579, 0.198111, 0.103343], abs=1e-6)
    assert (weights.sum(), weights @ np.arange(len(weights))) == pytest.approx((1, 2.6))


@pytest.mark.parametrize("form", ["file", "frame", "dates"])
def test_the_school_outbreak_matches_epiestim(shared_data, form):
    expected = pd.read_csv(path := shared_data / "reference" / "rt_flu2009.csv")
    dated = "".join(f"{date(2009, 4, 26) + timedelta(row.day)},{row.cases}\n" for row in expected.itertuples())
    sources = {
        "file": path,
        "frame": expected[["day", "cases"]],
        "dates": Loaded("f.csv", f"date,cases\n{dated}".encode()),
    }
    rows = wabah.rt(sources[form], serial_interval=FLU).to_dict()["results"]
    found = np.array([[row["mean"], row["sd"], *row["quantiles"].values()] for row in rows], dtype=float)
    np.testing.assert_allclose(found, expected[["mean", "sd", "q05", "median", "q95"]], atol=1e-6)
    assert rows[7]["period"] == ("2009-05-04" if form == "dates" else "8")
    assert [rows[day - 1]["flags"] for day in (8, 15, 28)] == [["start"], [], ["few_cases"]]
    assert [rows[day - 1]["verdict"] for day in (7, 8, 15, 20, 25)] == [
        "unknown",
        "unclear",
        "above",
        "unclear",
        "below",
    ]


def test_steady_counts_give_the_conjugate_posterior_in_each_place_and_their_sum():
    last = estimates([[10] * 60, [30] * 60], window=5).groupby("place").last()
    for place, cases in (("p0", 50), ("p1", 150), (WHOLE_AREA, 200)):
        exact = gamma(1 + cases, scale=1 / (0.2 + cases))
        found = last.loc[place, ["mean", "sd", "q0.05", "probability_above_1"]].tolist()
        assert found == pytest.approx([exact.mean(), exact.std(), exact.ppf(0.05), exact.sf(1)])


@pytest.mark.parametrize("number", [0.8, 1, 1.6])
@pytest.mark.parametrize(
    ("scale", "interval", "days", "window"),
    [("week", FLU, 56, 7), ("week", FLU, 56, 21), ("week", DENGUE, 182, 7), ("month", DENGUE, 181, 7)],
)
def test_sums_of_exponential_growth_give_its_reproduction_number(scale, interval, days, window, number):
    weights = serial_weights(*interval)
    rate = brentq(lambda r: number * weights @ np.exp(-r * np.arange(len(weights))) - 1, -0.2, 1)
    found = estimates(1e6 * np.exp(rate * (np.arange(days) - days / 2)), scale, interval, window=window)
    assert found["mean"].tail(3).tolist() == pytest.approx([number] * 3, rel=2e-3)


@pytest.mark.parametrize(
    ("scale", "interval", "number", "days", "level"),
    [("week", FLU, 1, 70, 20), ("week", FLU, 2.5, 35, 2), ("month", DENGUE, 1.3, 365, 3)],
)
def test_intervals_from_sums_cover_the_truth(scale, interval, number, days, level):
    found = estimates(epidemics(interval, number, days, level, 150), scale, interval).dropna(subset="mean")
    assert len(found) > 400
    assert found["q0.5"].median() == pytest.approx(number, rel=0.01)
    assert 0.86 < ((found["q0.05"] < number) & (number < found["q0.95"])).mean() < 0.96


def test_an_estimate_uses_no_later_count():
    cases = epidemics(FLU, 1.1, 84, 20, 1)
    whole, part = estimates(cases, "week"), estimates(cases[:, :56], "week")
    pd.testing.assert_frame_equal(whole[:8].drop(columns=["verdict", "flags"]), part.drop(columns=["verdict", "flags"]))


@pytest.mark.parametrize(("scale", "interval"), [("day", FLU), ("day", DENGUE), ("week", DENGUE)])
def test_a_series_that_begins_in_the_middle_or_has_gaps_shows_no_false_change(scale, interval):
    cases = np.full(280, 200.0)
    cases[140:154] = np.nan
    found = estimates(cases, scale, interval)
    assert found["mean"].dropna().between(0.97, 1.03).all()
    assert set(found["verdict"]) == {"unknown", "unclear"}
    assert set(found["flags"][found["mean"].isna()]) == {"start", "gap"}
    assert found["mean"].notna().mean() > 0.65


@pytest.mark.parametrize("scale", ["day", "week"])
def test_cases_after_a_silence_are_not_put_down_to_transmission(scale):
    found = estimates([5] * 21 + [0] * 49 + [40, 9, 14, 11, 11, 11, 11], scale)
    assert found[["verdict", "flags"]].iloc[-1].tolist() == ["unknown", "imported"]
    assert found["flags"].iloc[-8 if scale == "day" else -2] == "no_cases"


def test_a_few_cases_are_not_called_growth():
    last = estimates([0] * 9 + [1, 0, 1, 0, 1, 1, 2, 2, 3]).iloc[-1]
    assert (last["probability_above_1"] > 0.95, last["verdict"], last["flags"]) == (True, "unclear", "few_cases")


@pytest.mark.parametrize(("scale", "days"), [("day", 60), ("week", 210)])
def test_scattered_counts_widen_the_interval_and_poisson_counts_seldom_do(scale, days):
    random, counts = np.random.default_rng(2), table(epidemics((6.5, 4), 1, days, 200, 40), scale)
    noisy = counts.assign(cases=random.poisson(counts["cases"] * random.gamma(10, 0.1, len(counts))))
    calm, found = (
        wabah.rt(each, serial_interval=(6.5, 4)).to_frame().dropna(subset="mean") for each in (counts, noisy)
    )
    assert (calm["dispersion"] > 1).mean() < 0.1
    assert ((found["q0.05"] < 1) & (found["q0.95"] > 1)).mean() < 0.6
    assert (found["verdict"] == "unclear").mean() > 0.87


def test_a_weekday_pattern_is_named_and_a_trend_is_not_taken_for_one():
    assert estimates([120, 110, 100, 100, 100, 40, 30] * 8)["flags"].iloc[-1] == "overdispersed weekdays"
    assert "weekdays" not in estimates(1e6 * np.exp(0.002 * np.arange(56) ** 2))["flags"].iloc[-1]


def test_an_incomplete_last_period_is_not_called_a_fall():
    result = wabah.rt(table([100] * 80, "week"), serial_interval=FLU)
    last = result.to_frame().iloc[-1]
    assert (last["verdict"], "last_low" in last["flags"]) == ("unclear", True)
    assert "rt.last_low" in result.to_dict()["warning_codes"]
    running = wabah.rt(table([100] * 30, start=date.today() - timedelta(29)), serial_interval=FLU).to_dict()
    assert (running["period"], running["warning_codes"][0]) == (str(date.today() - timedelta(1)), "rt.still_running")


def test_a_running_total_after_a_missing_report_is_no_days_count():
    rows = "".join(f"{date(2020, 1, 1) + timedelta(day)},{50 * day}\n" for day in range(1, 60) if day not in (30, 31))
    found = wabah.rt(Loaded("t.csv", f"date,cases\n{rows}".encode()), serial_interval=FLU, cumulative=True).to_frame()
    assert found["mean"].dropna().between(0.97, 1.06).all()


def test_numbered_weeks_are_weeks_and_a_missing_number_is_a_gap():
    rows = "".join(f"{week},70\n" for week in range(1, 12) if week != 5)
    result = wabah.rt(Loaded("t.csv", f"minggu,kasus\n{rows}".encode()), serial_interval=FLU, window=14)
    found = result.to_frame().set_index("period")
    assert (result.window, found.loc["5", "flags"], found.loc["11", "cases"]) == (14, "gap", 140)


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        (table([5] * 365, "month"), {}, "12 generations.*weekly or daily"),
        (table([5] * 70, "week"), {"serial_interval": (1.5, 1)}, "Give daily counts"),
        (table([5] * 70, "week"), {"window": 4}, "7, 14, 21, or 28"),
        (table([5] * 365, "month"), {"serial_interval": DENGUE, "window": 3}, "30, 61, 91"),
        (table([5] * 7), {}, "at least 8 days"),
        (table([5, 5, 5, 5, 5, np.nan, np.nan] * 5), {}, "not taken as 0"),
        (Loaded("t.csv", b"time,cases\n1,2\n2,3\n"), {}, "days or weeks"),
        (Loaded("t.csv", b"day,cases\n1,2\n2.5,3\n"), {}, "2.5 is not"),
        (Loaded("t.csv", b"day,a,b\n1,2,3\n2,3,4\n"), {}, "new cases with --cases-column"),
        *((None, {"serial_interval": each}, "two numbers") for each in ("2,6,1,5", "2.6", 2.6, None)),
        *((None, {"serial_interval": (each, 1)}, "mean is in days") for each in (1, np.nan, np.inf)),
        *((None, {"serial_interval": each}, "standard deviation") for each in ("2,6", (3, 0))),
        *((None, {"window": each}, "whole number of days") for each in (0, 2.5, "7", np.nan)),
    ],
)
def test_refusals_name_their_cause(source, options, reason):
    with pytest.raises(wabah.WabahError, match=reason):
        wabah.rt(source, **{"serial_interval": FLU} | options)


def test_a_frames_index_of_dates_is_its_calendar():
    frame = pd.DataFrame({"cases": 50.0}, index=pd.date_range("2024-01-01", periods=40))
    last = wabah.rt(frame, serial_interval=(5, 2)).to_frame().iloc[-1]
    assert (last["period"], last["mean"]) == ("2024-02-09", pytest.approx(351 / 350.2, rel=1e-4))
