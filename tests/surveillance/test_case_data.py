import io

import numpy as np
import pandas as pd
import pytest

import wabah
from wabah.surveillance.klb import assessment
from wabah.surveillance.klb.rules import load_rules
from wabah.surveillance.reading import read
from wabah.surveillance.tidy import from_frame
from wabah.surveillance.whole_area import WHOLE_AREA, alone, every_scale

NAN = np.nan
same = np.testing.assert_array_equal


def frame(periods, **places):
    rows = [(place, *cell) for place, cases in places.items() for cell in zip(periods, cases, strict=True)]
    return pd.DataFrame(rows, columns=["place", "period", "cases"])


def months(count):
    return pd.period_range("2023-01", periods=count, freq="M").astype(str).tolist()


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv(index=False)))


def merged(table):
    return table.merge(pd.DataFrame({"period": table["period"].unique(), "rain": 1.5}))


def concatenated(table):
    rest = table[1:].copy()
    rest.attrs = {}
    return pd.concat([table[:1], rest])


trips = pytest.mark.parametrize("trip", [merged, concatenated, through_csv])


@pytest.fixture
def read_text(tmp_path):
    def run(text, **options):
        (tmp_path / "a.csv").write_text(text)
        return wabah.read_cases(tmp_path / "a.csv", **options)

    return run


def test_places_are_selected_in_the_order_asked():
    data = from_frame(frame(months(2), Utara=[1, 2], Selatan=[3, 4], Indonesia=[50, 60]))
    chosen = data.select(places=["Selatan", "Utara"])
    assert (chosen["cases"].tolist(), chosen.contains) == ([[3, 4], [1, 2]], {})
    assert data.select(places=["Indonesia"]).cases.tolist() == [50, 60]
    with pytest.raises(wabah.WabahError, match="Utara"):
        data.select(places=["Utra"])


def test_a_disease_is_selected(read_text):
    text = "period,disease,cases\n2023-01,DBD,1\n2023-01,Campak,20\n2023-02,DBD,3\n2023-02,Campak,40\n"
    table = read_text(text, keep="disease")
    measles = table["disease"][table["cases"] == 20].item()
    chosen = from_frame(table, every_disease=True).select(disease=measles)
    assert (chosen.cases.tolist(), chosen.disease) == ([20, 40], measles)
    with pytest.raises(wabah.WabahError):
        wabah.klb(table)


def test_an_age_and_a_sex_are_selected(read_text):
    groups = [("0-14", "L", 1), ("0-14", "P", 20), ("15-44", "L", 300), ("15-44", "P", 4000)]
    rows = [f"2023-0{month},{age},{sex},{cases * month}" for month in (1, 2) for age, sex, cases in groups]
    table = read_text("\n".join(["period,age,sex,cases", *rows]), keep=["age", "sex"])
    age, sex = table.loc[table["cases"] == 20, ["age", "sex"]].iloc[0]
    data = from_frame(table)
    assert data.cases.tolist() == [4321, 8642]
    assert data.select(age=age).cases.tolist() == [21, 42]
    assert data.select(sex=sex).cases.tolist() == [4020, 8040]
    assert data.select(age=age).select(sex=sex).cases.tolist() == [20, 40]


def test_as_of_keeps_the_periods_that_had_ended_and_the_places_that_had_begun():
    weeks = [f"2023-W{week:02}" for week in range(1, 16)]
    data = from_frame(pd.concat([frame(weeks, A=range(15)), frame(weeks[-2:], B=[1, 1])]))
    # The Thursday of week 13 is 30 March, and its Sunday 2 April.
    ends = {"2023-W05": "2023-W05", "2023-01": "2023-W04", "2023-Q1": "2023-W13", "2023-04-01": "2023-W12"}
    assert {label: data.as_of(label).labels[-1] for label in ends} == ends
    assert (data.as_of("2023-03").places, data.as_of("2023-W14").places) == (("A",), ("A", "B"))
    for label in ("2022-12", "2023-05", "soon", "2023-Q5"):
        with pytest.raises(wabah.WabahError, match="2023-W01 to 2023-W15"):
            data.as_of(label)


def test_a_coarser_period_is_known_if_all_of_it_is_or_if_it_is_given():
    table = frame(months(10), A=[1, 2, 3, 4, NAN, 6, 7, 8, 9, 10])
    same(from_frame(table).by("quarter").cases, [6, NAN, 24, NAN])
    given = pd.concat([table, frame(["2023-Q1", "2023-Q2"], A=[99, 15])])
    same(from_frame(given).by("quarter").cases, [6, 15, 24, NAN])
    with pytest.raises(wabah.WabahError):
        from_frame(table).by("week")


@pytest.mark.parametrize(("reach", "whole"), [("all", ("Big", 100)), ("some", (WHOLE_AREA, 7))])
def test_only_an_aggregate_of_all_stands_for_the_whole_area(reach, whole, tmp_path):
    table = frame(["2023"], A=[3], B=[4], Big=[100]).assign(contains=["none", "none", reach])
    first = wabah.trend(table).series[0]
    assert (first.place, first.cases[0]) == whole
    wabah.klb(table).save(tmp_path / "a.html")
    assert ("places other than Big" in (tmp_path / "a.html").read_text("utf-8")) == (reach == "some")


def test_the_scales_carry_the_measures_alone():
    table = frame(months(12), A=[1] * 12, B=[2] * 12)
    data = from_frame(merged(pd.concat([table.assign(sex="L"), table.assign(sex="P")])))
    scales = every_scale(data)
    assert scales["year"]["cases"].tolist() == [[24], [48], [72]]
    assert not any(each.groups or each.covariates or each.listed is not None for each in scales.values())
    assert alone(data, WHOLE_AREA).cases.tolist() == [6] * 12


@trips
def test_a_nation_is_not_added_to_its_provinces(trip, read_text):
    table = frame(months(2), Aceh=[3, 5], Bali=[4, 9], Indonesia=[70, 80])
    first = wabah.trend(trip(read_text(table.to_csv(index=False)))).series[0]
    assert (first.place, first.cases.tolist()) == ("Indonesia", [70, 80])


@trips
def test_sunday_weeks_running_totals_and_the_disease_survive(trip, read_text):
    text = "period,disease,cases\n2023-W10,Kolera,100\n2023-W11,Kolera,130\n2023-W12,Kolera,135\n"
    data = from_frame(trip(read_text(text, weeks="sunday", cumulative=True)))
    assert data.calendar.first_day(data.first).isoformat() == "2023-03-05"
    assert data.disease.lower() in ("kolera", "cholera")
    same(every_scale(data)["week"].cases[-3:], [NAN, 30, 5])
    assert data.cumulative


@pytest.mark.parametrize("trip", [lambda table: table, through_csv])
def test_jember_less_a_row_keeps_its_disease_population_and_controls(trip, monkeypatch):
    monkeypatch.setattr("wabah.inference.sampling.tempering._MOVES", 2)
    advice = wabah.brief(trip(wabah.read_cases("jember")[1:]), seed=1)._advice
    assert (advice.subject.disease, advice.subject.population) == ("dengue", 2_345_851)
    controls = {name for name, each in wabah.load("dengue").parameters.items() if each.control}
    assert {each.name for each in advice.options.setting.controls} == controls


def test_the_brief_makes_its_counts_and_assesses_them_once(monkeypatch):
    calls = []

    def count(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.append(name) or function(*given))

    table = wabah.read_cases("jember")
    count(read, "from_frame")
    count(read, "read_files")
    count(assessment, "_sheets")
    assert wabah.brief(table, as_of="2009-11", seed=1).to_dict()["outlook"]
    assert calls == ["from_frame", "_sheets"]


def test_periods_ahead_leave_no_trace_in_the_recorded_assessment():
    data = from_frame(frame(months(23), A=np.arange(23) % 7, B=np.arange(23) ** 2))
    rules = load_rules("permenkes-1501-2010")
    plain, cut = assessment.assess(data, rules), assessment.assess(data, rules, ahead=3).recorded()
    for ours, theirs in zip(cut.joint, plain.joint, strict=True):
        assert ours.counts.labels == theirs.counts.labels
        same(ours.outcome.why, theirs.outcome.why)
