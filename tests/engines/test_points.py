"""Lanes on their own values give what the same model gives one point at a time."""

import numpy as np
import pytest
from small_models import ALL_METHODS, assert_moments, build

import wabah
from wabah.engines.batches.points import Points
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.planning import Method, make_plan
from wabah.engines.system import System

REST = """
[parameters]
r0 = 3
g = 0.25
b = "r0 * g"
N = 256
day = 2
off = 5
[[events]]
at = "day"
move = ["S -> R: 0.25"]
set = { g = "2 * g" }
"""
MODEL = build(["S -> I: if(t < off, b, b / 2) * S * I / N", "I -> R: g * I"], REST, S="N - 8", I=8, R=0)
VALUES = {
    "r0": [2, 4, 4, 3],
    "g": [0.5, 0.25, 0.25, 0.125],
    "N": [128, 256, 512, 64],
    "day": [1, 3, 1, 3],
    "R": [0, 1, 2, 3],
}
TIMES = np.arange(9.0)


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("more", [{}, {"off": [4, 4.5, 4, 6.1]}])
def test_each_point_has_the_runs_of_its_own_model(method, more):
    points = Points(MODEL, VALUES | more)
    chosen = points.choose_method(8, method)
    found = points.run(chosen, TIMES, runs=5, seed=2)
    for point in range(4):
        alone = wabah.simulate(points.model_at(point), until=8, every=1, runs=5, method=method, seed=2, dt=chosen.dt)
        for variable in ("S", "I", "R", "t0", "g"):
            np.testing.assert_allclose(found[variable][point], alone[variable], rtol=1e-6, atol=1e-7)


def test_the_ode_of_stiff_points_still_comes_out():
    model = build(["A -> B: k * A", "B -> A: k * B", "B -> : 0.2 * B"], "[parameters]\nk = 1", A=100, B=0)
    found = Points(model, {"k": [1, 1e8]}).run(Method("ode"), TIMES, 1, 0)
    np.testing.assert_allclose(found["A"][1, 0, 1:], 50 * np.exp(-0.1 * TIMES[1:]), rtol=1e-6)


def test_an_impossible_point_is_named():
    with pytest.raises(wabah.WabahError, match="With N = 3: The initial count of 'S' is -5"):
        Points(MODEL, {"N": [100, 3]})


@pytest.mark.parametrize("method", ["ssa", "tau"])
def test_runs_go_on_from_where_a_stretch_ended(method):
    model = build(
        "-> X: 2 * t",
        '[[events]]\nat = 4\nset = { X = "X + 100" }\n[[events]]\nwhen = "X > 50"\nset = { Y = "Y + 1" }',
        X=0,
        Y=0,
    )
    ensemble = Ensemble(make_plan(System(model), TIMES, Method(method)))
    first = ensemble.run(2000, 1, stretch=slice(0, 5))
    state = {variable: values[:, -1] for variable, values in first.items() if variable not in model.transitions}
    second = ensemble.run(1, 1, first_run=2000, values=state, common_streams=False, stretch=slice(5, 9))
    assert_moments(second["X"][:, -1], 164, 64)
    assert (second["Y"] == 1).all()
