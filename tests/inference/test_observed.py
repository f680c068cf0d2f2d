"""The series of ``[observations]``, from tables of every shape."""

import random
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from generated_models import damaged_table

import wabah
from wabah.base.errors import WabahError
from wabah.base.files import Loaded
from wabah.base.messages import code_of
from wabah.inference.fitting.reading import read_observed
from wabah.inference.fitting.unknowns import worked_out_for

SIR = """
time_unit = "day"
infected = ["I"]
compartments = { S = 990, I = 10, R = 0 }
parameters = { beta = 0.6, gamma = 0.2 }
transitions = { infection = "S -> I: beta * S * I / 1000", recovery = "I -> R: gamma * I" }
"""
CASES, ILL = '{ incidence = "infection", noise = "poisson" }', '{ prevalence = "I", noise = "poisson" }'
NAN = np.nan


def model_of(strata: str = "", **observations: str) -> wabah.Model:
    lines = "".join(f"{name} = {text}\n" for name, text in observations.items())
    return worked_out_for(
        wabah.loads(f"{SIR}[strata]\n{strata}\n[observations]\n{lines}".replace("[strata]\n\n", "")), None
    )


def split_by(strata: str, *names: str, **more: str) -> wabah.Model:
    return model_of(strata, cases=f'{{ incidence = "infection", noise = "poisson", by = {list(names)} }}', **more)


def read(model, *sources, options=None, **arguments):
    files = [Loaded(f"{at}.csv", each.encode()) if isinstance(each, str) else each for at, each in enumerate(sources)]
    return read_observed(model, files, options or {}, **arguments)


def holds(observed, **expected):
    """Each series' counts, or its counts and the edges of its periods."""
    assert [each.name for each in observed.series] == list(expected)
    for each in observed.series:
        counts, edges = wanted if isinstance(wanted := expected[each.name], tuple) else (wanted, None)
        np.testing.assert_array_equal(each.timed.counts, counts)
        assert edges is None or each.timed.edges().tolist() == edges


def dated(heading: str, *rows: str, each: int = 1, step: int = 1) -> str:
    days = (date(2024, 3, 4) + timedelta(step * (at // each)) for at in range(len(rows)))
    return "\n".join([f"date,{heading}", *(f"{day},{row}" for day, row in zip(days, rows, strict=True))])


def codes(remarks):
    return [code_of(each) for each in remarks]


TWO = model_of(cases=CASES, in_bed=ILL)
AGES = 'age = ["child", "adult"]'
CHILDREN = model_of(AGES, cases=CASES.replace("infection", "infection[age='child']"))


def test_a_numbered_table_has_gaps_uneven_times_comments_and_spare_columns():
    text = (
        "# from the ward's book, page 2\ntime,In bed,cases,remark\n1,9,4,\n2.5,NA,6,late\n# a break\n4,20,,\n7,31,8,\n"
    )
    observed = read(TWO, text)
    holds(observed, cases=([4, 6, NAN, 8], [0, 1, 2.5, 4, 7]), in_bed=[9, NAN, 20, 31])
    assert "'remark'" in observed.data.notes[-1] and not observed.warnings


def test_each_file_has_its_own_times():
    observed = read(TWO, "week,cases\n1,40\n2,70\n", "day,in_bed\n0,9\n3,12\n")
    holds(observed, cases=([40, 70], [0, 7, 14]), in_bed=([9, 12], [0, 0, 3]))
    assert observed.times.tolist() == [0, 3, 7, 14]


def test_blanks_that_look_like_rows_of_another_series_are_remarked_on():
    text = "day,in_bed,cases\n" + "".join(f"{day},{day},{'' if day % 7 else 50}\n" for day in range(1, 15))
    assert codes(read(TWO, text).warnings) == ["fit.rows_of_others"]
    text = dated("in_bed,cases", *(f"{day % 5},{'' if day % 3 else 50 - day % 4}" for day in range(1, 15)))
    assert codes(read(TWO, text).warnings) == ["fit.rows_of_others"]


@pytest.mark.parametrize("heading", ["time", "day"])
def test_late_times_are_the_models_own_unless_they_could_be_years(heading):
    one = model_of(ill=ILL)
    holds(read(one, f"{heading},ill\n1200,4\n1210,5\n1220,7\n"), ill=([4, 5, 7], [0, 1200, 1210, 1220]))
    with pytest.raises(WabahError):
        read(one, f"{heading},ill\n1948.019,4\n1948.038,5\n1948.058,7\n")


WIDE = dated("in_bed,cases", "9,4", "12,6", "20,5")
LONG = ("in_bed,9", "cases,4", "in_bed,12", "cases,6", "in_bed,20", "cases,5")
FRAME = pd.DataFrame({"in_bed": [9, 12, 20], "cases": [4.0, 6, 5]})


@pytest.mark.parametrize(
    "sources",
    [
        [WIDE],
        ["cases,in_bed,day\n4,9,1\n6,12,2\n5,20,3"],
        [dated("in_bed", "9", "12", "20"), dated("kasus", "4", "6", "5")],
        [dated("series,value", *LONG, each=2)],
        ["time,series,value\n" + "".join(f"{at // 2 + 1},{row}\n" for at, row in enumerate(LONG))],
        [FRAME.assign(time=[1, 2, 3])],
        [FRAME.set_index(pd.date_range("2024-03-04", periods=3))],
        [FRAME.assign(period=["2024-03-04", "2024-03-05", "2024-03-06"])],
    ],
)
def test_incidence_and_prevalence_share_time_0(sources):
    holds(read(TWO, *sources), cases=([4, 6, 5], [0, 1, 2, 3]), in_bed=([9, 12, 20], [0, 1, 2, 3]))


def test_time_0_is_the_earliest_that_a_series_has_alone():
    census = dated("in_bed", "9", "12", "20", step=7)
    for arguments, cases, in_bed in (({}, 6, 7), ({"origin": "2024-03-01"}, 3, 4), ({"lead": 2}, 2, 3)):
        found = read(TWO, census, dated("cases", "4", "6", "5"), **arguments).series
        assert found[0].timed.edges()[0] == cases
        assert found[1].timed.edges()[1:].tolist() == [in_bed, in_bed + 7, in_bed + 14]


def test_numbered_and_dated_files_need_an_origin():
    files = "time,in_bed\n1,9\n2,12\n", dated("cases", "4", "6", "5")
    with pytest.raises(WabahError, match="--origin"):
        read(TWO, *files)
    holds(read(TWO, *files, origin="2024-03-02"), cases=([4, 6, 5], [2, 3, 4, 5]), in_bed=([9, 12], [0, 1, 2]))


def test_a_status_a_disease_or_the_deaths_may_be_an_observation(shared_data):
    school = read(model_of(confined=ILL, convalescent=ILL), shared_data / "surveillance/boarding_school_flu_1978.csv")
    assert [(each.timed.counts.sum(), each.timed.edges()[1]) for each in school.series] == [(1540, 1), (924, 4)]
    text = dated("disease,cases", "dengue,4", "malaria,1", "dengue,6", "malaria,2", "dengue,5", "malaria,0", each=2)
    for source in (text, wabah.read_cases(Loaded("a.csv", text.encode()), keep="disease")):
        holds(read(model_of(dengue=CASES, malaria=CASES), source), dengue=[4, 6, 5], malaria=[1, 2, 0])
    for heading in ("cases,deaths", "kasus,meninggal"):
        text = dated(heading, "4,0", "6,2", "5,1")
        for source in (text, wabah.read_cases(Loaded("a.csv", text.encode()))):
            holds(read(model_of(cases=CASES, deaths=CASES), source), cases=[4, 6, 5], deaths=[0, 2, 1])


def test_a_single_observation_takes_any_case_file():
    one = model_of(onsets=CASES)
    for text in (dated("kasus", "4", "6", "5"), "week,reports\n1,4\n2,6\n3,5\n"):
        holds(observed := read(one, text), onsets=[4, 6, 5])
        assert "fit.taken_for" in codes(observed.data.notes)
    bundled = read_observed(one, ["jember"], {}).series[0].timed.counts
    assert np.nansum(bundled) == wabah.read_cases("jember")["cases"].sum()


def test_files_of_one_series_are_joined():
    years = [
        f"month,in_bed,cases\n{y}-{a},1,{n}\n{y}-{b},2,{n + 1}\n"
        for y, a, b, n in ((2023, 11, 12, 7), (2024, "01", "02", 3))
    ]
    holds(read(TWO, *years), cases=[7, 8, 3, 4], in_bed=[1, 2, 1, 2])


def rows_of(first: str, second: str) -> list[str]:
    return [
        f"{label},{count}"
        for pair in ((4, 1), (6, 3), (5, 2))
        for label, count in zip((first, second), pair, strict=True)
    ]


@pytest.mark.parametrize(
    ("stratum", "labels", "text"),
    [
        ("age", ("child", "adult"), dated("age,cases", *rows_of("child", "adult"), each=2)),
        ("risk", ("high", "low"), dated("Risk,kasus", *rows_of("High", "Low"), each=2)),
        ("town", ("Ambulu", "Wuluhan"), dated("kecamatan,kasus", *rows_of("Ambulu", "Wuluhan"), each=2)),
        ("town", ("Ambulu", "Wuluhan"), dated("Ambulu,Wuluhan,Total", "4,1,5", "6,3,9", "5,2,7")),
        ("age", ("0-14", "15+"), dated("umur,kasus", *rows_of("0-14", "15+"), each=2)),
        ("sex", ("L", "P"), dated("jenis kelamin,kasus", *rows_of("Laki-laki", "Perempuan"), each=2)),
        ("age", ("child", "adult"), dated("cases[age='child'],cases[age='adult']", "4,1", "6,3", "5,2")),
        ("age", ("child", "adult"), "time,cases[age=adult],cases[age='child'],cases\n1,1,4,5\n2,3,6,9\n3,2,5,7"),
        ("age", ("child", "adult"), "age,time,n\nchild,1,4\nchild,2,6\nchild,3,5\nadult,1,1\nadult,2,3\nadult,3,2"),
    ],
)
def test_series_by_stratum(stratum, labels, text):
    first, second = (f"cases[{stratum}='{label}']" for label in labels)
    observed = read(split_by(f"{stratum} = {list(labels)}", stratum), text)
    holds(observed, **{first: ([4, 6, 5], [0, 1, 2, 3]), second: [1, 3, 2]})
    assert not observed.warnings


@pytest.mark.parametrize("clock", ["time", "date"])
def test_two_strata_beside_a_total(clock):
    model = split_by(f'{AGES}\nrisk = ["high", "low"]', "age", "risk", in_bed=ILL)
    cells = [(age, risk) for age in ("child", "adult") for risk in ("high", "low")]
    times = [1, 2, 3] if clock == "time" else pd.date_range("2024-03-04", periods=3)
    rows = [
        (time, *cell, 10 * at + 7 * day % 5, day + 1) for day, time in enumerate(times) for at, cell in enumerate(cells)
    ]
    observed = read(model, pd.DataFrame(rows, columns=[clock, "age", "risk", "cases", "in_bed"]))
    split = {f"cases[age='{a}', risk='{r}']": [10 * at, 10 * at + 2, 10 * at + 4] for at, (a, r) in enumerate(cells)}
    holds(observed, **split, in_bed=[4, 8, 12])


def test_a_series_that_the_data_lack_is_a_warning():
    for model, text in ((TWO, dated("in_bed", "9", "12", "20")), (split_by(AGES, "age"), "time,age,cases\n1,child,4")):
        observed = read(model, text)
        assert len(observed.series) == 1 and codes(observed.warnings) == ["fit.series_lacking"]


@pytest.mark.parametrize(
    ("model", "sources", "arguments", "said"),
    [
        (TWO, ["time,a,b\n1,2,3\n"], {}, "none of the model's observations"),
        (model_of(a=CASES, b=ILL), [dated("kasus", "4", "6", "5")], {}, "none of the model's observations"),
        (TWO, ["time,cases\n1,2\n", "time,cases\n2,2\n"], {}, "second time"),
        (TWO, ["time,cases,in_bed\n1,2,3\n2,1.5,3\n"], {}, "B3"),
        (TWO, ["time,cases,in_bed\n1,2,3\n1,1,3\n"], {}, "A3"),
        (TWO, [WIDE], {"noise": "negbin"}, "--noise cannot apply"),
        (TWO, [WIDE], {"reporting": 0.5}, "--reporting cannot apply"),
        (TWO, [WIDE], {"options": {"cases_column": "in_bed"}}, "Leave out --cases-column"),
        (TWO, ["time,cases\n1,2\n"], {"options": {"by": "week"}}, "--by cannot apply"),
        (split_by(AGES, "age"), ["time,cases\n1,2\n"], {}, "does not have those labels"),
        (split_by(AGES, "age"), [dated("cases", "4", "6", "5")], {}, "does not have those labels"),
        (split_by(AGES, "age"), ["time,age,cases\n1,child,2\n1,elder,3\n"], {}, "'elder'"),
        (split_by(AGES, "age"), ["time,age,cases\n1,child,2\n2,,3\n"], {}, "B3"),
        (split_by(AGES, "age"), [dated("age,cases", *rows_of("child", "elder"), each=2)], {}, "'elder'"),
        (split_by(AGES, "age"), [dated("age,cases", *rows_of("child", "adult")[:5], "adult,two", each=2)], {}, "C7"),
        (model_of(AGES, cases=CASES), ["time,age,cases\n1,child,2\n"], {}, "cannot be added up"),
        (model_of(AGES, cases=CASES), [dated("age,cases", *rows_of("child", "adult")[::2])], {}, "cannot be added up"),
        (CHILDREN, [dated("age,cases", *rows_of("child", "adult"), each=2)], {}, "cannot be added up"),
        (CHILDREN, ["time,age,cases\n1,child,2\n1,adult,3"], {}, "cannot be added up"),
    ],
)
def test_refusals(model, sources, arguments, said):
    with pytest.raises(WabahError, match=said):
        read(model, *sources, **arguments)


def test_a_mutated_table_is_read_or_refused():
    rng, outcomes, by_age = random.Random(0), 0, split_by(AGES, "age")
    samples = [
        (TWO, "time,cases,in_bed\n1,4,9\n2.5,6,NA\n4,,20"),
        (TWO, dated("cases,in_bed", "4,9", "6,3", "2,20")),
        (by_age, "day,age,cases\n1,child,3\n1,adult,4\n2,child,5\n2,adult,6"),
    ]
    for model, text in samples * 4:
        with suppress(WabahError):
            for each in read(model, damaged_table(rng, text)).series:
                assert (np.diff(each.timed.edges()) >= 0).all()
                assert not (each.timed.counts < 0).any()
            outcomes += 1
    assert 0 < outcomes < 12
