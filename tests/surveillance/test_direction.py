"""Whether cases are rising, on series whose trend is known."""

from datetime import date

import numpy as np
import pytest

from wabah.surveillance.case_data import CaseData
from wabah.surveillance.periods import Calendar
from wabah.surveillance.trends.direction import direction_of

FLAT, SEASON = [100, 104, 96, 101] * 8, [10, 10, 10, 10, 10, 10, 10, 10, 20, 40, 80, 160]


def direction(*places, scale="month", today=date(2030, 1, 1)):
    calendar, cases = Calendar(scale), np.array(places, dtype=float)
    data = CaseData(tuple("ABC"[: len(places)]), calendar, calendar.containing(date(2018, 1, 1)), {"cases": cases})
    return direction_of(data, today)


@pytest.mark.parametrize(
    ("cases", "way", "season"),
    [
        ([*FLAT, 100, 150, 220, 340], "rising", "beyond"),
        ([*FLAT, 100, 60, 35, 20], "falling", "beyond"),
        (FLAT, "level", "unknown"),
        (SEASON * 3, "rising", "explains"),
        ([5, 50, 200, 800], "rising", "unknown"),
        ([0] * 35 + [30], "rising", "unclear"),
        ([0, 1, 0, 2] * 6, "too_few", "unknown"),
        ([0] * 24, "too_few", "unknown"),
        ([5, 50], "too_few", "unknown"),
    ],
)
def test_known_trends(cases, way, season):
    found = direction(cases)
    assert (found.way, found.season) == (way, season)


def test_the_change_is_that_of_the_line_and_a_high_season_is_told():
    found = direction([*SEASON * 3, *(3 * count for count in SEASON)])
    assert (found.change, found.usual, found.high) == (pytest.approx(8, rel=0.02), 300, True)


def test_an_incomplete_last_period_is_not_a_fall():
    running, late = direction([*FLAT, 80], today=date(2020, 9, 25)), direction([*FLAT, 30])
    assert [(each.way, each.left_out) for each in (running, late)] == [
        ("level", "unfinished"),
        ("level", "sudden_fall"),
    ]
    missing = direction([*FLAT, 100], [*FLAT, 100], [*FLAT[:-1], 90, np.nan])
    assert (missing.way, missing.absent, missing.counts[-1]) == ("level", 1, 200)


def test_weeks_past_their_peak_are_falling():
    assert direction([*FLAT, 100, 200, 400, 800, 1600, 1200, 800, 500], scale="week").way == "falling"


def test_level_counts_are_seldom_called_a_trend():
    random = np.random.default_rng(1)
    ways = [direction(random.negative_binomial(5, 5 / (5 + mean), 36)).way for mean in (3, 30, 300) * 30]
    assert np.isin(ways, ["rising", "falling"]).mean() < 0.09
