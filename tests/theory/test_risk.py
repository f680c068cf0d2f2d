"""The risk along the path from the start: by date, by initial state, and the reproduction number through time."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import quad
from theory.examples import STUDIES, build, sentences, sir

import wabah
from wabah.reports.blocks import Gallery, Page, Section
from wabah.reports.html import page_html
from wabah.reports.risk import risk_blocks
from wabah.theory.early.invasion import study_invasion
from wabah.theory.time_varying.risk import study_risk


def risk_of(model, cases=50, until=None, **more):
    return study_risk(study_invasion(model), cases=cases, until=until, **more)


@pytest.mark.parametrize(("case", "chance"), [(1, 0.97), (2, 0.95), (3, 0.93)])
def test_cholera_from_its_actual_start(case, chance):
    found = study_invasion(STUDIES[f"cholera case-{case}"])
    assert found.outlook.outbreak(found.seeds, 50, 200) == pytest.approx(chance, abs=0.005)


def test_a_ramp_against_kendalls_formula():
    model = build({"I": 1}, "I -> 2 I: min(t / 5, 2) * I", "I -> : I", new_infections=["r1"], until=20)
    found = study_invasion(model)

    def extinction(date):
        def gained(t):
            return (t**2 / 10 if t < 10 else 2 * t - 10) - t

        odds = quad(lambda t: math.exp(gained(date) - gained(t)), date, 80, points=[max(date, 10) + 1e-9])[0]
        return odds / (1 + odds)

    assert (found.r0, found.extinction.probability) == (None, pytest.approx(extinction(0), abs=1e-7))
    assert sentences(found.warnings[0])[0] == "timed"
    by_date = study_risk(found, cases=50, until=None).by_date
    assert by_date.extinction[::50] == pytest.approx([extinction(date) for date in by_date.dates[::50]], abs=1e-7)
    assert (by_date.horizon, by_date.outbreak[-1]) == (None, pytest.approx(0.5, abs=1e-3))


def test_an_event_that_sets_a_parameter():
    """The first case comes before day 2 with chance (1 - exp(-4 (2 - date))) 3/4, and never after."""
    more = "[parameters]\nb = 3\n[[events]]\nat = 2\nset = { b = 0 }"
    risk = risk_of(build({"S": 9999, "I": 1}, "S -> I: b * S * I / 1e4", "I -> : I", more=more, until=4), cases=1)
    dates = np.array(risk.by_date.dates)
    assert risk.by_date.outbreak == pytest.approx(-0.75 * np.expm1(-4 * np.maximum(2 - dates, 0)), abs=2e-5)
    assert set(risk.by_date.extinction) == {1}
    assert risk.reproduction.values[0] == pytest.approx(3 * 0.9999)
    assert risk.reproduction.values[-1] == 0


def test_events_that_respond_to_the_infection_are_said_to_be_left_out():
    risk = risk_of(sir(2, more='[[events]]\nwhen = "I > 3"\nmove = ["S -> R: 0.9"]'))
    assert (risk.by_date, [warning.key for warning in risk.warnings]) == (None, ["risk.events_left_out"])


def test_the_default_table_of_initial_states():
    risk = risk_of(sir(2, seeds=7))
    assert risk.by_date is None
    assert {row.infected["I"]: row.extinction for row in risk.by_state} == pytest.approx(
        {count: 0.5**count for count in (7, 1, 2, 3, 5, 10, 20)}
    )


def test_ones_own_initial_states():
    risk = risk_of(STUDIES["cholera case-1"], initial_states=[{"I": 2, "B": 1}, {"B": 100}, {}])
    assert [row.extinction for row in risk.by_state] == pytest.approx([0.0279768, 0.9816418**100, 1], rel=1e-5)


@pytest.mark.parametrize("states", [[{"S": 1}], [{"I": -1}], [{"I": 0.5}], [{"I": "1"}], {"I": 1}, [3]])
def test_bad_initial_states(states):
    with pytest.raises(wabah.WabahError, match=r"initial.state"):
        risk_of(sir(), initial_states=states)


def test_the_reproduction_number_follows_the_susceptible_share():
    model = build({"S": 990, "I": 10, "R": 0}, "S -> I: 4 * I * S / (S + I + R)", "I -> R: I", until=10)
    through = risk_of(model).reproduction
    ode = wabah.simulate(model, method="ode", every=through.times[1])
    assert through.values == pytest.approx(4 * ode["S"].to_numpy()[0] / 1000, rel=1e-4)


@pytest.mark.parametrize("study", ["cholera case-1", "dengue-depok"])
def test_the_reproduction_number_is_one_at_an_endemic_state(study):
    assert risk_of(STUDIES[study], until=2e4).reproduction.values[-1] == pytest.approx(1, abs=1e-5)


def test_as_json_and_as_a_page():
    model = STUDIES["cholera case-3"]
    risk = risk_of(model)
    data = json.loads(json.dumps(risk.to_dict(), allow_nan=False))
    assert data["by_date"]["introduced"] == {"I": 1}
    assert not any(isinstance(block, Gallery | Section) for block in risk_blocks(model, risk, full=False))
    html = page_html(Page("", "", [], risk_blocks(model, risk, full=True)), "id")
    assert (html.count('<svg class="plot"'), "Peluang 50 kasus" in html) == (2, True)
