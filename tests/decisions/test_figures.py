"""The two figures at other values are those of the full theory, whichever way they are reached."""

import math

import numpy as np
import pytest

import wabah
from wabah.decisions.figures import TheoryAt
from wabah.theory.early.invasion import study_invasion

AWKWARD = """
name = "Awkward"
infected = ["E", "I"]
[compartments]
S = "N - seeds"
V = 30
E = 0
D = 0
I = "seeds"
[parameters]
N = 100
seeds = 2
beta = 0.004
half = "beta / 2"
births = 0.02
deaths = 0.02
doses = 0
power = 1
imports = 0
gamma = 0.1
[transitions]
infection = "S -> E: beta * S * I^power + imports"
breakthrough = "V -> E: half * V * I"
onset = "E -> I: 0.3 * E"
recovery = "I -> : gamma * I"
birth = "-> S: births * (S + V)"
death_S = "S -> D: deaths * S"
death_V = "V -> : deaths * V"
vaccination = "S -> V: doses * S"
"""


def assert_as_full_theory(model, points):
    names = {name for point in points for name in point}
    known = {**model.parameter_values, **model.initial_state}
    columns = {name: [point.get(name, known[name]) for point in points] for name in sorted(names)}
    for i, figures in enumerate(TheoryAt(model).many(columns)):
        full = study_invasion(model.with_values({name: column[i] for name, column in columns.items()}))
        expected = [math.nan if full.r0 is None else full.r0, getattr(full.extinction, "probability", math.nan)]
        assert [figures.r0, figures.extinction] == pytest.approx(expected, rel=1e-9, nan_ok=True), points[i]
        assert bool(figures.reason) == bool(np.isnan(expected).any())


def test_the_structure_may_change_from_point_to_point():
    changes = [{}, {"beta": 0.0005}, {"beta": 0.01}, {"doses": 0.01}, {"doses": 0.3}, {"births": 0.01}]
    changes += [{"power": 1.2}, {"power": 0.8}, {"imports": 0.1}, {"gamma": 0}, {"seeds": 1.5}, {"V": 500}]
    assert_as_full_theory(wabah.loads(AWKWARD), changes)


def test_a_nonlinear_disease_free_state():
    assert_as_full_theory(wabah.load("cholera-logistic"), [{}, {"gamma": 0.3}])


def test_cholera_reaches_one_at_its_threshold():
    assert TheoryAt(wabah.load("cholera")).r0({"v": 0.1136094}) == pytest.approx(1, abs=1e-6)


def test_seasons_in_an_sir_model_average_out():
    text = AWKWARD.replace("beta * S * I^power", "beta * (1 + 0.5 * cos(pi * t / 10)) * S * I")
    text = text.replace("S -> E", "S -> I").replace("V -> E", "V -> I")
    assert TheoryAt(wabah.loads(text)).r0({"gamma": 0.2}) == pytest.approx(0.004 * 130 / 0.2, rel=1e-6)  # all end in S


def test_refused_values_have_a_reason_and_unknown_names_are_errors():
    theory = TheoryAt(wabah.loads(AWKWARD))
    figures = theory({"N": 1})
    assert math.isnan(figures.r0)
    assert "S" in figures.reason
    with pytest.raises(wabah.WabahError, match="beta"):
        theory({"betta": 1})
