import html
import math
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
import xarray as xr

import wabah
from wabah.app.cli import main
from wabah.engines.output.runs import Runs
from wabah.reports.analysis import headlines, verdict
from wabah.reports.html import blocks_html
from wabah.reports.model_report.peaks import find_peak
from wabah.reports.model_report.sections import answer
from wabah.reports.model_report.sections.definition import model_tables

HOSTILE = "<b>x</b> $x^$ & </svg></pre><script>"
SIS = f"""
name = "{HOSTILE}"
description = "{HOSTILE}"
infected = ["I"]
until = 10
[compartments]
S = {{ value = 200, label = "{HOSTILE}", unit = "{HOSTILE}", source = "{HOSTILE}" }}
I = {{ value = 2, label = "<b>$x$</b>" }}
[transitions]
infection = {{ value = "S -> I: 0.01 * S * I * (1 + 0 * (S < 0))", label = "<b>y</b>" }}
recovery = "I -> S: I"
"""


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), [], []
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.texts.append(data)


def opening(found):
    return html.unescape(blocks_html([answer.section(found)], "en"))


@pytest.fixture(scope="module")
def sir():
    return wabah.report(wabah.load("sir"), runs=100, seed=1)


@pytest.fixture(scope="module")
def sis():
    return wabah.report(wabah.loads(SIS), runs=30, seed=1, cases=20)


@pytest.fixture(scope="module")
def sis_page(sis):
    return sis.html()


def test_the_peak_of_the_sir_model_is_the_closed_form(sir):
    height = 10_000 - 10_000 / 3 * (1 + math.log(3 * 0.999))
    (peak,) = sir.peaks
    assert peak.size[0] < height < peak.size[2]
    assert peak.size[1] == pytest.approx(height, rel=0.02)
    assert f"In the deterministic model it peaks at {height:,.0f}" in opening(sir)


def test_costly_runs_are_plotted_by_leaps_unless_a_method_is_given(sir):
    costly = wabah.loads('until = 1\n[compartments]\nX = 0\n[transitions]\narrival = "-> X: 6e6"')
    assert sir.runs.attrs["method"] == "ssa"
    assert wabah.report(costly).runs.attrs["method"] == "tau"
    assert wabah.report(costly, method="binomial", runs=2).runs.attrs["method"] == "binomial"


def test_runs_without_an_outbreak_do_not_lower_the_peak():
    counts = [[1, 0, 0, 0]] * 30 + [[1, 5, 80, 9]] * 10
    data = xr.Dataset(dict.fromkeys(["I", "infection"], (("run", "time"), counts)), {"time": [0, 2, 4, 6]})
    peak = find_peak(wabah.load("sir"), data, ["I"], cases=50)
    assert (peak.size[1], peak.time[1], peak.runs, peak.outbreaks_only, peak.at_end) == (80, 4, 10, True, False)


def test_the_page_opens_with_the_answer_and_speaks_indonesian_down_to_the_axes(sir):
    page = sir.html("id")
    assert re.findall("<h2>(.*)</h2>", page)[:2] == ["Kesimpulan", "Model"]
    labels = set(re.findall(r">([^<]*)</text>", page))
    assert {"10.000", "Waktu (hari)", "Rentan"} <= labels
    assert not {"10,000", "10000"} & labels
    assert '<html lang="id">' in page


def test_the_page_needs_nothing_else_and_a_users_text_stays_text(sis_page):
    page = Page(sis_page)
    assert not page.tags & {"b", "script", "link", "img", "iframe"}
    assert all(value.startswith("#") for name, value in page.attributes if name.endswith(("href", "src")))
    assert not re.search(r"https?:|@import|url\((?!#)", sis_page)
    assert {HOSTILE, "<b>$x$</b>", "<b>y</b>", SIS} <= set(page.texts)


def test_a_users_text_stays_text_in_a_plot(sis, tmp_path):
    Runs(sis.model, sis.runs).save(tmp_path / "p.svg")
    texts = {element.text for element in ElementTree.parse(tmp_path / "p.svg").iter()}
    assert {HOSTILE, "<b>$x$</b> (I)"} <= texts


def test_the_pages_own_instructions_repeat_it(sis_page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, text = map(html.unescape, re.findall("<pre>(.*?)</pre>", sis_page, re.DOTALL))
    Path("model.toml").write_text(text, encoding="utf-8")
    assert main(command.split()[1:]) == 0
    assert Path("model.html").read_text(encoding="utf-8") == sis_page


@pytest.mark.parametrize(
    ("changes", "absent", "reason"),
    [
        ({'infected = ["I"]': ""}, [], "does not say which compartments carry infection"),
        ({"value = 2,": "value = 2.5,"}, ["runs"], "I = 2.5"),
        ({'infected = ["I"]': "", "until = 10": ""}, ["runs", "ode"], "how long to simulate"),
    ],
)
def test_what_a_model_does_not_allow_is_left_out_with_the_reason(changes, absent, reason):
    text = SIS
    for old, new in changes.items():
        text = text.replace(old, new)
    found = wabah.report(wabah.loads(text), runs=3, seed=1)
    assert [part for part in ("runs", "ode") if getattr(found, part) is None] == absent
    assert reason in found.html()


def test_an_analysis_that_found_nothing_shows_its_warnings(sis):
    empty = dict.fromkeys(["r0", "r_start", "disease_free", "extinction", "outbreak", "agree"])
    analysis = replace(sis.analysis, **empty, explanation="", warnings=("It never settles.",))
    page = replace(sis, analysis=analysis).html()
    assert "Warning: It never settles." in page
    assert "Reproduction number R0" not in page
    assert "the threshold is 1" not in page


def test_a_count_that_still_rises_is_not_called_a_peak():
    words = opening(wabah.report(wabah.load("dengue-depok"), method="ode", seed=1))
    assert "is at its highest, 1,110, as the simulation ends" in words


def test_a_peak_between_the_recorded_times_is_pointed_out():
    found = wabah.report(wabah.load("sir"), runs=3, until=10_000, seed=1)
    assert "The peak is too brief" in opening(found)


def test_the_words_never_say_more_than_the_figures(sir):
    assert headlines(replace(sir.analysis, r0=0.99996))[1].value == "0.99996"
    unsettled = replace(sir.analysis.outbreak, probability=0.5, interval=(0.0, 1.0))
    assert "leaves it open" in verdict(sir.model, replace(sir.analysis, outbreak=unsettled))


def test_events_and_tables_of_time_are_put_in_words():
    model = wabah.loads("""
        time_unit = "week"
        [compartments]
        X = 1
        [parameters]
        rain = { times = [0, 1], values = [2, 3.5] }
        k = 2
        [transitions]
        loss = "X -> : k * rain * X"
        [[events]]
        every = "k"
        from = 1
        to = 9
        move = ["X -> : 0.5"]
        [[events]]
        when = "X < 1"
        set = { k = 0 }
    """)
    texts = Page(blocks_html(model_tables(model), "en")).texts
    assert {"Every 2 weeks from week 1 up to week 9", "Each time X < 1 turns true", "k becomes 0"} <= set(texts)
    assert "at the start; follows a table of 2 values, from 2 to 3.5" in texts


def test_the_report_gives_elasticities_and_the_thresholds_of_controls(sir):
    (found,) = sir.to_dict()["decisions"]["thresholds"]
    assert (found["parameter"], found["value"]) == ("beta", pytest.approx(0.1))
    assert {"What matters most", "beta is below 0.1"} <= set(Page(sir.html()).texts)
