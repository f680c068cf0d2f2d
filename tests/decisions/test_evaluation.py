from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wabah
from wabah.decisions.evaluation import study
from wabah.decisions.evaluation.baseline import fit_baseline
from wabah.surveillance.klb.assessment import assess
from wabah.surveillance.klb.rules import load_rules
from wabah.surveillance.periods import Calendar
from wabah.surveillance.tidy import from_frame

RULES = load_rules("permenkes-1501-2010")
WEEKS = Calendar("week")


def table(cases, scale="week", **more):
    calendar = Calendar(scale)
    periods = [calendar.label(calendar.number(2021) + i) for i in range(len(cases))]
    return pd.DataFrame({"period": periods, "cases": cases, **more})


def evaluated(counts, *numbers, runs=2000, changes=None, **options):
    """The first place's performances, by name and scale."""
    rules = replace(RULES, criteria=tuple(replace(r, **changes or {}) for r in RULES.criteria if r.number in numbers))
    result = study.evaluate(assess(from_frame(counts), rules), runs=runs, seed=1, **{"sizes": 2, "length": 1} | options)
    own = [
        each for each in result.places[0].performances if not each.alarm.sheet or rules.name in each.alarm.sheet.under
    ]
    return {(each.alarm.name, each.alarm.scale): each for each in own}


def agrees(estimate, truth):
    """Within about four standard errors."""
    return abs(estimate.value - truth) <= estimate.interval[1] - estimate.interval[0]


@pytest.mark.parametrize(
    ("mean", "second", "third"), [(2, 0.008489, 0.202539), (5, 0.017286, 0.178002), (50, 0.032471, 0.000536)]
)
def test_false_alarms_of_steady_poisson_counts(mean, second, third):
    found = evaluated(table([mean] * 104), 2, 3)
    for number, truth in (("2", second), ("3", third)):
        each = found[number, "week"]
        assert agrees(each.chance, truth)
        assert agrees(each.without, truth)
        assert agrees(each.a_year, 52.18 * truth)
        assert each.chance.interval[1] - each.chance.interval[0] < 0.005


def test_a_doubled_count_is_detected_as_often_as_the_distributions_say():
    before = np.arange(1, 60)
    truth = stats.poisson.pmf(before, 5) @ stats.poisson.sf(2 * before - 1, 10)
    (found,) = evaluated(table([5] * 104), 3)["3", "week"].detections
    assert agrees(found.chance, truth)
    assert found.delay.value == 1


def test_criteria_on_longer_periods():
    before = np.arange(1, 200)
    found = evaluated(table([3] * 36, "month"), 4, 5, sizes=30)
    truth = stats.poisson.pmf(before, 36) @ stats.poisson.sf(np.ceil(before / 6) - 1, 3)
    assert agrees(found["4", "month"].chance, truth)
    assert agrees(found["5", "year"].detections[0].delay, 6.5)  # from a random month to the year's end
    assert found["any", "month"].detections[0].delay.value == 1


def test_fatality_and_share_of_patients():
    found = evaluated(table([20] * 36, "month", deaths=4, patients=40), 6, 7, sizes=2)
    rng = np.random.default_rng(2)
    cases, others = rng.poisson(20, (2, 2, 100_000))
    deaths, fatal = rng.binomial(cases, 0.2), rng.binomial(cases[1], 0.4)
    for now, estimate in ((deaths[1], found["6", "month"].chance), (fatal, found["6", "month"].detections[1].chance)):
        assert agrees(estimate, np.mean((deaths[0] > 0) & (2 * now * cases[0] >= 3 * deaths[0] * cases[1])))
    shares = cases / (cases + others)
    assert agrees(found["7", "month"].chance, np.mean(shares[1] >= 2 * shares[0]))


def test_ears_and_a_rule_set_of_ones_own():
    found = evaluated(table([5] * 104), 2, changes={"rises": 1, "minimum_cases": 7})
    now = np.arange(7, 60)
    assert agrees(found["2", "week"].chance, stats.poisson.pmf(now, 5) @ stats.poisson.cdf(now - 1, 5))
    draws = np.random.default_rng(3).poisson(5, (8, 200_000))
    truth = np.mean(draws[7] > draws[:7].mean(axis=0) + 3.0902 * draws[:7].std(axis=0, ddof=1))
    assert agrees(found["ears_c1", "week"].chance, truth)
    assert agrees(found["ears_c2", "week"].chance, truth)


def test_a_first_case_is_detected_where_there_never_was_one():
    each = evaluated(table([0] * 60), 1, length=2)["1", "week"]
    assert each.a_year.value == 0
    assert agrees(each.detections[0].chance, 1 - np.exp(-2))


@pytest.mark.parametrize("outbreak", [1, 8])
def test_the_fit_finds_level_season_and_spread_despite_an_outbreak(outbreak):
    rng, weeks = np.random.default_rng(4), np.arange(260)
    mean = 30 * np.exp(0.7 * np.sin(2 * np.pi * weeks / 52.18)) / np.i0(0.7)
    factor = np.where((weeks > 130) & (weeks < 143), outbreak, 1)
    fits = [fit_baseline(1.0 * rng.poisson(mean * factor * rng.gamma(10, 0.1, 260)), WEEKS, 0) for _ in range(8)]
    assert np.mean([fit.dispersion for fit in fits]) == pytest.approx(0.1, abs=0.025)
    np.testing.assert_allclose(np.mean([fit.mean(weeks) for fit in fits], axis=0), mean, rtol=0.12)


def test_negative_binomial_counts_are_simulated_as_fitted():
    counts = table(np.random.default_rng(5).negative_binomial(4, 4 / 24, 260))
    found = assess(from_frame(counts), replace(RULES, criteria=RULES.criteria[2:3]))
    place = study.false_alarms(found, 0, 1)
    size, before = 1 / place.baseline.dispersion, np.arange(1, 400)
    law = stats.nbinom(size, size / (size + place.baseline.level))
    assert not place.baseline.seasonal
    assert agrees(place.overall(found.rules).chance, law.pmf(before) @ law.sf(2 * before - 1))


def test_weekdays_are_fitted():
    mean = np.tile([20.0, 10, 10, 10, 10, 8, 2], 30)
    fit = fit_baseline(1.0 * np.random.default_rng(6).poisson(mean), Calendar("day"), 0)
    np.testing.assert_allclose(fit.mean(np.arange(7)), mean[:7], atol=2.5)


def test_days_are_summed_to_weeks():
    before = np.arange(1, 60)
    truth = stats.poisson.pmf(before, 7) @ stats.poisson.sf(2 * before - 1, 7)
    assert agrees(evaluated(table([1] * 40, "day"), 3, runs=300)["3", "week"].chance, truth)


def test_what_cannot_be_evaluated_says_why():
    rows = wabah.evaluate_klb(table([4] * 20, deaths=0), runs=100, seed=1).results()
    reasons = dict(rows.dropna(subset="reason")[["alarm", "reason"]].to_numpy())
    expected = {"1": "cases already", "4": "of a year", "5": "of a year", "6": "no deaths", "7": "new patients"}
    assert reasons.keys() == expected.keys()
    assert all(words in reasons[name] for name, words in expected.items())


def test_many_places_share_a_budget_and_a_place_does_not_depend_on_the_others(monkeypatch):
    counts = pd.concat([table([level] * 24, "month", place=f"p{level}") for level in range(1, 10)])
    monkeypatch.setattr(study, "_BUDGET", 4 * 100 * 100 * 5)
    data = wabah.evaluate_klb(counts, seed=1).to_dict()
    assert [(each["place"], each["runs"]) for each in data["places"][1:]] == [("p2", 100), ("p5", 100), ("p8", 100)]
    assert (len(data["not_evaluated"]), "6 places" in data["warnings"][-1]) == (6, True)
    same, other = (wabah.evaluate_klb(counts[counts.place == "p5"], runs=100, seed=s).to_dict() for s in (1, 2))
    assert data["places"][2] == same["places"][0] != other["places"][0]


def test_the_false_alarms_of_one_series():
    found = assess(from_frame(table([5] * 104)), replace(RULES, criteria=RULES.criteria[2:3]))
    assert study.false_alarms(found, found.whole, 1).overall(found.rules).a_year.value == pytest.approx(
        52.18 * 0.178, abs=0.07
    )
    assert study.false_alarms(assess(from_frame(table([5] * 3)), RULES), 0, 1) is None


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        (5, {}, "longer record"),
        (30, {"outbreak_size": 1}, "above 1"),
        (30, {"outbreak_size": [2, float("nan")]}, "above 1"),
        (30, {"outbreak_length": 0}, "1 to 156"),
        (30, {"runs": 5}, "100 to"),
    ],
)
def test_bad_input(counts, options, words):
    with pytest.raises(wabah.WabahError, match=words):
        wabah.evaluate_klb(table([3] * counts), **options)
