"""The ranking of places, control in a few of them, and figures that add up as printed."""

import html
import re
from dataclasses import replace
from fractions import Fraction

import docx
import numpy as np
import pandas as pd
import pytest

import wabah
from wabah.base.rounding import apportioned
from wabah.decisions.policy.advice import replanned
from wabah.reports.blocks import Headlines, Table, plain
from wabah.reports.brief import Brief, BriefPresenter
from wabah.reports.brief.evidence import option_blocks
from wabah.reports.priorities import table

# Nets at level c avert exactly 0.6 c of the cases.
STEADY = """
name = "Steady"
time_unit = "day"
infected = ["I"]
cases = ["onset"]
[compartments]
I = 0
[parameters]
rate = { value = 3, range = [0.5, 40] }
reporting = 1
nets = { value = 0, unit = "share", range = [0, 1], control = true }
[transitions]
onset = "-> I: rate * (1 - 0.6 * nets)"
recovery = "I -> : I / 10"
"""
LEVELS = {"Big": 300, "Dense": 100, "Surging": 10, "Small": 3, "Tiny": 0.5}
PEOPLE = {"Big": 600_000, "Dense": 50_000, "Surging": 150_000, "Small": 100_000, "Tiny": 100_000}


@pytest.fixture(scope="module", autouse=True)
def few_draws():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wabah.inference.forecasting.analysis.PATHS", 400)
        patch.setattr("wabah.inference.forecasting.backtest.PATHS", 100)
        patch.setattr("wabah.decisions.evaluation.study.RUNS", 50)
        yield


def counts(months=40, surge=(25, 40, 50, 55)):
    periods, random = pd.period_range(end="2020-12", periods=months, freq="M").astype(str), np.random.default_rng(3)
    cases = {place: random.poisson(level, months) for place, level in LEVELS.items()}
    cases["Surging"][months - len(surge) :] = surge
    return pd.concat(
        pd.DataFrame({"place": place, "period": periods, "cases": own, "population": PEOPLE[place]})
        for place, own in cases.items()
    )


@pytest.fixture(scope="module")
def made():
    return wabah.brief(counts(), model=wabah.loads(STEADY), seed=1)


def number(text):
    return int(re.sub("[.,]", "", re.match(r"-?[\d.,]+", text)[0]))


def check_sums(tables):
    """Of tables of text, with their headings. Gives the number of those that were checked."""
    checked, without = 0, None
    for head, *rows in tables:

        def column(*names, head=head, rows=rows):
            at = next((index for index, title in enumerate(head) if title in names), None)
            return [] if at is None else [row[at] for row in rows]

        if expected := column("Expected cases", "Prakiraan kasus"):
            assert sum(map(number, expected[:-1])) == number(expected[-1])
        averted = column("Cases averted", "Kasus dicegah")
        if left := column("Cases left", "Sisa kasus"):
            without = number(left[0])
            for gone, kept, fall in list(zip(averted, left, column("Fall in cases", "Penurunan kasus"), strict=True))[
                1:
            ]:
                assert number(gone) + number(kept) == without
                assert without < 10 or abs(number(fall) - Fraction(100 * number(gone), without)) <= Fraction(1, 2)
        elif averted:
            left = column("Left in the whole area", "Sisa kasus seluruh wilayah")
            assert {number(gone) + number(kept) for gone, kept in zip(averted, left, strict=True)} == {without}
            assert all(0 <= number(gone) <= number(averted[-1]) for gone in averted)
        for cell in (*expected, *averted):
            if found := re.fullmatch(r"(\S+) \((\S+)–(\S+)\)", cell):
                assert number(found[2]) <= number(found[1]) <= number(found[3])
        checked += bool(expected or averted)
    return checked


def texts(blocks, lang):
    tables = (block for block in blocks if isinstance(block, Table))
    return [[[plain(cell, lang) for cell in row] for row in (each.columns, *each.rows)] for each in tables]


def test_parts_add_up_and_are_within_a_unit_of_their_quotas():
    random = np.random.default_rng(0)
    for _ in range(500):
        unit, weights = int(random.choice([1, 10, 100])), random.dirichlet(np.full(random.integers(1, 9), 0.3))
        total = unit * int(random.integers(-50, 500))
        parts = apportioned(total, weights.tolist(), unit)
        assert sum(parts) == total
        assert np.abs(parts - total * weights).max() < unit + 1e-6
        assert sum(apportioned(total + 7, weights.tolist(), unit)) == total + 7
    assert apportioned(10, [0, 0]) == [0, 10]


def test_the_surging_place_is_named_and_the_largest_is_not(made):
    data = made.to_dict("en")
    assert [each["place"] for each in data["priorities"]["places"] if each["stands_out"]] == ["Surging"]
    earlier = counts().query("place == 'Surging' and period.str[5:] <= '03'")
    assert (
        data["priorities"]["places"][0]["usual"] == earlier.groupby(earlier["period"].str[:4])["cases"].sum().median()
    )
    assert any("need action from January 2021 to March 2021: Surging." in each for each in data["finding"])


def test_small_places_that_meet_criteria_by_chance_do_not_stand_out():
    weeks = pd.date_range("2018-01-01", periods=120, freq="7D").strftime("%G-W%V")
    cases = np.random.default_rng(1).poisson(2, (6, 120))
    frame = pd.concat(
        pd.DataFrame({"place": f"Desa {n}", "period": weeks, "cases": row})
        for n, row in zip("ABCDEF", cases, strict=True)
    )
    result = wabah.bulletin(frame)
    (outlook,) = result.to_dict("en")["outlook"]
    assert all(max(each.ahead.klb.probabilities.values()) > 0.5 for each in result._outlooks[0].ranking.places)
    assert not any(each["stands_out"] for each in outlook["priorities"]["places"])


def test_an_earlier_epidemic_is_not_the_usual_of_a_listed_disease():
    frame = counts(surge=[*[900] * 24, *[5] * 5, 10, 20, 40])
    for disease, usual in (("Diare", 2700), ("Kolera", 70)):
        places = wabah.bulletin(frame.assign(disease=disease)).to_dict()["outlook"][0]["priorities"]["places"]
        assert {each["place"]: each["usual"] for each in places}["Surging"] == usual


def test_the_bulletin_says_why_a_short_record_is_not_ranked():
    (outlook,) = wabah.bulletin(counts(months=9)).to_dict("en")["outlook"]
    assert outlook["priorities"] is None
    assert "12" in outlook["left_out"]


def test_control_in_the_worst_place_averts_its_share(made):
    targeting = made.to_dict()["targeting"]
    worst, named, everywhere = targeting["reaches"]
    assert (worst["places"], named["places"], targeting["measure"]) == (["Dense"], ["Surging"], "people")
    assert [each["share_reached"] for each in targeting["reaches"]] == [0.05, 0.15, 1]
    assert worst["printed"]["averted"] == pytest.approx(0.3 * 3 * LEVELS["Dense"], rel=0.15)
    assert worst["averted"]["median"] == pytest.approx(worst["printed"]["averted"], rel=0.1)
    assert worst["averted_per"]["value"] == pytest.approx(2 * worst["printed"]["averted"], rel=0.05)
    assert everywhere["printed"]["percent_averted"] == 30


def test_the_files_add_up(made, tmp_path):
    lang = "id"
    made.save(tmp_path / "a.html", lang)
    made.save(tmp_path / "a.docx", lang)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")

    def within(tag, markup):
        return re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", markup, re.DOTALL)

    tables = [
        [
            [html.unescape(re.sub("<[^>]*>", "", cell)).strip() for cell in within("t[dh]", row)]
            for row in within("tr", each)
        ]
        for each in within("table", page)
    ]
    assert check_sums(tables) == 3
    document = docx.Document(tmp_path / "a.docx")
    assert check_sums([[cell.text for cell in row.cells] for row in each.rows] for each in document.tables) == 3
    assert check_sums(texts(BriefPresenter(made).summary(), lang)) == 1


def test_the_web_pages_plan_adds_up(made):
    for level in (0.1, 0.7):
        cards, said = BriefPresenter(Brief(replanned(made._advice, {"nets": level}, 0.2), None)).controls()["effect"][
            :2
        ]
        assert isinstance(cards, Headlines)
        without, left = (number(cards.items[at].value) for at in (0, 2))
        assert f"avert about {without - left} (" in said.text


def test_figures_of_any_size_add_up(made):
    """The same paths, with each place's scaled at random, from a case or two to millions."""
    advice, random = made._advice, np.random.default_rng(0)
    for _ in range(60):
        size, places = 10 ** random.uniform(-3, 3), []
        for each in advice.priorities.places:
            paths = np.rint(each.ahead.paths * size * random.lognormal(0, 2))
            places.append(replace(each, ahead=replace(each.ahead, paths=paths), chance=random.random() ** 0.5))
        whole = replace(advice.priorities.whole, paths=sum(each.ahead.paths for each in places))
        ranking = replace(advice.priorities, places=tuple(places), whole=whole)
        cases = tuple(np.quantile(whole.paths.sum(axis=1), [0.05, 0.5, 0.95], method="inverted_cdf"))
        base, share = replace(advice.options.baseline, cases=cases), random.random()
        plan = replace(advice.options.options[0].outcomes[0], share=(share, share, share))
        scaled = replace(advice, priorities=ranking, options=replace(advice.options, baseline=base, plan=plan))
        blocks = [*table(ranking), *option_blocks(scaled)]
        assert all(check_sums(texts(blocks, lang)) == 2 + bool(ranking.named) for lang in ("en", "id"))


def test_a_month_that_is_still_running_does_not_hide_the_outbreak_before_it():
    table, months = counts(surge=(10, 9, 80, 8)), pd.period_range(end=pd.Timestamp.today(), periods=40, freq="M")
    table["period"] = np.tile(months.astype(str), len(LEVELS))
    table.loc[table["period"] == str(months[-1]), "cases"] //= 5
    advice = wabah.brief(table, seed=1)._advice
    assert advice.found.own.calendar.label(advice.found.latest) == str(months[-2])
    assert "has not yet ended" in advice.warnings[0]
    assert advice.found.own.places[advice.flagged[0]] == "Surging"


def test_a_place_that_met_a_criterion_and_then_sent_nothing_is_named():
    table = counts(surge=(10, 9, 80, 0))
    found = wabah.brief(table[(table["place"] != "Surging") | (table["period"] < "2020-12")], seed=1)
    assert any(each.startswith("Surging met a KLB criterion in November 2020") for each in found.warnings)
    assert "yang belum masuk dari Surging" in found._repr_html_()
