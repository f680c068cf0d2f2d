"""What the web app's sliders rest on: their spans, the quick figures, and the small plots."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

import wabah
from wabah.model.editing import differences, text_with_scenario
from wabah.reports.blocks import Key
from wabah.reports.chart import Band, Chart, ChartLine
from wabah.reports.html import blocks_html
from wabah.reports.model_report.preview import preview, preview_blocks
from wabah.reports.sliders import sliders

MODEL = """infected = ["I"]
until = 50
[compartments]
S = "N - I0"
I = "I0"
[parameters]
N = 500
I0 = 1
p = 0.5
b = { value = 0.4, range = [0.001, 1] }
g = "1 / 7"
shift = -2
rain = { times = [0, 10], values = [1, 2] }
wet = "2 * rain"
[transitions]
infection = "S -> I: (1 - p) * b * S * I / N"
recovery = "I -> : g * I"
"""


def test_sliders_span_what_makes_sense():
    model = wabah.loads(MODEL)
    found = {each.name: each for each in sliders(model, model.with_values(N=80_000))}
    assert {name: (each.stops[0], each.value, each.stops[-1], each.logarithmic) for name, each in found.items()} == {
        "N": ("50", "80000", "80000", True),
        "I0": ("0", "1", "10", True),
        "p": ("0", "0.5", "1", False),
        "b": ("0.001", "0.4", "1", True),
        "g": ("0.014", "0.142857", "1.4", True),
        "shift": ("-4", "-2", "4", False),
        "S": ("0", "79999", "79999", True),
        "I": ("0", "1", "100", True),
    }
    assert all(each.stops[each.position] == each.value for each in found.values())
    assert all(stop.isdecimal() for name in ("N", "I0", "S", "I") for stop in found[name].stops)


def test_a_kept_scenario_loads_also_where_the_others_are_inline():
    model = wabah.loads(MODEL.replace("until = 50", "until = 50\nscenarios = { a = { p = 0 } }"))
    kept = wabah.loads(text_with_scenario(model, "b", differences(model, model.with_values(p="g / 2"))))
    assert [kept.scenario(name).parameter_values["p"] for name in "ab"] == pytest.approx([0, 1 / 14])


def test_the_method_follows_the_cost_and_fractions_get_the_ode_alone():
    model, asked = wabah.loads(MODEL), {"cases": 20, "until": None, "seed": 1}
    changes = ({}, {"N": 1e7, "I0": 1e5}, {"I0": 0.5})
    found = [preview(model.with_values(values), **asked) for values in changes]
    assert [each.shown.attrs["method"] for each in found] == ["ssa", "tau", "ode"]
    assert found[0].analysis.r0 == pytest.approx(1.4, rel=0.003)
    assert found[2].analysis.outbreak is None


def test_a_small_plot_puts_values_at_their_ticks():
    times = np.array([0.0, 50, 100])
    band = Band(Key("", "#111111"), times, np.zeros(3), np.full(3, 3000))
    line = ChartLine(Key("", "#222222", 1), times, np.array([0, 2000, 1000]))
    svg = ElementTree.fromstring(Chart([band], [line], "<t>", whole=True).svg("id"))
    labels = {each.text: (float(each.get("x")), float(each.get("y"))) for each in svg.iter("text")}
    (path,) = [each.get("d") for each in svg.iter("path") if "#222222" in each.get("style")]
    x, y = np.array(re.findall(r"[\d.]+", path), float).reshape(-1, 2).T
    assert x[[0, 2]] == pytest.approx([labels["0"][0], labels["100"][0]], abs=0.2)
    assert y[1:] + 3 == pytest.approx([labels["2.000"][1], labels["1.000"][1]], abs=0.2)
    assert "<t>" in labels


def test_the_peak_says_of_which_runs_it_is_and_when_its_time_is_cut_off():
    def words(until, **values):
        found = preview(wabah.loads(MODEL).with_values(values), cases=20, until=until, seed=1)
        return blocks_html(preview_blocks(found), "en")

    # With R0 = 3.5, outbreaks peak between days 12 and 25 or so.
    whole, cut = words(50, b=1), words(20, b=1)
    assert "median of the outbreaks" in whole
    assert "median of all runs" in words(50, b=0.1)
    assert [("it comes between" in each, "may come later" in each) for each in (whole, cut)] == [
        (True, False),
        (False, True),
    ]


def test_a_minus_sign_is_noted_also_where_the_source_starts_empty():
    model = wabah.loads(MODEL.replace("g * I", "-g * I").replace("I0 = 1", "I0 = 0"))
    assert wabah.check(model).notes[0].startswith("The rate of 'recovery' is -0.142857 once")
