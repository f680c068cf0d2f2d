"""The tape machine's arithmetic, bounds and samplers, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import stats
from small_models import build, final

from wabah.engines.expressions.function import Function
from wabah.engines.expressions.intervals import time_bounds
from wabah.model.arithmetic import evaluate
from wabah.model.expression import Expr, T, TimeTable, name
from wabah.model.parsing import parse_expression

FORMULAS = {
    "exp(x * 70)": lambda x, y: np.exp(x * 70),
    "log(abs(x)) + sqrt(y)": lambda x, y: np.log(np.abs(x)) + np.sqrt(y),
    "sin(100 * x) * cos(y)": lambda x, y: np.sin(100 * x) * np.cos(y),
    "x^2 - x^3 + y^x + y^0.5": lambda x, y: x**2 - x**3 + y**x + y**0.5,
    "mod(x, y) + floor(x)": lambda x, y: x - y * np.floor(x / y) + np.floor(x),
    "min(x, y, 2) / max(x, y)": lambda x, y: np.minimum(np.minimum(x, y), 2) / np.maximum(x, y),
    "if(x > 0 and y < 5 or x <= -9, -x, y)": lambda x, y: np.where((x > 0) & (y < 5) | (x <= -9), -x, y),
    "(x and y) + (floor(x) == 2) + (floor(y) != 3)": lambda x, y: 1.0 + (np.floor(x) == 2) + (np.floor(y) != 3),
    "mod(0, y) + x": lambda x, y: x,
    "y": lambda x, y: y,
}


def test_both_evaluators_agree_with_numpy():
    x, y = np.random.default_rng(1).uniform([[-10], [0.1]], 10, (2, 1500))
    expressions = [parse_expression(text) for text in FORMULAS]
    expected = np.array([formula(x, y) for formula in FORMULAS.values()])
    np.testing.assert_allclose(Function(expressions, ["x", "y"])([x, y]), expected, rtol=1e-12, atol=1e-14)
    for k in range(50):
        np.testing.assert_allclose(
            evaluate(expressions, {"x": x[k], "y": y[k]}), expected[:, k], rtol=1e-12, atol=1e-14
        )


@pytest.mark.parametrize("x", [0.0, -1.0, 800.0, -800.0, np.inf, np.nan])
def test_both_evaluators_agree_at_the_edges(x):
    texts = [
        "exp(x)",
        "log(x)",
        "sqrt(x)",
        "1 / x",
        "x / x",
        "x^-1",
        "x^0",
        "x^1.5",
        "min(x, 1)",
        "max(1, x)",
        "mod(1, x)",
    ]
    expressions = [parse_expression(text) for text in [*texts, "cos(x)", "floor(x)", "if(x, 1, 2)"]]
    np.testing.assert_allclose(Function(expressions, ["x"])([x]), evaluate(expressions, {"x": x}), rtol=1e-14)


TIMED = [
    *map(
        parse_expression,
        ["(t - 3)^2", "(t - 3)^3", "2^-t", "1 / (t - 3)", "abs(sin(t)) - cos(3 * t) * t", "(t - 2)^-1"],
    ),
    *map(
        parse_expression,
        ["mod(t * t, 3)", "mod(-t, 2)", "if(t > 2 and t < 2.5, t, -t)", "floor(t) == 3", "if(t - 1, 1, 0)"],
    ),
    *map(parse_expression, ["sqrt(t) * log(1 + t)", "min(t, 4 - t) / max(1, t)", "exp(-t) - (t <= 1 or t >= 7)"]),
    *(
        Expr("table", (T,), TimeTable((1.0, 2.0, 2.1, 4.0), (5.0, 1.0, 9.0, 3.0), linear, period))
        for linear in (True, False)
        for period in (None, 3.0, 3.5)
    ),
]


@pytest.mark.parametrize("expression", TIMED)
def test_bounds_hold_every_value_and_close_in(expression):
    rng = np.random.default_rng(2)
    start = rng.uniform(0, 10, 300)
    end = start + 10.0 ** rng.uniform(-3, 1, 300)
    bounds = Function(time_bounds([expression], name("a"), name("b"), ())[0], ["a", "b"])
    low, high = bounds([start, end])
    values = np.array([Function([expression], ["t"])([times])[0] for times in np.linspace(start, end, 30)])
    assert (values >= low - 1e-9).all()
    assert (values <= high + 1e-9).all()
    np.testing.assert_allclose(*bounds([start, start + 1e-12]), rtol=1e-6, atol=1e-8)


def assert_drawn_from(sample, distribution):
    edges = np.unique(distribution.ppf([1e-4, 1e-3, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.999, 0.9999]))
    edges = edges[distribution.sf(edges) > 1e-5]
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(sample)
    observed = np.bincount(np.searchsorted(edges, sample), minlength=len(expected))
    assert stats.chisquare(observed, expected).pvalue > 1e-4


@pytest.mark.parametrize("mean", [0.01, 1, 9.99, 10, 14, 300, 1e6, 1e13])
def test_poisson_numbers(mean):
    sample = final(build(f"-> X: {mean}", X=0), "binomial", 1, runs=400_000, dt=1)
    assert_drawn_from(sample, stats.poisson(mean) if mean < 1e9 else stats.norm(mean, mean**0.5))


@pytest.mark.parametrize(
    ("n", "p"), [(3, 0.3), (19, 0.5), (20, 0.5), (50, 0.93), (101, 0.1), (1000, 0.7), (10**12, 1e-9), (10**10, 0.4)]
)
def test_binomial_numbers(n, p):
    model = build("-> X: 0", f'[[events]]\nat = 0\nmove = ["Y -> X: {p}"]', X=0, Y=n)
    assert_drawn_from(final(model, "ssa", 1, runs=400_000), stats.binom(n, p))


def test_normal_numbers():
    assert_drawn_from(final(build("-> X: 1e4", X=0), "sde", 1, runs=400_000, dt=1), stats.norm(1e4, 100))
